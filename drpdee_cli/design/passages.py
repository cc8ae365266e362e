"""A sample of any scheme as rises of one event's demand, from which the probability at every level follows."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from drpdee_cli.compute.arrays import Array, Indices
from drpdee_cli.probability.marginals import Marginal
from drpdee_cli.sampling.lineage import Lineage

_ROWS_FOR_RANDOM_LIMITS = 200_000
_GRID = 300
_TINY = 1e-300


@dataclass(frozen=True)
class Limits:
    """An event: any or all of some responses (by index), each over a capacity that follows its law."""

    responses: list[int]
    laws: list[Marginal]
    all_of: bool
    lasting: bool

    def capacities(self, scores: Array) -> Array:
        """(limits, rows) From standard normals of that shape."""
        return np.maximum([law.from_normal(row) for law, row in zip(self.laws, scores, strict=True)], _TINY)

    def log_ratio(self, demand: Array, capacities: Array) -> Array:
        """(rows,) ln of the event's demand over capacity, from the demands (responses, rows)."""
        with np.errstate(divide="ignore", over="ignore"):
            ratios = np.log(np.maximum(demand[self.responses], 0) / capacities)
        return np.asarray(ratios.min(axis=0) if self.all_of else ratios.max(axis=0))


@dataclass(frozen=True)
class Passages:
    """In each row a path's demand rose from `before` to `after`, so it first passed every level between them.

    A level is the logarithm of a threshold. All arrays are (rows,) but `scores`.

    Attributes:
        segment, slot: Where in the lineage it happened.
        group: Which of the `groups` independent groups the path belongs to.
        scores: (limits, rows) The standard normals of the capacities that it was held against.
    """

    before: Array
    after: Array
    weight: Array
    segment: Indices
    slot: Indices
    group: Indices
    scores: Array
    groups: int

    def failing(self, level: float) -> Array:
        """(rows,) Each row's part of the probability that a level is reached."""
        return np.asarray(self.weight * ((self.before < level) & (level <= self.after)))

    def by_label(self, level: float, labels: Indices, count: int = 0) -> Array:
        """The same, summed over the rows of each label. There are at least `count` sums."""
        return np.bincount(labels, self.failing(level), count).astype(float)

    def by_group(self, level: float) -> Array:
        """(groups,) Each group's part of it."""
        return self.by_label(level, self.group, self.groups)

    def witnesses(self, level: float) -> float:
        """The effective number of paths that reach a level."""
        return effective_number(self.by_label(level, self._paths))

    def level_at(self, pf: float) -> float:
        """The level that is reached with this probability, within the range of the sample."""
        levels, reached = self._curve
        return float(np.interp(-np.log(pf), -np.log(reached), levels))

    def highest_level(self, witnesses: float) -> float | None:
        """The highest level that so many paths reach in effect, if there is one."""
        return next((float(level) for level in self._curve[0][::-1] if self.witnesses(level) >= witnesses), None)

    def pick(self, level: float, count: int, rng: np.random.Generator) -> tuple[Indices, Array]:
        """At most `count` rows that stand for all that reach a level, and the share of each."""
        mass = self.failing(level)
        rows = np.flatnonzero(mass)
        if len(rows) <= count:
            return rows, mass[rows] / mass.sum()
        total = np.cumsum(mass[rows])
        marks = (np.arange(count) + rng.random()) * total[-1] / count
        picked, times = np.unique(np.searchsorted(total, marks).clip(max=len(rows) - 1), return_counts=True)
        return rows[picked], times / count

    @cached_property
    def _paths(self) -> Indices:
        return np.unique(self.segment * (self.slot.max(initial=0) + 1) + self.slot, return_inverse=True)[1]

    @cached_property
    def _curve(self) -> tuple[Array, Array]:
        """Rising levels, and the probability of each, made to fall."""
        if not len(self.after):
            return np.zeros(0), np.zeros(0)
        ranked = np.sort(self.after)
        ranks = np.r_[np.geomspace(1, len(ranked), _GRID // 3), np.linspace(1, len(ranked), _GRID)]
        levels = np.unique(ranked[-ranks.astype(int)])
        reached = _weight_above(self.after, self.weight, levels) - _weight_above(self.before, self.weight, levels)
        return levels, np.maximum.accumulate(reached[::-1])[::-1].clip(_TINY)


def _weight_above(values: Array, weight: Array, levels: Array) -> Array:
    order = np.argsort(-values, kind="stable")
    return np.asarray(np.r_[0, np.cumsum(weight[order])][np.searchsorted(-values[order], -levels, side="right")])


def effective_number(weights: Array) -> float:
    """How many equal weights would be as good as these."""
    return float(1 / ((weights / weights.sum()) ** 2).sum()) if weights.any() else 0.0


def passages(lineage: Lineage, group: Indices, limits: Limits, rng: np.random.Generator) -> Passages:
    """An event's passages. `group` (paths,) numbers the slots' independent groups from 0."""
    first = 0 if limits.lasting else len(lineage.weight) - 1
    weight, after = lineage.weight[first:], lineage.demand[first:].astype(float)
    skipped = len(lineage.parents) - len(weight)
    before = np.zeros(after.shape)
    before[1:] = np.take_along_axis(after[:-1], lineage.parents[skipped + 1 :, None], axis=2)
    segment, slot = np.nonzero((after > before)[:, limits.responses].any(axis=1) & (weight > 0))
    copies, scores, ratio = _capacity_draws(limits, len(slot), rng)
    segment, slot, capacities = segment[copies], slot[copies], limits.capacities(scores)
    low, high = (limits.log_ratio(demand[segment, :, slot].T, capacities) for demand in (before, after))
    kept = (high > low) & np.isfinite(high)
    segment, slot = segment[kept], slot[kept]
    mass, groups = weight[segment, slot] * ratio[kept], int(group.max()) + 1
    return Passages(low[kept], high[kept], mass, segment + skipped, slot, group[slot], scores[:, kept], groups)


def _capacity_draws(limits: Limits, rows: int, rng: np.random.Generator) -> tuple[Indices, Array, Array]:
    """Copies of the rows, each with its capacities' normals and a factor on its weight.

    The normals are drawn wide, since failure may come from a very weak member as well as from a large demand.
    """
    random = np.array([law.scale != 0 for law in limits.laws])
    if not random.any():
        return np.arange(rows), np.zeros((len(random), rows)), np.ones(rows)
    copies, spread = max(_ROWS_FOR_RANDOM_LIMITS // max(rows, 1), 1), 1 + 1 / np.sqrt(random.sum())
    drawn = rng.standard_normal((len(random), rows * copies)) * random[:, None]
    ratio = spread ** random.sum() * np.exp((1 - spread**2) * (drawn**2).sum(axis=0) / 2)
    return np.repeat(np.arange(rows), copies), spread * drawn, ratio / copies
