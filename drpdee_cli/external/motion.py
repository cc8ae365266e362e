"""One analysis's results on the case's time grid."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from drpdee_cli.compute.arrays import Array
from drpdee_cli.errors import InputError
from drpdee_cli.formats.histories import Traces
from drpdee_cli.formats.times import ROUNDING, even_step, irregularities, last_of_each_time


@dataclass(frozen=True)
class TimeGrid:
    """The case's times: 0, step, ..., steps × step."""

    step: float
    steps: int

    @property
    def times(self) -> Array:
        """(steps + 1,)"""
        return self.step * np.arange(self.steps + 1, dtype=np.float64)


@dataclass(frozen=True)
class Motion:
    """Arrays (reached, dofs) of each quantity that was recorded, at the first `reached` times of the grid.

    `fault` says why the analysis did not reach the end, and is empty if it did. `notes` say how it was resampled.
    """

    quantities: dict[str, Array]
    fault: str = ""
    notes: tuple[str, ...] = ()

    @property
    def reached(self) -> int:
        """How many of the grid's times have values."""
        return len(self.quantities["displacement"])

    @classmethod
    def absent(cls, dofs: int, fault: str) -> Self:
        """An analysis that left nothing to read."""
        return cls({"displacement": np.zeros((0, dofs))}, fault)


@dataclass(frozen=True)
class Piece:
    """Some dofs of one quantity, with the file that they came from and the factor on them."""

    file: Path
    traces: Traces
    scale: float


def on_grid(pieces: dict[str, list[Piece]], grid: TimeGrid, dofs: int) -> Motion:
    """Join the pieces of each quantity at the grid's times, as far as all of them reach."""
    quantities, notes = {}, []
    for quantity, parts in pieces.items():
        found = sum(part.traces.values.shape[1] for part in parts)
        if found != dofs:
            raise InputError(
                f"{parts[0].file}: gives {found} series of {quantity}, but model.dofs is {dofs}. "
                f"Set model.dofs, or choose with model.{quantity}.columns."
            )
        moved = [_resampled(part, grid) for part in parts]
        reached = min(len(values) for values, _ in moved)
        quantities[quantity] = np.hstack([v[:reached] * part.scale for (v, _), part in zip(moved, parts, strict=True)])
        notes += [note for _, found_notes in moved for note in found_notes]
    reached = min(map(len, quantities.values()))
    fault = "" if reached > grid.steps else f"its results end at t = {max(reached - 1, 0) * grid.step:g} s"
    return Motion({name: values[:reached] for name, values in quantities.items()}, fault, tuple(dict.fromkeys(notes)))


def _resampled(piece: Piece, grid: TimeGrid) -> tuple[Array, list[str]]:
    traces = piece.traces
    finite = np.asarray(np.isfinite(traces.values).all(axis=1))
    count = len(finite) if finite.all() else int(np.argmin(finite))
    times, values = traces.times[:count], traces.values[:count]
    if count < 2 or times[-1] == times[0]:
        return values[:0], []
    slack = ROUNDING * grid.step
    shared = min(count, grid.steps + 1)
    if np.abs(times[:shared] - grid.times[:shared]).max() <= slack:
        return values[:shared], []
    notes = irregularities(times)
    distinct = last_of_each_time(times)
    times, values = times[distinct], values[distinct]
    printed_step = even_step(times)
    if printed_step and abs(printed_step / grid.step - 1) > 1e-3:
        notes.append(f"the step is {printed_step:g} s")
    if times[0] > slack:
        if times[0] > max(grid.step, 2 * np.diff(times).max()) + slack:
            raise InputError(
                f"{piece.file}: the results start at t = {times[0]:g} s, but the load starts at 0. "
                "Reset the solver's clock before the dynamic analysis (in OpenSees, loadConst -time 0.0)."
            )
        notes.append("the times start after 0")
    wanted = grid.times[grid.times <= times[-1] + slack]
    return np.column_stack([np.interp(wanted, times, series) for series in values.T]), notes
