"""The weighted samples that simulate hands to identify."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from drpdee_cli.compute.arrays import Array, Indices, Mask
from drpdee_cli.models.analyser import Histories, SignalRates
from drpdee_cli.reliability.counts import Counter, Counts
from drpdee_cli.reliability.events import Event


@dataclass(frozen=True)
class Ensemble(Histories):
    """Signals of weighted paths. Under splitting a column is a slot, which a path may share with its clones' past.

    Attributes:
        weight: (times, paths) Each row sums to about one. Amplified paths have none.
        rate: (times, signals, paths) Its rate of change, without white noise.
        acceleration: (times, signals, paths) The rate of `rate`, likewise.
        diffusion: (times, signals, paths or 1) The white noise's intensity: in the value if `direct`, else in `rate`.
        direct: (signals,) Whether white noise drives the value itself, which then needs no second variable.
        centred: (signals,) Whether the last derivative is a central difference. That leaves out the diffusion's part
            of the drift, which identify restores.
        group: (paths,) Groups, numbered from 0, are independent of one another.
        amplified: (paths,) Whether the path ran under a stronger load.
    """

    weight: Array
    rate: Array
    acceleration: Array
    diffusion: Array
    direct: Mask
    centred: Mask
    group: Indices
    amplified: Mask

    @classmethod
    def of(cls, seen: Histories, rates: SignalRates, weight: Array, group: Indices, centred: bool = False) -> Ensemble:
        """Paths under the true load. Single precision suffices."""
        tracks = seen.value, seen.high, seen.low, *rates[:3]
        single: list[Any] = [np.asarray(track, np.float32) for track in tracks]
        value, high, low, rate, acceleration, diffusion = single
        flags = rates.direct, np.full(len(rates.direct), centred), group, np.zeros(len(group), bool)
        return cls(seen.t, value, high, low, seen.collapsed, weight, rate, acceleration, diffusion, *flags)

    def count(self, event: Event) -> Counts:
        """Count an event, with each time's own weights."""
        counter = Counter(event, self.group, afresh=True)
        for time, weight in enumerate(self.weight):
            counter.observe(self.extremes.at(time), weight, keep=True)
        return counter.counts()

    @classmethod
    def join(cls, pieces: list[Ensemble]) -> Ensemble:
        """The paths of all the pieces side by side, with their weights as they are."""
        joined = {}
        for name in (field.name for field in fields(cls)):
            arrays = [getattr(piece, name) for piece in pieces]
            shared = name == "diffusion" and arrays[0].shape[-1] == 1 and _all_equal(arrays)
            if shared or name in ("t", "direct", "centred") or len(pieces) == 1:
                joined[name] = arrays[0]
            else:
                sized = (
                    np.broadcast_to(a, (*a.shape[:-1], len(p.collapsed))) for a, p in zip(arrays, pieces, strict=True)
                )
                joined[name] = np.concatenate(list(sized), axis=-1)
        return cls(**joined)


def _all_equal(arrays: list[Array]) -> bool:
    return all(np.array_equal(array, arrays[0]) for array in arrays)
