"""The three ways to an elasticity, and the choice between them. Samples are drawn once, and only if needed."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from drpdee_cli.case.case import Case
from drpdee_cli.case.numbers import Entry
from drpdee_cli.design.elasticity import by_resampling
from drpdee_cli.design.tail import FEWEST_WITNESSES, fit_tail
from drpdee_cli.pipeline.context import Context
from drpdee_cli.results import Tree
from drpdee_cli.stages.design_replay import Aim, Nudge, Replays, replay_step
from drpdee_cli.stages.design_sample import Sample, draw_sample, is_split, own_sample, stretched, variation
from drpdee_cli.stages.sensitivity_measure import Reweighting, only_the_measure_changes

_RESAMPLING_STEP = np.log(1.1)
_REPLAYS, _OUTSIDE_REPLAYS = 96, 32
_BENT = "the paths are too sensitive to it for replays to hold; set sensitivity.method: resample"


@dataclass(frozen=True)
class Elasticities:
    """One parameter's. For each target: a note, and (1 + groups, 1 + entries) estimates, for all entries and each."""

    method: str
    estimates: list[np.ndarray]
    notes: list[str]


def _with_sum(each: np.ndarray) -> np.ndarray:
    return np.column_stack([each.sum(axis=1), each])


def _unknown(entries: list[Entry]) -> np.ndarray:
    return np.full((3, 1 + len(entries)), np.nan)


class Study:
    """A case's `targets`, each a name and a threshold. `further_runs` are the analyses beyond the case's own sample."""

    def __init__(self, context: Context) -> None:
        self._context, self._case = context, context.case
        self.targets = [(name, level) for name, own in self._case.responses.items() for level in own.thresholds]
        self.targets += [(name, 1.0) for name in self._case.failures]
        self.sample_runs = self._resampled = 0

    @property
    def further_runs(self) -> int:
        """So far."""
        return self._resampled + (self._replays.model_runs if vars(self).get("_replays") else 0)

    def elasticities(self, key: str, entries: list[Entry]) -> Elasticities:
        """To one parameter."""
        asked = self._case.sensitivity.method
        if asked == "auto" and only_the_measure_changes(self._case, entries):
            estimates = self._reweighting.elasticities(entries)
            return Elasticities("change of measure", list(map(_with_sum, estimates)), self._reweighting.notes)
        if self._case.model.type == "samples":
            raise self._case.refuse(
                "sensitivity",
                f"{key} needs new analyses, which a samples model cannot give; it allows only the change of measure, "
                "for a distribution whose range stays the same, with `model.loads` given",
            )
        if asked == "replay" or (asked == "auto" and not self._steered.collapses):
            replayed = self._by_replay(entries)
            if asked == "replay" or _BENT not in replayed.notes:
                return replayed
        return self._by_resampling(entries)

    @cached_property
    def _own(self) -> Sample:
        return self._counted(own_sample(self._context))

    @cached_property
    def _steered(self) -> Sample:
        """The sample whose paths are replayed."""
        if not is_split(self._context.problem):
            return self._own
        return self._counted(draw_sample(self._context, variation(self._case, stretched(self._case))))

    def _counted(self, sample: Sample) -> Sample:
        self.sample_runs += sample.model_runs
        for warning in sample.warnings:
            self._context.warn(warning)
        return sample

    @cached_property
    def _reweighting(self) -> Reweighting:
        return Reweighting(self._case, self._own, self.targets)

    @cached_property
    def _aims(self) -> dict[int, Aim]:
        """Of the targets that the sample resolves, by their index."""
        return {
            index: Aim(self.targets[index][0], passages, tail)
            for index, (passages, level) in enumerate(self._steered.at(self.targets))
            if (tail := fit_tail(passages, level))
        }

    @cached_property
    def _replays(self) -> Replays:
        count = self._case.sensitivity.replays or (_OUTSIDE_REPLAYS if self._context.problem.outside else _REPLAYS)
        return Replays(self._context, self._steered, list(self._aims.values()), count)

    def _by_replay(self, entries: list[Entry]) -> Elasticities:
        estimates, notes = [_unknown(entries)] * len(self.targets), [""] * len(self.targets)
        if not self._aims:
            return Elasticities("replay", estimates, notes)
        replays, step = self._replays, replay_step(self._context.problem)
        nudged = [replays.nudged(Nudge.scaling([entry], step)) for entry in entries]
        for index, target in enumerate(self._aims):
            boundary = replays.boundary(index)
            moves = [(replays.governing(index, own[index][0]) - boundary.demand, own[index][1]) for own in nudged]
            estimates[target] = _with_sum(np.column_stack([boundary.elasticity(*move) for move in moves]))
            if self._steered.collapses or any(boundary.is_bent(*move) for move in moves):
                notes[target] = _BENT
        return Elasticities("replay", estimates, notes)

    def _by_resampling(self, entries: list[Entry]) -> Elasticities:
        sets = [entries, *([entry] for entry in entries if len(entries) > 1)]
        columns = [self._resampled_slopes(own) for own in sets]
        columns *= 2 if len(entries) == 1 else 1
        return Elasticities(
            "resample", [np.column_stack(own) for own in zip(*columns, strict=True)], [""] * len(self.targets)
        )

    def _resampled_slopes(self, entries: list[Entry]) -> list[np.ndarray]:
        cases, span = Nudge.scaling(entries, _RESAMPLING_STEP).ends(self._case)
        upper, lower = (
            self._context.remember([side, *(entry.key for entry in entries)], partial(self._count, case))
            for side, case in enumerate(cases)
        )
        self._resampled += upper["model_runs"] + lower["model_runs"]
        return [by_resampling(*pair, span) for pair in zip(lower["parts"], upper["parts"], strict=True)]

    def _count(self, case: Case) -> Tree:
        """Each group's part of each target's probability; none where too few paths fail."""
        sample = draw_sample(self._context, case)
        parts = [own.by_group(at) * (own.witnesses(at) >= FEWEST_WITNESSES) for own, at in sample.at(self.targets)]
        return {"parts": np.array(parts), "model_runs": sample.model_runs}
