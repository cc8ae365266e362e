"""The weighted samples that simulate hands to identify."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Annotated, Any, Self

import numpy as np

from drpdee_cli.compute.arrays import Array, Indices, Mask
from drpdee_cli.models.analyser import Histories, SignalRates
from drpdee_cli.reliability import Event, Extremes
from drpdee_cli.reliability.counts import Counter, Counts


@dataclass(frozen=True)
class Ensemble(Histories):
    """Signals of weighted paths. Under splitting a column is a slot, which a path may share with its clones' past."""

    weight: Annotated[Array, "Weight of each path, by time. They sum to about one; amplified paths have none"]
    rate: Annotated[Array, "Each signal's rate of change without white noise, by time, signal and path"]
    acceleration: Annotated[Array, "The rate of that rate, without white noise"]
    diffusion: Annotated[
        Array, "The noise's intensity in the signal if `direct`, else in its rate; by path, or for all"
    ]
    direct: Annotated[Mask, "Whether white noise drives each signal itself, which then needs no second variable"]
    centred: Annotated[Mask, "Whether its last derivative is a central difference, which lacks the diffusion's part"]
    group: Annotated[Indices, "The independent group that each path belongs to"]
    amplified: Annotated[Mask, "Whether each path ran under the amplified load"]
    fallen: Annotated[
        Mask | None, "Whether each slot's path has collapsed, by time. It takes over from `collapsed`"
    ] = None

    @cached_property
    def standing(self) -> Mask:
        """(times, paths) Whether each path has yet to collapse."""
        return self.t[:, None] < self.collapsed if self.fallen is None else ~self.fallen

    @cached_property
    def extremes(self) -> Extremes:
        return Extremes(self.value, self.high, self.low, None if self.standing.all() else ~self.standing)

    @classmethod
    def of(cls, seen: Histories, rates: SignalRates, weight: Array, group: Indices, centred: bool = False) -> Self:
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
    def join(cls, pieces: list[Self]) -> Self:
        """The paths of all the pieces side by side, with their weights as they are."""
        joined: dict[str, Any] = {}
        if any(piece.fallen is not None for piece in pieces):
            joined["fallen"] = ~np.hstack([piece.standing for piece in pieces])
        for name in (field.name for field in fields(cls) if field.name != "fallen"):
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
