"""Running paths that came near failure again, whole and under the very same loads, on slightly changed cases."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from drpdee_cli.assembly import Problem, build_problem
from drpdee_cli.case.case import Case
from drpdee_cli.case.numbers import Entry
from drpdee_cli.compute.threads import thread_map
from drpdee_cli.design.elasticity import Boundary
from drpdee_cli.design.passages import Passages
from drpdee_cli.design.tail import Tail
from drpdee_cli.errors import InputError
from drpdee_cli.models.analysis import Batch
from drpdee_cli.pipeline.context import Context
from drpdee_cli.probability.streams import generator, normals, path_keys
from drpdee_cli.stages.design_sample import Sample, limits_of, variation

_STEP, _OUTSIDE_STEP = 1e-3, 1e-2  # a solver's tolerances and printed digits would drown a smaller one
_NOISE_VALUES = 2**22  # in one block of paths
_LARGEST_BLOCK = 64
_FLOOR = 0.05  # of the threshold: a demand near zero has no useful logarithm

Demands = list[np.ndarray]
"""For each response, (its signals, paths) at the end."""


def replay_step(problem: Problem) -> float:
    """The relative change in a number for which paths are replayed."""
    return _OUTSIDE_STEP if problem.outside else _STEP


@dataclass(frozen=True)
class Aim:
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
    def scaling(cls, entries: list[Entry], step: float) -> Nudge:
        """All these numbers together, by a step in their logarithm."""
        up, down = ({entry.key: entry.value * np.exp(side) for entry in entries} for side in (step, -step))
        return cls((up, down), (step, -step))

    def ends(self, case: Case) -> tuple[list[Case], float]:
        """Two different cases for a finite difference, and the first one's step less the second's."""
        cases, steps = self.cases(case)
        return (cases, steps[0] - steps[1]) if steps[0] != steps[1] else ([cases[0], variation(case, {})], steps[0])

    def cases(self, case: Case) -> tuple[list[Case], np.ndarray]:
        """The two cases and their steps. At the end of a number's range one side serves for both."""
        found, refusal = [], None
        for changes, step in zip(self.changes, self.steps, strict=True):
            try:
                found += [(variation(case, changes), step)] if step else []
            except InputError as error:
                refusal = error
        if not found:
            raise refusal or case.refuse(next(iter(self.changes[0])), "it has no room to vary")
        return [found[0][0], found[-1][0]], np.array([found[0][1], found[-1][1]])


