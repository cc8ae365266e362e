"""Weighted counts of failures, kept by independent groups of paths so that their scatter gives the error."""

from dataclasses import dataclass, replace
from typing import Annotated, Self

import numpy as np

from drpdee_cli.compute.arrays import Array, Indices, Mask
from drpdee_cli.reliability.estimate import Estimate
from drpdee_cli.reliability.events import Event, Extremes

FEWEST_HITS = 4  # even of equal weights, fewer failures leave a relative error above a half
_ROUGHEST = 0.7  # a relative error beyond which one group carries the count


@dataclass(frozen=True)
class Counts:
    """One event's failures."""

    groups: Annotated[Array, "Each group's estimate of Pf (linearised, so perhaps negative), by threshold and time"]
    parts: Annotated[Array, "The same at the end, by group, threshold and storey or limit"]
    hits: Annotated[Array, "Number of paths that failed, by threshold and time"]

    @property
    def pf(self) -> Array:
        """(thresholds, times) The estimate."""
        return np.asarray(self.groups.mean(axis=0))

    @property
    def stderr(self) -> Array:
        """(thresholds, times) Its standard error."""
        return np.asarray(self.groups.std(axis=0, ddof=1) / np.sqrt(len(self.groups)))

    @property
    def error(self) -> Array:
        """(thresholds, times) The relative standard error; 0 where nothing is counted."""
        pf = self.pf
        return np.asarray(np.divide(self.stderr, pf, out=np.zeros(pf.shape), where=pf > 0))

    @property
    def supported(self) -> Mask:
        """(thresholds, times) Where enough samples have failed for their count to mean something."""
        return np.asarray((self.hits >= FEWEST_HITS) & (self.stderr <= _ROUGHEST * self.pf) & (self.pf > 0))

    def estimate(self, paths: int | Array) -> Estimate:
        """The counts alone. Where they say little, the bound is that of plain sampling with `paths` paths."""
        found, supported = Estimate.weighted(self.pf.clip(0, 1), self.stderr, len(self.groups)), self.supported
        high = np.where(supported, found.high, np.maximum(found.high, (3 + 1.5 * self.hits) / paths))
        found = replace(found, low=found.low * supported, high=high.clip(0, 1), supported=supported)
        return found.allowing_for_survivors(self.pf, paths, FEWEST_HITS)

    def take(self, thresholds: Indices) -> Self:
        """At the thresholds with these indices."""
        return type(self)(self.groups[:, thresholds], self.parts[:, thresholds], self.hits[thresholds])

    def at(self, times: Indices) -> Self:
        """At the times with these indices, of which the last is the end."""
        return type(self)(self.groups[..., times], self.parts, self.hits[:, times])

    def beside(self, other: Self) -> Self:
        """With the same samples' counts at further levels."""
        groups, parts = (
            np.concatenate([getattr(self, name), getattr(other, name)], axis=1) for name in ("groups", "parts")
        )
        return type(self)(groups, parts, np.concatenate([self.hits, other.hits]))

    @classmethod
    def summarised(cls, pf: Array, stderr: Array, parts: Array, hits: Array, groups: int) -> Self:
        """With so many groups that have this mean and standard error. The `parts` are (thresholds, limits)."""
        scores = np.linspace(-1, 1, groups)[:, None, None]
        return cls(pf + stderr * scores * np.sqrt(groups) / scores.std(ddof=1), np.tile(parts, (groups, 1, 1)), hits)

    @classmethod
    def join(cls, pieces: list[Self]) -> Self:
        """The counts of several populations, whose groups are all of one size."""
        groups, parts = (np.concatenate([getattr(piece, name) for piece in pieces]) for name in ("groups", "parts"))
        return cls(groups, parts, np.sum([piece.hits for piece in pieces], axis=0))


class Counter:
    """Counts an event while paths advance, and may be cloned and reweighted in between.

    A lasting failure is counted once, with the weight that its path had at that moment. Counting the failed paths
    that are left at the end would add the noise of every later resampling.
    """

    def __init__(self, event: Event, group: Indices, afresh: bool = False) -> None:
        self._event, self._adds = event, event.is_lasting and not afresh
        self._members = (group[:, None] == np.arange(group.max() + 1)) * (group.max() + 1.0)
        self._before = np.zeros((1 + len(event.limits), len(event.thresholds), len(group)))
        self._total = np.zeros((*self._before.shape[:2], self._members.shape[1]))
        self._hits = np.zeros(len(event.thresholds))
        self._kept: list[tuple[Array, Array]] = []

    def observe(self, seen: Extremes, weight: Array, keep: bool) -> None:
        """Take in the signals (signals, paths) and weights, which sum to 1; `keep` makes this a time of the result."""
        if self._adds or keep:
            failed = self._event.chances(self._event.demands(seen))
            fresh = failed - self._before
            shares = (fresh * weight) @ self._members
            # The weights were divided by their total, so a heavy group's count is judged against its own weight.
            shares -= shares.mean(axis=2, keepdims=True) * (weight @ self._members - 1)
            self._total = self._total * self._adds + shares
            self._hits = self._hits * self._adds + fresh[0] @ (weight > 0)
            self._before = failed if self._adds else self._before
        if keep:
            self._kept.append((self._total[0], self._hits))

    def follow(self, parents: Indices) -> None:
        """Each path is now a clone of its parent."""
        self._before = self._before[..., parents]

    def counts(self) -> Counts:
        """What has been counted."""
        totals, hits = map(np.array, zip(*self._kept, strict=True))
        return Counts(totals.transpose(2, 1, 0), self._total[1:].transpose(2, 1, 0), hits.T)
