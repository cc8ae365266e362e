"""What counts as failure, in the form in which samplers aim at it and count it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from drpdee_cli.compute.arrays import Array


@dataclass(frozen=True)
class Part:
    """The largest of some signals, on one side or both, either so far or at the moment.

    Attributes:
        capacity: What its demand is divided by: its threshold within a system, and otherwise 1.
        resistance: For a random threshold, the probability that a demand reaches it; `capacity` is then a high value.
    """

    signals: tuple[int, ...]
    side: str
    at_end: bool
    capacity: float = 1.0
    resistance: Callable[[Array], Array] | None = None

    def demand(self, value: Array, high: Array, low: Array) -> Array:
        """(..., paths) The extreme on the side that fails, from arrays (..., signals, paths)."""
        high, low = (a[..., self.signals, :] for a in ((value, value) if self.at_end else (high, low)))
        outward = np.maximum(high, -low) if self.side == "both" else high if self.side == "upper" else -low
        return np.asarray(outward.max(axis=-2))


@dataclass(frozen=True)
class Event:
    """Any or all of some parts reaching each of the rising `thresholds`. With none, only a density is wanted."""

    name: str
    parts: tuple[Part, ...]
    thresholds: Array
    all_of: bool = False

    @property
    def is_lasting(self) -> bool:
        """Whether a path that has failed stays failed."""
        return not any(part.at_end for part in self.parts)

    def join(self, ratios: list[Array]) -> Array:
        """The event's ratio of demand to capacity, from its parts'."""
        return np.asarray(np.min(ratios, axis=0) if self.all_of else np.max(ratios, axis=0))

    def demand(self, value: Array, high: Array, low: Array) -> Array:
        """(..., paths) What is held against the thresholds, from arrays (..., signals, paths)."""
        return self.join([part.demand(value, high, low) / part.capacity for part in self.parts])

    def failed(self, value: Array, high: Array, low: Array) -> Array:
        """(1 + parts, thresholds, paths) The probability that the event, and each part, has failed on each path."""
        chances = np.empty((1 + len(self.parts), len(self.thresholds), value.shape[-1]))
        whole = chances[0]
        whole[:] = self.all_of
        for row, part in zip(chances[1:], self.parts, strict=True):
            demand = part.demand(value, high, low)
            row[:] = part.resistance(demand) if part.resistance else demand >= part.capacity * self.thresholds[:, None]
            whole[:] = whole * row if self.all_of else whole + (1 - whole) * row
        return chances
