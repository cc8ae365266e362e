"""Every rise of a path's peak, with the weight that it had then, from which failures can be counted at any level.

Split paths need this. One that has passed its peak is soon dropped, so the paths that are left at the end tell little
of a level that was not counted on the way.
"""

from dataclasses import dataclass, fields
from typing import Annotated, Any, Self

import numpy as np

from drpdee_cli.compute.arrays import Array, Indices
from drpdee_cli.reliability.counts import Counts
from drpdee_cli.reliability.events import Event, Extremes


@dataclass(frozen=True)
class Rises:
    """Of one response. Arrays are (rises,)."""

    time: Annotated[Indices, "Index of the first recorded time that each rise has happened by"]
    group: Annotated[Indices, "The independent group of its path"]
    part: Annotated[Indices, "The storey that rose highest, from 0"]
    weight: Annotated[Array, "The weight of its path at that moment"]
    before: Annotated[Array, "The peak before it"]
    after: Annotated[Array, "The peak after it"]

    @classmethod
    def join(cls, pieces: list[Self], groups: int) -> Self:
        """Of equal populations, which have so many groups each."""
        joined = {field.name: np.concatenate([getattr(piece, field.name) for piece in pieces]) for field in fields(cls)}
        joined["group"] = np.concatenate([piece.group + groups * place for place, piece in enumerate(pieces)])
        return cls(**joined | {"weight": joined["weight"] / len(pieces)})

    def level_passed_by(self, paths: int) -> float:
        """The highest level that so many paths passed; 0 if there is none."""
        levels = np.sort(self.after[np.isfinite(self.after)])
        passed = np.searchsorted(np.sort(self.before), levels) - np.searchsorted(np.sort(self.after), levels)
        return float(levels[passed >= paths].max(initial=0.0))

    def count(self, levels: Array, like: Counts) -> Counts:
        """The counts at some levels, with the groups, times and parts of those at the thresholds."""
        groups, times, parts = len(like.groups), like.hits.shape[1], like.parts.shape[2]
        sums, shares, hits = (
            np.zeros((groups, len(levels), times)),
            np.zeros((groups, len(levels), parts)),
            np.zeros((len(levels), times)),
        )
        rise, level = np.nonzero((self.before[:, None] < levels) & (self.after[:, None] >= levels))
        np.add.at(sums, (self.group[rise], level, self.time[rise]), groups * self.weight[rise])
        np.add.at(shares, (self.group[rise], level, self.part[rise]), groups * self.weight[rise])
        np.add.at(hits, (level, self.time[rise]), 1)
        return Counts(sums.cumsum(axis=2), shares, hits.cumsum(axis=1))


class RiseLog:
    """Writes down a lasting event's rises while paths advance. `group` is (paths,)."""

    def __init__(self, event: Event, group: Indices) -> None:
        self._event, self._group, self._peak = event, group, np.zeros(len(group))
        self._rows: list[tuple[Any, ...]] = []

    def observe(self, seen: Extremes, weight: Array, time: int) -> None:
        """Take in the signals (signals, paths) and the weights, at or just before the recorded `time`."""
        demands = np.array(self._event.demands(seen))
        peak = demands.max(axis=0)
        rose = np.flatnonzero(peak > self._peak)
        where = np.full(len(rose), time), self._group[rose], demands[:, rose].argmax(axis=0)
        self._rows.append((*(np.asarray(part, np.int32) for part in where), weight[rose], self._peak[rose], peak[rose]))
        self._peak = peak

    def follow(self, parents: Indices) -> None:
        """Each path is now a clone of its parent."""
        self._peak = self._peak[parents]

    def rises(self) -> Rises:
        """All that was written down."""
        return Rises(*(np.concatenate(column) for column in zip(*self._rows, strict=True)))
