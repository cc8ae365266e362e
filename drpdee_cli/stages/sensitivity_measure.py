"""The change of measure on a case's own sample, for the parameters of its distributions."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np

from drpdee_cli.assembly.variables import build_variables
from drpdee_cli.case.case import Case
from drpdee_cli.case.numbers import Entry
from drpdee_cli.design.measure import Control, Draws, fit_control
from drpdee_cli.design.passages import effective_number
from drpdee_cli.design.tail import jackknife_error
from drpdee_cli.errors import InputError
from drpdee_cli.probability.streams import generator
from drpdee_cli.stages.design_replay import Nudge
from drpdee_cli.stages.design_sample import Sample, limits_of

_STEP = 1e-5
_FEWEST_DRAWS = 10.0
_MOST_VARIABLES_TO_FIT = 12
_DEGENERATE = (
    f"the weights degenerate, since fewer than {_FEWEST_DRAWS:g} draws in effect carry the failures; "
    "raise simulate.paths, or set sensitivity.method: replay"
)


def only_the_measure_changes(case: Case, entries: list[Entry]) -> bool:
    """Whether these numbers leave every analysis valid. Not so if a range moves, or a device is tuned to a mean."""
    model = case.model
    if not all(entry.random and not entry.key.startswith("failures.") for entry in entries):
        return False
    if model.type == "samples" and not model.loads:
        return False
    tuned = any(hasattr(device, "mass") for device in getattr(model, "devices", {}).values())
    if tuned and any({"mass", "stiffness"} & set(entry.key.split(".")) for entry in entries):
        return False
    cases = [case, *Nudge.scaling(entries, _STEP).cases(case)[0]]
    ranges = [[one.marginal.support for one in build_variables(own).variables] for own in cases]
    return ranges[0] == ranges[1] == ranges[2]


class Reweighting:
    """A sample's draws, and what each adds to the probability of each of the `targets` (names and thresholds)."""

    def __init__(self, case: Case, sample: Sample, targets: list[tuple[str, float]]) -> None:
        self._case, self._sample, self._targets, self._variables = case, sample, targets, build_variables(case)
        self._points = sample.lineage.scores[: self._variables.count].T
        self._values = self._variables.from_normal(self._points)
        self._failing = [
            own.by_label(level, sample.roots[own.segment, own.slot], len(self._points))
            for own, level in sample.at(targets)
        ]
        self.notes = [_DEGENERATE if effective_number(own) < _FEWEST_DRAWS else "" for own in self._failing]

    def elasticities(self, entries: list[Entry]) -> list[np.ndarray]:
        """For each target, (1 + groups, entries)."""
        scores = [self._score(entry) for entry in entries]
        draws = Draws(
            self._sample.lineage.weight[0], self._sample.group, np.column_stack([f(self._values) for f in scores])
        )
        found = []
        for failing, fitted in zip(self._failing, self._controls, strict=True):
            choices = [draws.elasticities(failing)]
            if fitted and np.isfinite(choices[0]).all():
                control, values = fitted
                known = control.integrals(np.column_stack([score(values) for score in scores]), draws.group.max() + 1)
                choices.append(draws.elasticities(failing - draws.weight * control.chance, known))
            found.append(min(choices, key=lambda own: float(jackknife_error(own.sum(axis=1)))))
        return found

    def _score(self, entry: Entry) -> Callable[[np.ndarray], np.ndarray]:
        """d ln (density) / d ln (entry), as a function of the variables' values (paths, variables)."""
        cases, span = Nudge.scaling([entry], _STEP).ends(self._case)
        upper, lower = map(build_variables, cases)
        return lambda values: (upper.log_density(values) - lower.log_density(values)) / span

    @cached_property
    def _controls(self) -> list[tuple[Control, np.ndarray] | None]:
        """Each target's control with the variables' values at its points, where few variables decide everything."""
        problem, count = self._sample.problem, self._variables.count
        decided = not problem.loading.is_noise and count == problem.variables.count
        if not decided or count > _MOST_VARIABLES_TO_FIT:
            return [None] * len(self._targets)
        return [self._control(*target) for target in self._targets]

    def _control(self, name: str, threshold: float) -> tuple[Control, np.ndarray] | None:
        lineage, limits = self._sample.lineage, limits_of(self._case, name)
        if any(law.scale for law in limits.laws):
            return None
        margin = limits.log_ratio(lineage.demand[-1], threshold * limits.capacities(np.zeros((len(limits.laws), 1))))
        control = fit_control(self._points, margin, lineage.weight[0], generator(self._case.seed, "measure"))
        try:
            return (control, self._variables.from_normal(control.points)) if control else None
        except InputError:  # the fit reaches draws that are not physical
            return None
