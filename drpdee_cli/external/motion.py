"""One analysis's results on the case's time grid."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from drpdee_cli.compute.arrays import Array
from drpdee_cli.errors import InputError
from drpdee_cli.external.divergence import diverges_at
from drpdee_cli.external.setup import OUTPUTS
from drpdee_cli.formats.selection import Traces
from drpdee_cli.formats.times import ROUNDING, even_step, irregularities, last_of_each_time

# A motion from rest is, after one step, no larger than its next few changes; a structure under its own weight may be.
_FIRST_STEPS, _DISPLACED = 8, 2.0
# Analyses that the first release kept have this note, of what is ordinary.
_FORMER_NOTE = "the times start after 0"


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

    @classmethod
    def judged(cls, quantities: dict[str, Array], fault: str, notes: Iterable[str], step: float) -> Self:
        """The motion of these results, which has failed from where it diverges, if it does."""
        displacement = quantities["displacement"]
        kept = tuple(note for note in dict.fromkeys(notes) if note != _FORMER_NOTE)
        if (onset := diverges_at(displacement)) is None:
            return cls(quantities, fault, kept)
        peak, before = np.abs(displacement).max(), np.abs(displacement[:onset]).max(initial=0.0)
        cause = f"it diverges from t = {onset * step:g} s: its displacement grows from {before:.2g} to {peak:.2g}"
        return cls({name: values[:onset] for name, values in quantities.items()}, cause, kept)


@dataclass(frozen=True)
class Piece:
    """Some dofs of one quantity, with the file that they came from and the factor on them."""

    file: Path
    traces: Traces
    scale: float


@np.errstate(over="ignore", invalid="ignore")  # a path that diverges may overflow
def on_grid(pieces: dict[str, list[Piece]], grid: TimeGrid, dofs: int) -> Motion:
    """Join the pieces of each quantity at the grid's times, as far as all of them reach."""
    quantities, notes = {}, []
    for quantity, parts in pieces.items():
        found = sum(part.traces.values.shape[1] for part in parts)
        if found != dofs and quantity != OUTPUTS:
            raise InputError(
                f"{parts[0].file}: gives {found} series of {quantity}, but model.dofs is {dofs}. "
                f"Set model.dofs, or choose with model.{quantity}.columns."
            )
        moved = [_resampled(part, grid) for part in parts]
        reached = min(len(values) for values, _ in moved)
        joined = np.hstack([v[:reached] * part.scale for (v, _), part in zip(moved, parts, strict=True)])
        quantities[quantity] = joined[: _finite_rows(joined)]
        notes += [note for _, found_notes in moved for note in found_notes]
    reached = min(map(len, quantities.values()))
    quantities.setdefault("displacement", np.zeros((reached, 0)))
    fault = "" if reached > grid.steps else f"its results end at t = {max(reached - 1, 0) * grid.step:g} s"
    return Motion.judged({name: values[:reached] for name, values in quantities.items()}, fault, notes, grid.step)


def _finite_rows(values: Array) -> int:
    finite = np.asarray(np.isfinite(values).all(axis=1))
    return len(finite) if finite.all() else int(np.argmin(finite))


def _resampled(piece: Piece, grid: TimeGrid) -> tuple[Array, list[str]]:
    traces = piece.traces
    count = _finite_rows(traces.values)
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
    step = even_step(times)
    if step and abs(step / grid.step - 1) > 1e-3:
        notes.append(f"the step is {step:g} s")
    if times[0] > slack:
        if times[0] > max(grid.step, 2 * np.diff(times).max()) + slack:
            raise InputError(
                f"{piece.file}: the results start at t = {times[0]:g} s, but the load starts at 0. "
                "Reset the solver's clock before the dynamic analysis (in OpenSees, loadConst -time 0.0)."
            )
        if times[0] > max(grid.step, step or times[1] - times[0]) + slack:
            notes.append(f"the times start at {times[0]:g} s")
        times, values = np.append(0.0, times), np.vstack([_at_rest(values), values])
    wanted = grid.times[grid.times <= times[-1] + slack]
    return np.column_stack([np.interp(wanted, times, series) for series in values.T]), notes


def _at_rest(values: Array) -> Array:
    """(series,): the state at t = 0 of `values` that start a step later. It is zero, unless they start displaced."""
    changes = np.abs(np.diff(values[: _FIRST_STEPS + 1], axis=0)).max(axis=0)
    return np.where(np.abs(values[0]) > _DISPLACED * changes, values[0], 0.0)
