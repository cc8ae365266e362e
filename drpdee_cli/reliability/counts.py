"""Weighted counts of failures, kept by independent groups of paths so that their scatter gives the error."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from drpdee_cli.compute.arrays import Array, Indices
from drpdee_cli.reliability.events import Event
from drpdee_cli.sampling.ensemble import Ensemble

SKEW = 1.5  # times a count's relative variance, added to the logarithm of its interval's upper end


@dataclass(frozen=True)
class Counts:
    """One event's failures.

    Attributes:
        groups: (groups, thresholds, times) Each group's estimate of the probability, linearised, so perhaps negative.
        parts: (groups, thresholds, parts) The same for each part at the end.
        hits: (thresholds, times) How many paths had failed, whatever their weights.
    """

    groups: Array
    parts: Array
    hits: Array

    @property
    def pf(self) -> Array:
        """(thresholds, times) The estimate."""
        return np.asarray(self.groups.mean(axis=0))

    @property
    def stderr(self) -> Array:
        """(thresholds, times) Its standard error."""
        return np.asarray(self.groups.std(axis=0, ddof=1) / np.sqrt(len(self.groups)))

    @classmethod
    def join(cls, pieces: list[Counts]) -> Counts:
        """The counts of several populations, whose groups are all of one size."""
        groups, parts = (np.concatenate([getattr(piece, name) for piece in pieces]) for name in ("groups", "parts"))
        return cls(groups, parts, np.sum([piece.hits for piece in pieces], axis=0))


def interval_factors(error: Array, groups: int) -> tuple[Array, Array]:
    """What to divide and to multiply a weighted count by for its 90% interval, from its relative standard error.

    It is Student's interval on the logarithm. A few large weights make a count skewed: it is usually low, and then its
    scatter is too small as well, so the upper end gets more.
    """
    error = np.minimum(error, 1.5)
    factor = np.exp(stdtrit(groups - 1, 0.95) * error)
    return factor, factor * np.exp(SKEW * error**2)


class Counter:
    """Counts an event while paths advance, and may be cloned and reweighted in between.

    A lasting failure is counted once, with the weight that its path had at that moment. Counting the failed paths
    that are left at the end would add the noise of every later resampling.
    """

    def __init__(self, event: Event, group: Indices, afresh: bool = False) -> None:
        self._event, self._adds = event, event.is_lasting and not afresh
        self._members = (group[:, None] == np.arange(group.max() + 1)) * (group.max() + 1.0)
        self._before = np.zeros((1 + len(event.parts), len(event.thresholds), len(group)))
        self._total = np.zeros((*self._before.shape[:2], self._members.shape[1]))
        self._hits = np.zeros(len(event.thresholds))
        self._kept: list[tuple[Array, Array]] = []

    def observe(self, value: Array, high: Array, low: Array, weight: Array, keep: bool) -> None:
        """Take in the signals (signals, paths) and weights, which sum to 1; `keep` makes this a time of the result."""
        if self._adds or keep:
            failed = self._event.failed(value, high, low)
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


def count(ensemble: Ensemble, event: Event) -> Counts:
    """Count an event on recorded samples, with each time's own weights."""
    counter = Counter(event, ensemble.group, afresh=True)
    for seen in zip(ensemble.value, ensemble.high, ensemble.low, ensemble.weight, strict=True):
        counter.observe(*seen, keep=True)
    return counter.counts()
