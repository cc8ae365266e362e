"""Running paths that came near failure again, whole and under the very same loads, on slightly changed cases."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from drpdee_cli.compute.work import Work
from drpdee_cli.design.elasticity import Boundary
from drpdee_cli.design.passages import Passages, positive_capacities, responses_of
from drpdee_cli.design.tail import Tail
from drpdee_cli.design.variants import TracedSample, Variant
from drpdee_cli.errors import InputError, Unsuitable
from drpdee_cli.models.analyser import Analyser, Batch
from drpdee_cli.probability.streams import generator, normals, path_keys
from drpdee_cli.reliability import Event

_NOISE_VALUES = 2**22  # in one block of paths
_LARGEST_BLOCK = 64  # so that a hundred replays still spread over the workers
_FLOOR = 0.05  # of the threshold: a demand near zero has no useful logarithm

Demands = list[np.ndarray]
"""For each response, (its signals, paths) at the end."""


@dataclass(frozen=True)
class TailTarget:
    """An event's passages, and its tail about the level of interest."""

    name: str
    passages: Passages
    tail: Tail


@dataclass(frozen=True)
class Nudge:
    """Changes to a case that take one parameter a little up, and a little down, by `steps` in its coordinate.

    Every second path takes each, which cancels the curvature at the cost of a one-sided difference.
    """

    changes: tuple[dict[str, float], dict[str, float]]
    steps: tuple[float, float]

    @classmethod
    def scaling(cls, entries: dict[str, float], step: float) -> Nudge:
        """All these numbers together, by a step in their logarithm."""
        up, down = ({key: value * np.exp(side) for key, value in entries.items()} for side in (step, -step))
        return cls((up, down), (step, -step))

    def ends(self, case: Variant) -> tuple[list[Variant], float]:
        """Two different cases for a finite difference, and the first one's step less the second's."""
        cases, steps = self.cases(case)
        return (cases, steps[0] - steps[1]) if steps[0] != steps[1] else ([cases[0], case.varied({})], steps[0])

    def cases(self, case: Variant) -> tuple[list[Variant], np.ndarray]:
        """The two cases and their steps. At the end of a number's range one side serves for both."""
        found, refusal = [], None
        for changes, step in zip(self.changes, self.steps, strict=True):
            try:
                found += [(case.varied(changes), step)] if step else []
            except InputError as error:
                refusal = error
        if not found:
            raise refusal or Unsuitable(next(iter(self.changes[0])), "it has no room to vary")
        return [found[0][0], found[-1][0]], np.array([found[0][1], found[-1][1]])


