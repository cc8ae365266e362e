"""Ground-motion records: PEER AT2, ESM, columns of time and acceleration, or bare values."""

import math
import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from drpdee_cli.compute.arrays import Array
from drpdee_cli.errors import InputError
from drpdee_cli.formats.record_heading import UNITS, Heading, read_heading, unit_in_label
from drpdee_cli.formats.rows import Rows, read_rows
from drpdee_cli.formats.tables import NumberTable, as_table, bare_name, cut_short
from drpdee_cli.formats.times import ROUNDING, even_step, irregularities, last_of_each_time, require_forward

_MOST_POINTS = 50_000_000  # 400 MB; more comes of a wrong time or step
_ROWS_THAT_SHOW_A_TREND = 20  # fewer accelerations may rise steadily by chance, and pass for times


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
        return UNITS[self.unit]


@dataclass(frozen=True)
class _Series:
    values: Array
    times: Array | None = None
    unit: str | None = None


def read_record(path: Path, unit: str | None = None, step: float | None = None, grid: float | None = None) -> Record:
    """Read a record. `unit` and `step` are the case's; uneven times are resampled at the step `grid`, if given."""
    rows = read_rows(path)
    heading = read_heading(rows)
    series = _series(rows, replace(heading, step=heading.step or step))
    if len(series.values) < 2:
        raise InputError(f"{path}: holds a single value. A record needs at least two.")
    unit = _agreed_unit(path, series.unit or heading.unit, unit)
    values = series.values * UNITS[unit]
    points, peak = len(values), float(np.abs(values).max())
    if series.times is None:
        return Record(values, _agreed_step(path, heading.step, step), unit, points, peak)
    values, file_step, notes = _on_even_times(path, series.times, values, step or grid)
    return Record(values, _agreed_step(path, file_step, step), unit, points, peak, notes)


def _series(rows: Rows, heading: Heading) -> _Series:
    """The record's values, from one column or from all the numbers row by row."""
    width = int(rows.counts[0])
    if width > 1 and len(rows.values) != heading.points and (table := _table_of_columns(rows, heading)):
        series = _from_columns(table)
        _require_count(rows.path, len(series.values), heading)
        table.require_whole()
        return series
    values = rows.values
    if heading.points and 0 < len(values) - heading.points < width and not values[heading.points :].any():
        values = values[: heading.points]  # some programs fill the last line with zeros
    _require_count(rows.path, len(values), heading)
    if rows.cut:
        raise cut_short(rows.path, int(rows.lines[-1]))
    _require_full_lines(rows, counted=heading.points is not None)
    if width > 1:
        return _Series(values)
    table = as_table(rows)
    if table.time_column() is not None or (len(values) >= _ROWS_THAT_SHOW_A_TREND and even_step(values)):
        raise InputError(f"{rows.path}: holds times but no accelerations. Save both columns.")
    return _Series(values, unit=unit_in_label(rows.path, table.labels[0]))


def _table_of_columns(rows: Rows, heading: Heading) -> NumberTable | None:
    """The rows as a table if their columns are different things, or None if they are one series, wrapped."""
    if (rows.counts[:-1] != rows.counts[0]).any() and rows.counts[0] > 2 and rows.dialect.separator is None:
        return None
    table = as_table(rows)
    values = table.values
    if _has_named_columns(table, rows, heading):
        return table
    if values.shape[1] == 2:
        in_columns = heading.step is None or any(map(_rises, values.T)) or _are_components(values)
    elif len(values) >= _ROWS_THAT_SHOW_A_TREND:
        in_columns = _rises(values[:, 0]) or _are_components(values)
    else:
        in_columns = len(values) >= 3 and even_step(values[:, 0]) is not None
    return table if in_columns else None


def _has_named_columns(table: NumberTable, rows: Rows, heading: Heading) -> bool:
    if table.time_column() is not None or table.values.shape[1] < rows.counts[0]:
        return heading.points is None or _rises(table.values[:, table.time_column() or 0])
    # Between spaces, a title may happen to have as many words as there are columns.
    return rows.dialect.separator is not None and any(map(_names_acceleration, table.names))


def _rises(values: Array) -> bool:
    """Whether a column looks like times, allowing for a few faults that are reported later."""
    return len(values) > 1 and bool(np.mean(np.diff(values) >= 0) >= 0.75) and values.max() > values.min()


def _are_components(values: Array) -> bool:
    """Whether the numbers follow on more smoothly down the columns than along the rows."""
    return len(values) > 2 and bool(
        np.abs(np.diff(values, axis=1)).mean() > 1.3 * np.abs(np.diff(values, axis=0)).mean()
    )


