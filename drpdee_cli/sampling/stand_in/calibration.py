"""The draws' weights, calibrated to what the whole pool knows, and their counts with the pool's error in them.

The likelihood ratios alone are unbiased. Calibration (Deville and Särndal 1992) moves them as little as it can to give
the pool's own mean of each chance of failure, so that the analyses need only tell how the truth differs from the
stand-in. That is a regression estimate, whose bias falls as one over the draws.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from drpdee_cli.compute.arrays import Array, Indices
from drpdee_cli.reliability.counts import Counts
from drpdee_cli.reliability.events import Event, Extremes
from drpdee_cli.sampling.recording import GROUPS
from drpdee_cli.sampling.stand_in.aim import Aim

_SLACK = 0.02  # a ridge, as a share of each total's variance, which keeps near-equal totals from fighting
_NEWTON_STEPS = 6  # the factors are near one, so this settles them
_FARTHEST = 1.5  # no weight's logarithm moves by more, so that a total that the draws all but miss is left unmet


@dataclass(frozen=True)
class Calibrated:
    """Weights (draws,), and `replicates` (groups, draws) without one group of draws and one of the pool's families.

    Attributes:
        least_error: By event and threshold, the relative standard error to expect, which a lucky draw may not show.
    """

    weight: Array
    replicates: Array
    least_error: dict[tuple[str, int], float]

    @classmethod
    def of(cls, aim: Aim, share: Array, members: Indices, group: Indices) -> Calibrated:
        """For the `members` that were drawn with the probabilities `share`, in their groups (draws,)."""
        pool = aim.pool
        known, ratio = np.vstack([np.ones(len(share)), aim.chances]), pool.weight[members] / share[members]
        parts = np.array([np.bincount(pool.family % GROUPS, row * pool.weight, GROUPS) for row in known]).T
        totals = parts.sum(axis=0)
        others = (totals - parts) / (totals - parts)[:, :1]
        rest = [ratio * (group != one) / (group != one).sum() for one in range(GROUPS)]
        replicates = np.array([calibrate(w, known[:, members], t) for w, t in zip(rest, others, strict=True)])
        pool_errors = (others.std(axis=0) * np.sqrt(GROUPS - 1) / totals)[1:]
        errors = np.hypot(pool_errors, aim.expected_errors(share, len(members)))
        least = {(aim.events[i].name, j): float(error) for (i, j), error in zip(aim.targets, errors, strict=True)}
        return cls(calibrate(ratio / len(ratio), known[:, members], totals), replicates, least)

    def count(self, event: Event, seen: Extremes) -> Counts:
        """An event's counts, from the draws' signals at all times. The groups are the jackknife's pseudo-values."""
        failed = event.chances(event.demands(seen.at(-1)))
        whole = np.stack([event.chances(event.demands(seen.at(time)))[0] for time in range(len(seen.value))], axis=1)
        groups = self._pseudo_values(whole)
        pf, stderr = groups.mean(axis=0), groups[..., -1].std(axis=0, ddof=1) / np.sqrt(GROUPS)
        least = np.array([self.least_error.get((event.name, j), 0.0) for j in range(len(pf))]) * pf[:, -1]
        groups = pf + (groups - pf) * np.maximum(least / (stderr + 1e-300), 1).clip(max=1e3)[:, None]
        return Counts(groups, self._pseudo_values(failed[1:]).transpose(0, 2, 1), whole.sum(axis=2))

    def _pseudo_values(self, failed: Array) -> Array:
        without = np.moveaxis(failed @ self.replicates.T, -1, 0)
        return np.asarray(failed @ self.weight - (GROUPS - 1) * (without - without.mean(axis=0)))


def calibrate(weight: Array, known: Array, totals: Array) -> Array:
    """Weights near these (draws,), summing to one, under which `known` (rows, draws) has about the means `totals`."""
    parts = known * weight / totals.clip(1e-300)[:, None]
    sizes = np.sqrt((parts**2).sum(axis=1))
    met = (np.abs(np.log(parts.sum(axis=1) + 1e-300)) < _FARTHEST) & (totals > 0)
    parts, wanted, pull = parts[met] / sizes[met, None], 1 / sizes[met], np.zeros(met.sum())
    for _ in range(_NEWTON_STEPS):
        factor = np.exp((pull @ parts).clip(-_FARTHEST, _FARTHEST))
        miss = wanted - parts @ factor - _SLACK * pull
        pull += np.linalg.solve(parts * factor @ parts.T + _SLACK * np.eye(len(pull)), miss)
    moved = weight * np.exp((pull @ parts).clip(-_FARTHEST, _FARTHEST))
    return np.asarray(moved / moved.sum())