class Replays:
    """For each target, up to `count` paths of a sample that stand for those that end near its level."""

    def __init__(self, work: Work, sample: TracedSample, targets: Sequence[TailTarget], count: int) -> None:
        self._work, self._sample, self._targets = work, sample, targets
        self._case, rng = sample.variant, generator(sample.variant.analyser.seed, "replays")
        self._picks = [
            target.passages.pick(target.passages.level_at(target.tail.entry_pf), count, rng) for target in targets
        ]
        places = [(target.passages.segment[rows], target.passages.slot[rows]) for target, (rows, _) in self._each()]
        # Whole runs serve several targets at once.
        (self._segment, self._slot), inverse = np.unique(np.hstack(places), axis=1, return_inverse=True)
        self._paths = np.split(inverse.ravel(), np.cumsum([len(rows) for rows, _ in self._picks])[:-1])
        self._side = np.arange(len(self._slot)) % 2
        self._noises: dict[int, np.ndarray] = {}
        self.model_runs = 0
        self._batches = [self._blocks(np.flatnonzero(self._side == side)) for side in (0, 1)]
        self._demands = self._run([self._case] * 2)
        self.ratios = self._ratios([self._case] * 2, self._demands)

    def _each(self) -> zip[tuple[TailTarget, tuple[np.ndarray, np.ndarray]]]:
        return zip(self._targets, self._picks, strict=True)

    def boundary(self, index: int) -> Boundary:
        """The paths of the target with this index."""
        target, (rows, share) = self._targets[index], self._picks[index]
        return Boundary(target.tail, self.governing(index, self.ratios[index]), share, target.passages.group[rows])

    def nudged(self, nudge: Nudge) -> list[tuple[np.ndarray, np.ndarray]]:
        """For each target, its `ratios` (columns, paths) under the nudge, and each path's step."""
        cases, steps = nudge.cases(self._case)
        same_motion = all(key.startswith("failures.") for key in nudge.changes[0])
        ratios = self._ratios(cases, self._demands if same_motion else self._run(cases))
        return [(ratio, steps[self._side[paths]]) for ratio, paths in zip(ratios, self._paths, strict=True)]

    def event(self, index: int) -> Event:
        """The event of the target with this index, over the responses."""
        return self._case.question.over_responses(self._targets[index].name)

    def columns(self, index: int) -> np.ndarray:
        """(columns,) The limit that each row of a target's ratios belongs to."""
        responses = responses_of(self.event(index))
        return np.repeat(np.arange(len(responses)), [len(self._demands[response]) for response in responses])

    def governing(self, index: int, ratios: np.ndarray) -> np.ndarray:
        """(paths,) The whole event's ln (demand / capacity), from a target's ratios."""
        limit = self.columns(index)
        return self.event(index).governing([ratios[limit == one].max(axis=0) for one in np.unique(limit)])

    def _ratios(self, cases: list[Variant], demands: Demands) -> list[np.ndarray]:
        """For each target, ln (demand / capacity) of each signal of each limit."""
        found = []
        for (target, (rows, _)), paths in zip(self._each(), self._paths, strict=True):
            events, scores = [case.question.over_responses(target.name) for case in cases], target.passages.scores
            capacities = np.choose(self._side[paths], [positive_capacities(event, scores[:, rows]) for event in events])
            ratios = [demands[i][:, paths] / held for i, held in zip(responses_of(events[0]), capacities, strict=True)]
            found.append(np.log(np.maximum(np.vstack(ratios), _FLOOR * np.exp(target.tail.level))))
        return found

    def _blocks(self, paths: np.ndarray) -> list[np.ndarray]:
        model = self._case.analyser
        size = int(np.clip(_NOISE_VALUES // max(model.steps * model.load().channels, 1), 8, _LARGEST_BLOCK))
        return [paths[first : first + size] for first in range(0, len(paths), size)]

    def _noise(self, paths: np.ndarray) -> np.ndarray | None:
        """What drove these paths until their passage, and fresh noise after it. It is kept while there is room."""
        model, lineage = self._case.analyser, self._sample.lineage
        if not lineage.push.shape[1]:
            return None
        if (noise := self._noises.get(paths[0])) is None:
            keys = path_keys(model.seed, "replays", paths)
            noise = np.ascontiguousarray(normals(keys, model.steps, model.load().channels))
            lineage.retrace(self._segment[paths], self._slot[paths], self._sample.keys, noise)
            if noise[..., 0].size * len(self._slot) <= 4 * _NOISE_VALUES:
                self._noises[paths[0]] = noise
        return noise

    def _run(self, cases: list[Variant]) -> Demands:
        """Every path, on the case of its side."""
        responses = self._case.question.responses
        demands = [np.empty((len(response.signals), len(self._slot))) for response in responses]

        def analyse(block: tuple[Analyser, np.ndarray]) -> None:
            model, paths = block
            roots = self._sample.roots[self._segment[paths], self._slot[paths]]
            scores = self._sample.lineage.scores[:, roots].T
            batch = Batch(roots.astype(np.int64), self._sample.keys[roots], scores, self._noise(paths))
            seen = model.analyse(batch, np.array([0, model.steps])).extremes.at(-1).as_recorded()
            for rows, response in zip(demands, responses, strict=True):
                rows[:, paths] = response.event.demands(seen)

        sides = zip(map(self._analyser, cases), self._batches, strict=True)
        self._work.map(analyse, [(model, paths) for model, blocks in sides for paths in blocks])
        self.model_runs += len(self._slot)
        return demands

    def _analyser(self, case: Variant) -> Analyser:
        model, base = case.analyser, self._case.analyser
        if (model.variables.count, model.load().channels) != (base.variables.count, base.load().channels):
            raise Unsuitable("excitation", "a small change alters the number of terms in the load; state `terms`")
        model.prepare(self._work)
        return model
