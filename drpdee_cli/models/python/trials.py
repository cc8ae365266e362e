"""Calling the user's functions as plain Python at trial states, to find their errors and what kind they are."""

import sys
from contextlib import redirect_stdout
from typing import Any

import numpy as np

from drpdee_cli.compute.arrays import Array
from drpdee_cli.errors import InputError
from drpdee_cli.excitation.load import Load
from drpdee_cli.models.integrator import evaluate
from drpdee_cli.models.python.source import Equations, blaming
from drpdee_cli.models.system import Model, System

# Units are the user's, so the states lie from a millionth to a thousand from the initial one.
_DISTANCES = np.repeat(10.0 ** np.arange(-6, 4), 4)
_TIMES = (0.0, 0.37, 0.81)  # of the duration: odd shares, so as not to fall on the zeros of a periodic term


class Trials:
    """The functions' own results near the `initial` state (states,), with the parameters `table` (rows,).

    Attributes:
        states: For each trial time, the states (states, trials) at which the functions are defined.
    """

    def __init__(self, equations: Equations, initial: Array, table: Array, duration: float) -> None:
        self.equations, self.initial, self.table = equations, initial, table
        self._forces = np.linspace(0.7, 1.3, equations.forces)[:, None]
        self._require_sound_start()
        moves = np.random.default_rng(0).standard_normal((len(_DISTANCES), len(initial))) * _DISTANCES[:, None]
        self.states: dict[float, Array] = {}
        for time in (share * duration for share in _TIMES):
            if defined := [x for x in (initial, *(initial + moves)) if self._is_defined(time, x)]:
                self.states[time] = np.column_stack(defined)

    def call(self, name: str, time: float, states: Array) -> Array:
        """The `out` of a function for each of some states, along a last axis."""
        with blaming(self.equations.path), np.errstate(all="ignore"), redirect_stdout(sys.stderr):
            return np.stack([self.equations.call(name, time, x, self.table) for x in states.T], axis=-1)

    def noise_depends_on_state(self) -> bool:
        """Whether the noise is multiplicative."""
        return any(np.ptp(self.call("noise", *trial), axis=-1).any() for trial in self.states.items())

    def is_odd(self, white: bool) -> bool:
        """Whether reversing the state reverses the drift and keeps the noise's coefficients.

        Under `white` noise a force's coefficients may instead all reverse, since that noise leaves no trace to mirror.
        """
        signs = (1, -1) if white else (1,)
        for time, states in self.states.items():
            if not all(self._is_defined(time, -x) for x in states.T):
                return False
            columns = zip(*(self.call("noise", time, x).swapaxes(0, 1) for x in (states, -states)), strict=True)
            kept = all(any(_close(sign * mirrored, gains) for sign in signs) for gains, mirrored in columns)
            if not (kept and _close(self.call("drift", time, -states), -self.call("drift", time, states))):
                return False
        return True

    def has_velocities(self, dofs: int) -> bool:
        """Whether the rates of the first `dofs` states are the next `dofs` states."""
        return all(_close(self.call("drift", t, x)[:dofs], x[dofs : 2 * dofs]) for t, x in self.states.items())

    def jacobian(self) -> Array:
        """d drift / d state at the start, or zeros where the drift is not smooth there."""
        estimates = []
        for nudge in np.multiply.outer((1e-7, 1e-8), np.maximum(np.abs(self.initial), 1.0)):
            ahead = self.initial[:, None] + np.diag(nudge)
            if not all(self._is_defined(0.0, x) for x in ahead.T):
                return np.zeros_like(ahead)
            estimates.append((self.call("drift", 0.0, ahead) - self.call("drift", 0.0, self.initial[:, None])) / nudge)
        coarse, fine = estimates
        return np.where(np.isclose(coarse, fine, rtol=0.01, atol=0), coarse, 0.0)

    def agree_with(self, rates: Any) -> bool:
        """Whether a faster form of the functions gives their results."""
        model = Model(rates, np.zeros(1, np.int64), self.table[:, None], self.initial[:, None])
        load = Load.unfiltered(1.0, np.ones((2, 1)), np.zeros((1, self.equations.forces, 0)))
        system = System(model, load, np.zeros((0, len(self.initial))))
        for time, states in self.states.items():
            wanted = self.call("drift", time, states) + (self.call("noise", time, states) * self._forces).sum(axis=1)
            if not _close(evaluate(system, time, states, self._forces), wanted):
                return False
        return True

    def _require_sound_start(self) -> None:
        for name in ("drift", "noise"):
            first, second = (self.call(name, 0.0, self.initial[:, None]) for _ in range(2))
            place = f"{self.equations.path}: {name}"
            if not np.isfinite(first).all():
                row = np.argwhere(~np.isfinite(first))[0, 0]
                raise InputError(f"{place} gives inf or NaN in out[{row}] at the start; check it and model.initial")
            if (first != second).any():
                raise InputError(
                    f"{place} gives two results for the same arguments. Keep no state between calls and draw no "
                    "random numbers; put distributions under model.parameters."
                )

    def _is_defined(self, time: float, state: Array) -> bool:
        """A trial state may lie where the model never goes, so an error of range there is no fault."""
        try:
            return all(np.isfinite(self.call(name, time, state[:, None])).all() for name in ("drift", "noise"))
        except InputError as error:
            if isinstance(error.__cause__, NameError | AttributeError):
                raise
            return False


def _close(found: Array, wanted: Array) -> bool:
    """Equal but for rounding, which where terms cancel is relative to the largest rate of a trial."""
    return bool((np.abs(found - wanted) <= 1e-6 * np.abs(wanted) + 1e-10 * np.abs(wanted).max(axis=0) + 1e-100).all())
