"""A sample of any scheme as rises of one event's demand, from which the probability at every level follows."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from drpdee_cli.compute.arrays import Array, Indices, Mask
from drpdee_cli.probability.mixture import NormalMixture
from drpdee_cli.reliability import Event
from drpdee_cli.sampling.lineage import Lineage

_ROWS_FOR_RANDOM_LIMITS = 200_000  # enough that drawing the capacities adds little to the paths' own error
_GRID = 300  # levels at which the curve is tabulated, a few to each tenth of a decade
_TINY = 1e-300  # keeps a logarithm finite


def positive_capacities(event: Event, scores: Array) -> Array:
    """As `Event.capacities`. The wide draws below may reach past zero, where anything fails."""
    return np.maximum(event.capacities(scores), _TINY)


def log_ratio(event: Event, demand: Array, capacities: Array) -> Array:
    """(rows,) ln of demand over capacity, for an event from `Question.over_responses` and demands (responses, rows)."""
    with np.errstate(divide="ignore", over="ignore"):
        return event.governing(np.log(np.maximum(demand[responses_of(event)], 0) / capacities))


def responses_of(event: Event) -> list[int]:
    """The index of each limit's response, for such an event."""
    return [limit.signals[0] for limit in event.limits]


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

    def effective_failures(self, level: float) -> float:
        """The effective number of paths that reach a level."""
        return effective_number(self.by_label(level, self._paths))

    def level_at(self, pf: float) -> float:
        """The level that is reached with this probability, within the range of the sample."""
        levels, reached = self._curve
        return float(np.interp(-np.log(pf), -np.log(reached), levels))

    def highest_level(self, failures: float) -> float | None:
        """The highest level that so many paths reach in effect, if there is one."""
        return next(
            (float(level) for level in self._curve[0][::-1] if self.effective_failures(level) >= failures), None
        )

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


def passages(lineage: Lineage, group: Indices, event: Event, rng: np.random.Generator, collapsed: Mask) -> Passages:
    """An event's passages. `group` (paths,) numbers the slots' independent groups from 0; some are `collapsed`."""
    first = 0 if event.is_lasting else len(lineage.weight) - 1
    weight, after = lineage.weight[first:], lineage.demand[first:].astype(float)
    skipped = len(lineage.parents) - len(weight)
    before = np.zeros(after.shape)
    before[1:] = np.take_along_axis(after[:-1], lineage.parents[skipped + 1 :, None], axis=2)
    segment, slot = np.nonzero(((after > before)[:, responses_of(event)].any(axis=1) | collapsed) & (weight > 0))
    copies, scores, ratio = _capacity_draws(event, len(slot), rng)
    segment, slot, capacities = segment[copies], slot[copies], positive_capacities(event, scores)
    low, high = (log_ratio(event, demand[segment, :, slot].T, capacities) for demand in (before, after))
    # A collapse passes every threshold. The fits need a finite level, so it is put well beyond the last.
    high = np.where(collapsed[slot], np.maximum(high, np.log(2 * event.thresholds.max(initial=_TINY))), high)
    kept = (high > low) & np.isfinite(high)
    segment, slot = segment[kept], slot[kept]
    mass, groups = weight[segment, slot] * ratio[kept], int(group.max()) + 1
    return Passages(low[kept], high[kept], mass, segment + skipped, slot, group[slot], scores[:, kept], groups)


def _capacity_draws(event: Event, rows: int, rng: np.random.Generator) -> tuple[Indices, Array, Array]:
    """Copies of the rows, each with its capacities' normals and a factor on its weight.

    The normals are drawn wide, since failure may come from a very weak member as well as from a large demand.
    """
    random = np.array([limit.capacity.scale != 0 for limit in event.limits])
    if not random.any():
        return np.arange(rows), np.zeros((len(random), rows)), np.ones(rows)
    copies, spread = max(_ROWS_FOR_RANDOM_LIMITS // max(rows, 1), 1), 1 + 1 / np.sqrt(random.sum())
    drawn = spread * rng.standard_normal((len(random), rows * copies)) * random[:, None]
    ratio = np.exp(-NormalMixture.about(np.zeros((1, random.sum())), spread=spread).log_ratio(drawn[random].T))
    return np.repeat(np.arange(rows), copies), drawn, ratio / copies