class Replays:
    """For each aim, up to `count` paths of a sample that stand for those that end near its level."""

    def __init__(self, context: Context, sample: Sample, aims: Sequence[Aim], count: int) -> None:
        self._context, self._sample, self._aims = context, sample, aims
        self._case, rng = sample.problem.case, generator(sample.problem.case.seed, "replays")
        self._picks = [aim.passages.pick(aim.passages.level_at(aim.tail.entry_pf), count, rng) for aim in aims]
        places = [(aim.passages.segment[rows], aim.passages.slot[rows]) for aim, (rows, _) in self._each()]
        # Whole runs serve several aims at once.
        (self._segment, self._slot), inverse = np.unique(np.hstack(places), axis=1, return_inverse=True)
        self._paths = np.split(inverse.ravel(), np.cumsum([len(rows) for rows, _ in self._picks])[:-1])
        self._side = np.arange(len(self._slot)) % 2
        self._noises: dict[int, np.ndarray] = {}
        self.model_runs = 0
        self._batches = [self._blocks(np.flatnonzero(self._side == side)) for side in (0, 1)]
        self._demands = self._run([self._case] * 2)
        self.ratios = self._ratios([self._case] * 2, self._demands)

    def _each(self) -> zip[tuple[Aim, tuple[np.ndarray, np.ndarray]]]:
        return zip(self._aims, self._picks, strict=True)

    def boundary(self, index: int) -> Boundary:
        """The paths of the aim with this index."""
        aim, (rows, share) = self._aims[index], self._picks[index]
        return Boundary(aim.tail, self.governing(index, self.ratios[index]), share, aim.passages.group[rows])

    def nudged(self, nudge: Nudge) -> list[tuple[np.ndarray, np.ndarray]]:
        """For each aim, its `ratios` (columns, paths) under the nudge, and each path's step."""
        cases, steps = nudge.cases(self._case)
        same_motion = all(key.startswith("failures.") for key in nudge.changes[0])
        ratios = self._ratios(cases, self._demands if same_motion else self._run(cases))
        return [(own, steps[self._side[paths]]) for own, paths in zip(ratios, self._paths, strict=True)]

    def columns(self, index: int) -> np.ndarray:
        """(columns,) The limit that each row of an aim's ratios belongs to."""
        responses = limits_of(self._case, self._aims[index].name).responses
        return np.repeat(np.arange(len(responses)), [len(self._demands[response]) for response in responses])

    def governing(self, index: int, ratios: np.ndarray) -> np.ndarray:
        """(paths,) The whole event's ln (demand / capacity), from an aim's ratios."""
        limit, every = self.columns(index), limits_of(self._case, self._aims[index].name).all_of
        each = np.array([ratios[limit == one].max(axis=0) for one in np.unique(limit)])
        return np.asarray(each.min(axis=0) if every else each.max(axis=0))

    def _ratios(self, cases: list[Case], demands: Demands) -> list[np.ndarray]:
        """For each aim, ln (demand / capacity) of each signal of each limit."""
        found = []
        for (aim, (rows, _)), paths in zip(self._each(), self._paths, strict=True):
            limits = [limits_of(case, aim.name) for case in cases]
            capacities = np.choose(self._side[paths], [own.capacities(aim.passages.scores[:, rows]) for own in limits])
            ratios = [demands[i][:, paths] / held for i, held in zip(limits[0].responses, capacities, strict=True)]
            found.append(np.log(np.maximum(np.vstack(ratios), _FLOOR * np.exp(aim.tail.level))))
        return found

    def _blocks(self, paths: np.ndarray) -> list[np.ndarray]:
        problem = self._sample.problem
        size = int(np.clip(_NOISE_VALUES // max(problem.steps * problem.load().channels, 1), 8, _LARGEST_BLOCK))
        return [paths[first : first + size] for first in range(0, len(paths), size)]

    def _noise(self, paths: np.ndarray) -> np.ndarray | None:
        """What drove these paths until their passage, and fresh noise after it. It is kept while there is room."""
        problem, lineage = self._sample.problem, self._sample.lineage
        if not lineage.push.shape[1]:
            return None
        if (noise := self._noises.get(paths[0])) is None:
            keys = path_keys(self._case.seed, "replays", paths)
            noise = np.ascontiguousarray(normals(keys, problem.steps, problem.load().channels))
            lineage.retrace(self._segment[paths], self._slot[paths], self._sample.keys, noise)
            if noise[..., 0].size * len(self._slot) <= 4 * _NOISE_VALUES:
                self._noises[paths[0]] = noise
        return noise

    def _run(self, cases: list[Case]) -> Demands:
        """Every path, on the case of its side."""
        demands = [np.empty((len(own.signals), len(self._slot))) for own in self._sample.problem.responses]

        def analyse(work: tuple[Problem, np.ndarray]) -> None:
            problem, paths = work
            roots = self._sample.roots[self._segment[paths], self._slot[paths]]
            scores = self._sample.lineage.scores[:, roots].T
            values = problem.variables.from_normal(scores) if scores.size else None
            batch = Batch(roots.astype(np.int64), self._sample.keys[roots], values, self._noise(paths))
            histories = problem.analyse(batch, np.array([0, problem.steps]))
            for own, response in zip(demands, problem.responses, strict=True):
                own[:, paths] = response.demands(histories)[-1]

        problems = [self._problem(case) for case in cases]
        work = [(problem, paths) for problem, blocks in zip(problems, self._batches, strict=True) for paths in blocks]
        # An outside solver spreads a block over the workers itself.
        thread_map(analyse, work, 1 if problems[0].outside else self._context.workers)
        self.model_runs += len(self._slot)
        return demands

    def _problem(self, case: Case) -> Problem:
        context, base = self._context, self._sample.problem
        if case is self._case and not base.outside:
            return base  # a Python model would otherwise be compiled again
        problem = build_problem(case)
        if (problem.variables.count, problem.load().channels) != (base.variables.count, base.load().channels):
            raise case.refuse("excitation", "a small change alters the number of terms in the load; state `terms`")
        if problem.outside:
            problem.outside.attach(context.workers, context.warn, context.note)
            context.resources.callback(problem.outside.close)
        return problem
