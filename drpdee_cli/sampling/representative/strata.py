"""Spend runs where failure is likely, with the right weights.

A guide gives every point of the space a score: how much a run there would tell about the failure probabilities. The
space is cut into strata by that score. Their probabilities come from the pool of candidates, and each is shared among
the runs that lie in it. A poor guide thus makes the estimate noisier, but does not move it.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from drpdee_cli.sampling.representative.guide import RAREST, Guide, candidate_pool

_RUNS_PER_STRATUM = 12  # enough for a stratum to show its own variance
_COMMON = 0.2  # the even points resolve an event as likely as this


@dataclass(frozen=True)
class Strata:
    """One round's partition of the space. Stratum 0 is the bulk.

    Attributes:
        emphasis: (targets,) ln of each target's weight in the score.
        edges: (strata - 1,) The scores between the strata.
        probability: (strata,)
        added: (strata,) The runs that this round put in each.
    """

    guide: Guide
    emphasis: np.ndarray
    edges: np.ndarray
    probability: np.ndarray
    added: np.ndarray

    def of(self, points: np.ndarray, fitted_first: bool = False) -> np.ndarray:
        """The stratum of each point. For `fitted_first` see `Guide.log_chances`."""
        return np.searchsorted(self.edges, _score(self.guide.log_chances(points, fitted_first), self.emphasis))


@dataclass(frozen=True)
class Allocation:
    """How the runs so far are spread: `even` of them as the probability is, and the others by `rounds` of steering."""

    even: int
    rounds: tuple[Strata, ...] = ()

    def density(self, points: np.ndarray, fitted_first: bool = False) -> np.ndarray:
        """Runs per unit of probability, at each point."""
        steered = ((strata.added / strata.probability)[strata.of(points, fitted_first)] for strata in self.rounds)
        return sum(steered, np.full(len(points), float(self.even)))

    def assign(self, points: np.ndarray, relative: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The probability and the stratum of every point, given in the order in which they are run.

        `relative` is 1 for each point, unless the even design gives them unequal probabilities.
        """
        weights = relative / self.density(points, fitted_first=True)
        if not self.rounds:
            return weights / weights.sum(), np.zeros(len(points), np.int64)
        last = self.rounds[-1]
        stratum = last.of(points, fitted_first=True)
        weights *= last.probability[stratum] / np.bincount(stratum, weights)[stratum]
        return weights / weights.sum(), stratum


def steer(
    guide: Guide, allocation: Allocation, dimension: int, count: int, rng: np.random.Generator
) -> tuple[np.ndarray, Allocation] | None:
    """`count` more points and the allocation with them, or None if no event is both predictable and rare."""
    if not guide.targets:
        return None
    pool = candidate_pool(guide, dimension, count, rng)
    chances = pool.mass @ np.exp(pool.log_chances)
    rare = (chances > RAREST) & (chances < _COMMON)
    if not rare.any():
        return None
    emphasis = np.where(rare, -2 * np.log(np.maximum(chances, RAREST)), -np.inf)
    score, density = _score(pool.log_chances, emphasis), allocation.density(pool.points)
    extra = _extra_runs(np.exp(score - score.max()), density, pool.mass, count)
    edges = _edges(score, extra, extra + density * pool.mass, count)
    home = np.searchsorted(edges, score)
    added = _apportion(np.bincount(home, extra), np.bincount(home), count)
    # Sequential Poisson sampling: in proportion to mass, and earliest first, which keeps Sobol's even spread.
    queue = np.argsort(pool.turn / pool.mass, kind="stable")
    picked = np.concatenate([queue[home[queue] == stratum][:number] for stratum, number in enumerate(added)])
    strata = Strata(guide, emphasis, edges, np.bincount(home, pool.mass), added)
    return pool.points[picked], Allocation(allocation.even, (*allocation.rounds, strata))


def _score(log_chances: np.ndarray, emphasis: np.ndarray) -> np.ndarray:
    """ln of the density of runs that minimises the sum of the events' squared relative errors, up to a constant."""
    return special.logsumexp(log_chances + emphasis, axis=1) / 2


def _extra_runs(wanted: np.ndarray, density: np.ndarray, mass: np.ndarray, count: int) -> np.ndarray:
    """The share of `count` runs due to each candidate, which raises the `density` to a multiple of `wanted`."""
    order = np.argsort(-wanted / density, kind="stable")
    multiple = ((count + np.cumsum((density * mass)[order])) / np.cumsum((wanted * mass)[order])).min()
    return np.maximum(multiple * wanted - density, 0) * mass


def _edges(score: np.ndarray, extra: np.ndarray, runs: np.ndarray, count: int) -> np.ndarray:
    """The scores that part the strata. The bulk, which gets no more runs, stays whole: it is balanced as one set."""
    tail = np.flatnonzero(score >= score[extra > 0].min())
    tail = tail[np.argsort(score[tail], kind="stable")]
    total = np.cumsum(runs[tail])
    strata = max(1, min(round(total[-1] / _RUNS_PER_STRATUM), count // 2, 64))
    edges = score[tail[np.searchsorted(total, np.arange(strata) * total[-1] / strata)]]
    return np.unique(edges[edges < score.max()])


def _apportion(due: np.ndarray, room: np.ndarray, count: int) -> np.ndarray:
    """Whole numbers near `due` that sum to `count`. Each stratum of the tail gets one at least, so none is empty."""
    added = (np.arange(len(due)) > 0).astype(np.int64)
    for _ in range(count - added.sum()):
        added[np.where(added < room, (due + 1e-9) / (added + 0.5), -1).argmax()] += 1
    return added
