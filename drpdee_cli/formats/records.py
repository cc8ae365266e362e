"""Ground-motion records: one component of a file in any layout, in m/s² at an even step."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from drpdee_cli.compute.arrays import Array
from drpdee_cli.errors import InputError
from drpdee_cli.formats.agencies import read_agency_file
from drpdee_cli.formats.channels import Channel, choose
from drpdee_cli.formats.limits import MOST_RECORD_BYTES, MOST_RECORD_POINTS, require_size
from drpdee_cli.formats.record_heading import read_heading
from drpdee_cli.formats.record_text import read_text_record
from drpdee_cli.formats.rows import read_rows
from drpdee_cli.formats.times import ROUNDING, even_step, irregularities, last_of_each_time
from drpdee_cli.formats.units import ACCELERATIONS

# A heading's peak may be that of the record before it was filtered or resampled, and has three decimals at most.
_PEAK_SHARE, _PEAK_ROUNDING = 0.05, 0.001
# Steps such as 1/128 s are printed to three or four digits.
_STEP_ROUNDING = 1e-3


@dataclass(frozen=True)
class Record:
    """A ground acceleration: `values` in m/s², `step` seconds apart, the first at t = 0.

    `points` and `peak` (m/s²) describe the file's own numbers, which are in `unit`. `notes` say what was changed.
    """

    values: Array
    step: float
    unit: str
    points: int
    peak: float
    notes: tuple[str, ...] = ()

    @property
    def scale(self) -> float:
        """Metres per second squared in one of the file's units."""
        return ACCELERATIONS[self.unit]


@np.errstate(all="ignore")  # a value that overflows is refused below
def read_record(
    path: Path,
    unit: str | None = None,
    step: float | None = None,
    grid: float | None = None,
    component: int | str | None = None,
) -> Record:
    """Read a record. `unit`, `step` and `component` are the case's; uneven times are resampled at the step `grid`."""
    require_size(path, MOST_RECORD_BYTES, "record")
    channel, units = _channel(path, step, component)
    if len(channel.values) < 2:
        raise InputError(f"{path}: holds fewer than two values. A record needs at least two.")
    unit = _agreed_unit(path, units, unit)
    values, file_step = channel.values * ACCELERATIONS[unit], channel.step
    points, peak = len(values), float(np.abs(values).max())
    notes = tuple(f"{path.name}: {note}." for note in (*channel.notes, *_peak_notes(channel)))
    if channel.times is not None:
        values, file_step, resampled = _on_even_times(path, channel.times, values, step or grid)
        notes += resampled or _step_notes(path, channel.step, file_step)
    if not (math.isfinite(peak) and np.isfinite(values).all()):
        raise InputError(f"{path}: a value is too large to be an acceleration. Correct it.")
    return Record(values, _agreed_step(path, file_step, step), unit, points, peak, notes)


def _channel(path: Path, step: float | None, component: int | str | None) -> tuple[Channel, tuple[str, ...]]:
    """The chosen component, and the units that the file says it may be in."""
    if channels := read_agency_file(path):
        channel = channels[choose(path, [channel.name for channel in channels], component)]
        return channel, (channel.unit,) if channel.unit else ()
    rows = read_rows(path)
    heading = read_heading(rows)
    channel = read_text_record(rows, heading, step, component)
    declared = channel.unit or heading.unit
    return channel, (declared,) if declared else heading.mentioned


def _peak_notes(channel: Channel) -> tuple[str, ...]:
    found = np.abs(channel.values).max()
    if not channel.peak or abs(found - abs(channel.peak)) <= _PEAK_SHARE * found + _PEAK_ROUNDING:
        return ()
    return (f"its values peak at {found:g}, but its heading says {abs(channel.peak):g}. Check that it is undamaged",)


def _step_notes(path: Path, stated: float | None, of_times: float) -> tuple[str, ...]:
    if stated is None or math.isclose(stated, of_times, rel_tol=ROUNDING):
        return ()
    return (f"{path.name}: its heading gives a step of {stated:g} s, but its times, which were used, {of_times:g} s.",)


def _on_even_times(path: Path, times: Array, values: Array, grid: float | None) -> tuple[Array, float, tuple[str, ...]]:
    faults = irregularities(times)
    distinct = last_of_each_time(times)
    times, values = times[distinct], values[distinct]
    if len(times) < 2:
        raise InputError(f"{path}: all its times are the same. Save them with more digits.")
    even = even_step(times)
    step = even or grid or float(np.median(np.diff(times)))
    if 0 < times[0] <= (1 + ROUNDING) * (times[1] - times[0]) and (even is None or times[0] > (1 - ROUNDING) * step):
        times, values = np.append(0.0, times), np.append(0.0, values)  # the ground is at rest one step before
    elif times[0] != 0:
        faults.append(f"the times start at {times[0]:g} s, which is taken as 0")
    if even is None:
        count = (times[-1] - times[0]) / step + ROUNDING
        if not count < MOST_RECORD_POINTS:
            raise InputError(f"{path}: its times run to {times[-1]:g} s, too far for a step of {step:g} s. Check them.")
        values = np.interp(times[0] + step * np.arange(int(count) + 1), times, values)
    note = f"{path.name}: {'; '.join(faults)}. The record was resampled at an even step of {step:g} s."
    return values, step, (note,) if faults else ()


def _agreed_unit(path: Path, in_file: tuple[str, ...], in_case: str | None) -> str:
    if in_file and in_case and in_case not in in_file:
        stated = " or ".join(in_file)
        raise InputError(
            f"{path}: states the unit {stated}, but excitation.unit is {in_case}. Remove that key, or correct the file."
        )
    if in_case or len(in_file) == 1:
        return in_case or in_file[0]
    cause = f"mentions the units {' and '.join(in_file)}" if in_file else "does not state its unit"
    raise InputError(f"{path}: {cause}. Add excitation.unit to the case: one of {', '.join(ACCELERATIONS)}.")


def _agreed_step(path: Path, in_file: float | None, in_case: float | None) -> float:
    if in_file and in_case and not math.isclose(in_file, in_case, rel_tol=_STEP_ROUNDING):
        raise InputError(f"{path}: has a step of {in_file:g} s, but excitation.step is {in_case:g}. Remove that key.")
    if step := in_file or in_case:
        return step
    raise InputError(f"{path}: does not state its time step. Add excitation.step to the case, in seconds.")
