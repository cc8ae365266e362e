"""The draws' weights, calibrated to what the whole pool knows, and their counts with the pool's error in them.

The likelihood ratios alone are unbiased. Calibration (Deville and Särndal 1992) moves them as little as it can to give
the pool's own mean of each chance of failure, so that the analyses need only tell how the truth differs from the
stand-in. That is a regression estimate, whose bias falls as one over the draws.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from drpdee_cli.compute.arrays import Array, Indices
from drpdee_cli.reliability import Counts, Event, Extremes
from drpdee_cli.results import Data, Tree
from drpdee_cli.sampling.recording import GROUPS
from drpdee_cli.sampling.stand_in.aim import Aim

_SLACK = 0.02  # a ridge, as a share of each total's variance, which keeps near-equal totals from fighting
_NEWTON_STEPS = 6  # the factors are near one, so this settles them
_FARTHEST = 1.5  # no weight's logarithm moves by more, so that a total that the draws all but miss is left unmet


@dataclass(frozen=True)
class Calibrated:
    """Weights (draws,), and `replicates` (groups, draws) without one group of draws and one of the pool's families.

    Attributes:
        least_error: For each event (thresholds,), the relative standard error to expect, which a lucky draw hides.
    """

    weight: Array
    replicates: Array
    least_error: dict[str, Array]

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
        least = {event.name: np.zeros(len(event.thresholds)) for event in aim.events}
        for (event, threshold), error in zip(aim.targets, errors, strict=True):
            least[aim.events[event].name][threshold] = error
        return cls(calibrate(ratio / len(ratio), known[:, members], totals), replicates, least)

    def to_tree(self) -> Tree:
        """As a group to store, from whose bare arrays it can be made again."""
        meaning = "Relative standard error that the scatter and the pool lead one to expect, by threshold"
        return {
            "weight": Data(self.weight, "Weight of each path", "1"),
            "replicates": Data(self.replicates, "The same without each group of paths and of the pool, by group", "1"),
            "least_error": {name: Data(errors, meaning, "1") for name, errors in self.least_error.items()},
        }

    def count(self, event: Event, seen: Extremes) -> Counts:
        """An event's counts, from the draws' signals at all times."""
        whole = np.stack([event.chances(event.demands(seen.at(time)))[0] for time in range(len(seen.value))], axis=1)
        return self.counts(event.name, whole, event.chances(event.demands(seen.at(-1)))[1:])

    def counts(self, name: str, failed: Array, limits: Array) -> Counts:
        """From the chances that an event has `failed` (thresholds, times, draws), and that its `limits` have at the end
        (limits, thresholds, draws). The groups are the jackknife's pseudo-values.
        """
        groups = self._pseudo_values(failed)
        pf, stderr = groups.mean(axis=0), groups[..., -1].std(axis=0, ddof=1) / np.sqrt(GROUPS)
        wider = np.divide(
            self.least_error[name] * pf[:, -1], stderr, out=np.ones(len(pf)), where=stderr > 1e-9 * pf[:, -1]
        )
        groups = pf + (groups - pf) * wider.clip(1)[:, None]
        return Counts(groups, self._pseudo_values(limits).transpose(0, 2, 1), failed.sum(axis=2))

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
