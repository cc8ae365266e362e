"""A response's equation, as identify stores it and solve takes it up: fitted, in closed form, or given."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from drpdee_cli.methods.drpdee.density.equation import ExactCoefficients, Start
from drpdee_cli.methods.drpdee.density.tabulated import TabulatedEquation
from drpdee_cli.models.analyser import Analyser
from drpdee_cli.reliability import Response
from drpdee_cli.results import Data, Tree, described


@dataclass(frozen=True)
class ExactEquation:
    """An equation that needs no samples. `source` is `given` or `closed-form`."""

    source: str
    equation: ExactCoefficients

    @property
    def planar(self) -> bool:
        """Whether it has two variables."""
        return len(self.equation.start.covariance) == 2


def known_drift(analyser: Analyser, signal: int, planar: bool) -> Callable[[np.ndarray, np.ndarray], np.ndarray] | None:
    """The part of a signal's acceleration that needs no regression."""
    return partial(analyser.known_acceleration, signal) if planar else None


def describe_variables(analyser: Analyser, response: Response, planar: bool, signals: list[int] | None = None) -> str:
    """A sentence that names the reduced variables."""
    chosen = [analyser.signals[index] for index in signals or response.signals]
    names = " and of ".join(f"{signal.quantity.replace('-', ' ')} {signal.place}" for signal in chosen)
    if not planar:
        return f"The density of {names} alone, in one dimension."
    governs = "" if response.has_density else ", which govern," if len(chosen) > 1 else ", which governs,"
    return f"The joint density of {names}{governs} with its rate of change, in two dimensions."


def store_equation(equation: TabulatedEquation, absorbed: np.ndarray) -> Tree:
    """A fitted equation, with the drift tables (levels, windows, v, x) of its absorbed processes."""
    return described(equation) | {
        "start": described(equation.start) | {"time": float(equation.start.time)},
        "absorbed_drift": Data(absorbed.astype(np.float32), "The drift of the paths yet to reach each level"),
    }


def stored_equation(analyser: Analyser, signal: int, stored: Tree, level: int | None = None) -> TabulatedEquation:
    """The free equation that `store_equation` stored, or the one that is absorbed at the level of this index."""
    tables = {name: stored[name] for name in ("breaks", "x", "v", "drift", "diffusion", "trend")}
    if level is not None:
        tables["drift"] = stored["absorbed_drift"][level].astype(float)
    known = known_drift(analyser, signal, stored["x"].shape[1] > 1)
    return TabulatedEquation(Start(**stored["start"]), **tables, known=known)
