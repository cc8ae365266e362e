"""The `optimize` section as a problem in numbers: the variables, the cost, the events, and the case at any design."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable
from contextlib import redirect_stdout
from functools import cached_property
from typing import Any

import numpy as np

from drpdee_cli.case.case import Case
from drpdee_cli.case.design import for_each
from drpdee_cli.case.numbers import entries_at
from drpdee_cli.design.space import Space
from drpdee_cli.errors import InputError
from drpdee_cli.formats.text import read_text
from drpdee_cli.models.python.source import blaming, run_file
from drpdee_cli.probability.streams import generator
from drpdee_cli.stages.design_sample import variation

_RUNS_PER_PATH, _USUAL_TRIALS = 25, 14
_FEWEST_REPLAYS, _REPLAY_SHARE = 24, 0.75


class Brief:
    """What is asked. `values` below is (variables,), in the case's units, with one for each of the `entries`.

    Attributes:
        events: The name and threshold of each constraint, and then of a probability to minimise.
        limits: (constraints,) The greatest probabilities allowed.
        owners: (variables,) The index of the stated key that each belongs to.
    """

    def __init__(self, case: Case) -> None:
        if case.optimize is None:
            raise case.refuse("optimize", "add this section, with `variables`, `minimize` and `constraints`")
        if case.model.type == "samples":
            raise case.refuse("optimize", "a samples model cannot analyse other designs; use an external model")
        self.case, self.section = case, case.optimize
        self._own = {key: entries_at(case, key) for key in self.section.variables}
        self.entries = [entry for own in self._own.values() for entry in own]
        self.owners = np.repeat(np.arange(len(self._own)), [len(own) for own in self._own.values()])
        bounds = self.section.variables.items()
        self.space = Space(*(self._spread({key: getattr(own, end) for key, own in bounds}) for end in ("low", "high")))
        self.start = np.clip([entry.value for entry in self.entries], self.space.low, self.space.high)
        asked = [*self.section.constraints, *filter(None, [self.section.minimize.pf])]
        self.events = [(failing.response, failing.level(case)) for failing in asked]
        self.limits = np.array([constraint.pf for constraint in self.section.constraints])
        self._rounds, paths = len(self.events) * (len(self.entries) + 1), case.simulate.paths
        self.budget = self.section.runs or max(_RUNS_PER_PATH * paths, _USUAL_TRIALS * self.trial_runs(paths))
        self._check_bounds()

    def replays(self, paths: int) -> int:
        """How many paths to replay for each event and variable, beside a sample of this size."""
        return max(int(_REPLAY_SHARE * paths / self._rounds), _FEWEST_REPLAYS)

    def trial_runs(self, paths: int) -> int:
        """The most analyses that one design takes, with a sample of this size."""
        return paths + self.replays(paths) * self._rounds

    def _spread(self, stated: dict[str, Any]) -> np.ndarray:
        """(variables,) From a number or a list for each key; zero for a key that is left out."""
        return np.concatenate([for_each(stated.get(key, 0.0), own) for key, own in self._own.items()])

    def _check_bounds(self) -> None:
        """One key at a time, since keys that limit one another need not be valid at their bounds together."""
        for end, values in (("low", self.space.low), ("high", self.space.high)):
            for owner, key in enumerate(self._own):
                try:
                    self.case_at(np.where(self.owners == owner, values, self.start))
                except InputError as error:
                    cause = str(error).rpartition("(from --set): ")[2]
                    raise self.case.refuse("optimize.variables", f"{key} cannot be its `{end}`: {cause}") from None

    def changes(self, values: np.ndarray) -> dict[str, float]:
        """The design by dotted key."""
        return {entry.key: float(value) for entry, value in zip(self.entries, values, strict=True)}

    def case_at(self, values: np.ndarray, more: dict[str, Any] | None = None) -> Case:
        """The whole case with a design filled in."""
        return variation(self.case, self.changes(values) | (more or {}))

    def trial(self, values: np.ndarray, paths: int, *purpose: object) -> Case:
        """The case with only the events that matter here, so that all paths serve them, and a seed of its own."""
        case, named = self.case, {name for name, _ in self.events}
        failures = {name: own for name, own in case.failures.items() if name in named}
        named |= {limit.response for own in failures.values() for limit in own.limits}
        changes: dict[str, Any] = {f"failures.{name}": None for name in case.failures if name not in failures}
        for name in case.responses:
            levels = [level for own, level in self.events if own == name]
            changes |= {f"responses.{name}.thresholds": levels} if name in named else {f"responses.{name}": None}
        seed = int(generator(case.seed, "optimize", *purpose).integers(2**62))
        return self.case_at(values, changes | {"seed": seed, "simulate.paths": paths})

    @cached_property
    def cost(self) -> Callable[[np.ndarray], float] | None:
        """Of the values; None where a probability is minimised."""
        objective = self.section.minimize
        if objective.sum:
            weights = self._spread(objective.sum)
            return lambda values: float(weights @ values)
        return self._python_cost() if objective.file else None

    def _python_cost(self) -> Callable[[np.ndarray], float]:
        path = self.section.minimize.file
        assert path
        if not callable(function := run_file(path, read_text(path)).get("cost")):
            raise InputError(f"{path}: there is no function cost; add `def cost(design):`")

        def cost(values: np.ndarray) -> float:
            own = (values[self.owners == owner] for owner in range(len(self._own)))
            design = {key: one if len(one) > 1 else float(one[0]) for key, one in zip(self._own, own, strict=True)}
            with blaming(path), redirect_stdout(sys.stderr):
                result = function(design)
            if not isinstance(result, int | float | np.number) or not math.isfinite(result):
                raise InputError(f"{path}: cost gave {result!r:.60} for {design}; return one finite number")
            return float(result)

        return cost