def _names_acceleration(name: str) -> bool:
    return bool(re.search(r"\b(?:acc|ace|beschl|ag?\b)", bare_name(name).replace("_", " ")))


def _from_columns(table: NumberTable) -> _Series:
    columns = list(range(table.values.shape[1]))
    time = table.time_column()
    if time is None:
        time = next((column for column in columns[:2] if _rises(table.values[:, column])), None)
    if time is None and len(columns) == 2 and not any(table.names) and table.values[:, 0].min() >= 0:
        time = 0  # not rising, which is reported with its line
    others = [column for column in columns if column != time]
    if len(others) > 1:
        others = [column for column in others if not np.isnan(table.values[:, column]).all()]
        others = [column for column in others if _names_acceleration(table.names[column])] or others
    if len(others) != 1:
        raise InputError(
            f"{table.path}: has {len(others)} columns that could be the acceleration. "
            "Keep one beside the times, or head just one of them 'acceleration'."
        )
    table.require_finite(others)
    times = None if time is None else table.seconds(time)
    if times is not None:
        require_forward(times, lambda row: f"{table.path}, line {table.lines[row]}")
    return _Series(table.values[:, others[0]], times, unit_in_label(table.path, table.labels[others[0]]))


def _require_count(path: Path, count: int, heading: Heading) -> None:
    if heading.points is not None and count != heading.points:
        cause = "the file is cut short" if count < heading.points else "it may hold more than one series"
        raise InputError(
            f"{path}: holds {count} values but its heading says {heading.points}: {cause}. Fetch or save it again."
        )


def _require_full_lines(rows: Rows, counted: bool) -> None:
    """Refuse a gap, which would shift every later value in time. A count in the heading vouches for short lines."""
    if (bad := np.flatnonzero(~np.isfinite(rows.values))).size:
        line = rows.lines[np.searchsorted(np.cumsum(rows.counts), bad[0], side="right")]
        raise InputError(f"{rows.path}, line {line}: a value is empty or not a finite number. Fill it in.")
    uneven = np.append(rows.counts[:-1] != rows.counts[0], rows.counts[-1] > rows.counts[0])
    if uneven.any() and not counted:
        row = int(np.argmax(uneven))
        raise InputError(
            f"{rows.path}, line {rows.lines[row]}: has {rows.counts[row]} values where line {rows.lines[0]} has "
            f"{rows.counts[0]}. Only the last line may be short; start a line that is a title with #."
        )


def _on_even_times(path: Path, times: Array, values: Array, grid: float | None) -> tuple[Array, float, tuple[str, ...]]:
    faults = irregularities(times)
    distinct = last_of_each_time(times)
    times, values = times[distinct], values[distinct]
    if len(times) < 2:
        raise InputError(f"{path}: all its times are the same. Save them with more digits.")
    file_step = even_step(times)
    step = file_step or grid or float(np.median(np.diff(times)))
    if 0 < times[0] <= (1 + ROUNDING) * (times[1] - times[0]) and (
        file_step is None or times[0] > (1 - ROUNDING) * step
    ):
        faults.append(f"the times start at {times[0]:g} s, so the ground is taken to be at rest at 0")
        times, values = np.append(0.0, times), np.append(0.0, values)
    elif times[0] != 0:
        faults.append(f"the times start at {times[0]:g} s, which is taken as 0")
    if file_step is None:
        count = (times[-1] - times[0]) / step + ROUNDING
        if not count < _MOST_POINTS:
            raise InputError(f"{path}: its times run to {times[-1]:g} s, too far for a step of {step:g} s. Check them.")
        values = np.interp(times[0] + step * np.arange(int(count) + 1), times, values)
    note = f"{path.name}: {'; '.join(faults)}. The record was resampled at an even step of {step:g} s."
    return values, step, (note,) if faults else ()


def _agreed_unit(path: Path, in_file: str | None, in_case: str | None) -> str:
    if in_file and in_case and in_file != in_case:
        raise InputError(f"{path}: states the unit {in_file}, but excitation.unit is {in_case}. Remove that key.")
    if unit := in_file or in_case:
        return unit
    raise InputError(f"{path}: does not state its unit. Add excitation.unit to the case: g, m/s2 or cm/s2.")


def _agreed_step(path: Path, in_file: float | None, in_case: float | None) -> float:
    if in_file and in_case and not math.isclose(in_file, in_case, rel_tol=1e-3):
        raise InputError(f"{path}: has a step of {in_file:g} s, but excitation.step is {in_case:g}. Remove that key.")
    if step := in_file or in_case:
        return step
    raise InputError(f"{path}: does not state its time step. Add excitation.step to the case, in seconds.")
