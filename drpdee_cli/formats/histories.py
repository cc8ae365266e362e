"""Response histories in a solver's output: of one analysis, or of many in one file."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from drpdee_cli.compute.arrays import Array
from drpdee_cli.errors import InputError
from drpdee_cli.formats import clock
from drpdee_cli.formats.arrays import ArrayFile, open_arrays
from drpdee_cli.formats.history_units import in_case_unit, unit_of_labels, unit_of_title
from drpdee_cli.formats.rows import Rows, read_rows
from drpdee_cli.formats.selection import SeriesChoice, Traces
from drpdee_cli.formats.tables import NumberTable, as_table, bare_name, is_time_name
from drpdee_cli.formats.times import counts_up
from drpdee_cli.formats.units import MotionUnit, motion_unit

__all__ = ["SeriesChoice", "Traces", "read_analysis", "read_paths"]

_PATH_NAME = re.compile(r"(?:path|run|sample|id|index|case|seed|reali[sz]ation).*", re.IGNORECASE)
_STATISTIC = re.compile(r"mean|average|avg|median|std|stdev|sd|max|min|maximum|minimum|rms|envelope")


@np.errstate(all="ignore")  # a diverged path overflows, and is dealt with once it has been read
def read_analysis(path: Path, selection: SeriesChoice, rows: Callable[[Path], Rows] = read_rows) -> Traces:
    """The output of one analysis: each series is a degree of freedom. `rows` may remember a file that it has read."""
    arrays = open_arrays(path)
    if arrays is None:
        return _in_columns(rows(path), selection)
    values, times, unit = _arrays(arrays, selection)
    if values.ndim > 2:
        raise InputError(f"{path}: the array has the shape {values.shape}. One analysis needs (times, dofs).")
    traces = _oriented(path, values.reshape(len(values), -1), times, selection, longer_is_time=True)
    return _converted(path, traces, unit, selection)


@np.errstate(all="ignore")
def read_paths(path: Path, selection: SeriesChoice, dofs: int) -> list[Traces]:
    """A file of many analyses, as one `Traces` for each of its degrees of freedom: each series is a path."""
    arrays = open_arrays(path)
    if arrays is None:
        return [_paths_in_text(read_rows(path), selection)]
    values, times, unit = _arrays(arrays, selection)
    if values.ndim <= 2:
        values = values.reshape(1, len(values), -1)
    else:
        axes = [axis for axis, length in enumerate(values.shape) if length == dofs]
        if values.ndim > 3 or not axes or (len(axes) > 1 and dofs > 1):
            raise InputError(
                f"{path}: the array has the shape {values.shape}, in which no one axis is the model's {dofs} dofs. "
                "Set model.dofs, or save one array for each dof and list them."
            )
        values = np.moveaxis(values, axes[-1], 0)
    return [_converted(path, _oriented(path, layer, times, selection), unit, selection) for layer in values]


def _converted(path: Path, traces: Traces, unit: MotionUnit | None, selection: SeriesChoice) -> Traces:
    return replace(traces, values=in_case_unit(path, traces.values, [unit], selection))


def _table(rows: Rows) -> NumberTable:
    table = as_table(rows)
    _refuse_envelope(table)
    first, count = table.values[0], table.values.shape[1]
    # A data frame with no names heads its columns 0, 1, 2, which reads as a row of numbers.
    if count > 2 and len(table.values) > 1 and not any(table.names) and (first == np.arange(count)).all():
        return replace(table, values=table.values[1:], lines=table.lines[1:])
    return table


def _refuse_envelope(table: NumberTable) -> None:
    """An envelope recorder writes three rows. With -time, each value has the time at which it was reached before it."""
    if len(table.values) != 3:
        return
    least, greatest, largest = table.values
    extremes = (least <= greatest) & (largest == np.maximum(np.abs(least), np.abs(greatest)))
    repeats = (largest == least) | (largest == greatest)
    timed = len(least) % 2 == 0 and extremes[1::2].all() and repeats[::2].all() and (table.values[:, ::2] >= 0).all()
    if (timed or extremes.all()) and (least < greatest)[slice(1, None, 2) if timed else slice(None)].any():
        raise InputError(
            f"{table.path}: is an OpenSees envelope (least, greatest, largest absolute), not a history. Use a `Node` "
            "recorder in place of `EnvelopeNode`."
        )


def _in_columns(rows: Rows, selection: SeriesChoice, table: NumberTable | None = None) -> Traces:
    table = table or _table(rows)
    time = _time_column(table, selection)
    columns = [table.column(key) for key in selection.columns or []] or _response_columns(table, time)
    if not columns or time in columns:
        raise InputError(
            f"{table.path}: column {table.numbers[time or 0]} is taken as the times, so it cannot be the values too. "
            "If the file has no times (an OpenSees recorder without -time), give its step in the case."
        )
    values = _columns(table.values, columns)
    _refuse_gaps(values, table.place)
    if time is not None:
        times = clock.seconds(table.seconds(time), table.names[time], selection, table.path, table.place)
    elif not selection.columns and clock.looks_like_times(values[:, 0], selection):
        number = table.numbers[columns[0]]
        raise InputError(f"{table.path}: column {number} rises like times. Say `time: {number}`, or list the columns.")
    else:
        times = clock.implied_times(table.path, len(values), selection)
    units = [unit_of_labels(table.labels[column]) for column in columns]
    if not any(map(unit_of_labels, table.labels)):
        units = [unit_of_title(rows.heading)]
    return Traces(times, in_case_unit(table.path, values, units, selection))


def _time_column(table: NumberTable, selection: SeriesChoice) -> int | None:
    """The column of the times or of the steps' numbers. Where the case gives a `step`, it has to show itself."""
    if selection.time is not None and selection.time is not False:
        return table.column(selection.time)
    if (named := table.time_column()) is not None:
        return named
    if not selection.untimed:
        return 0
    asked = [table.column(key) for key in selection.columns or []]
    leading = [column for column in range(min(2, table.values.shape[1] - 1)) if column not in asked]
    if 0 not in leading:
        return None
    counted = clock.is_counter(table.values[:, 0], table.names[0])
    timed = (
        column for column in leading[: 1 + counted] if clock.holds_stated_times(table.values[:, column], selection)
    )
    return next(timed, 0 if counted else None)


def _response_columns(table: NumberTable, time: int | None) -> list[int]:
    """All the columns but those of times and of step numbers."""
    values = table.values
    columns = [column for column in range(values.shape[1]) if column != time]
    if time is not None:
        # Analyses that were pasted side by side each bring their times.
        pasted = time == 0 and len(columns) % 2 == 1 and all(np.array_equal(one, values[:, 0]) for one in values.T[::2])
        columns = [column for column in columns if not (pasted and column % 2 == 0)]
        if again := [column for column in columns if any(map(is_time_name, table.labels[column]))]:
            if not all(np.array_equal(values[:, column], values[:, time]) for column in again):
                raise InputError(f"{table.path}: has several columns of times that differ. Give each its own file.")
            columns = [column for column in columns if column not in again]
    # After the times, only its name tells step numbers from a response.
    if (
        len(columns) > 1
        and clock.is_counter(values[:, columns[0]], name := table.names[columns[0]])
        and (columns[0] == 0 or clock.names_counter(name))
    ):
        del columns[0]
    return columns


def _columns(values: Array, columns: list[int]) -> Array:
    """Some columns, without a copy where they are neighbours, since the table may be most of the memory in use."""
    if columns == list(range(columns[0], columns[-1] + 1)):
        return values[:, columns[0] : columns[-1] + 1]
    return values[:, columns]


def _paths_in_text(rows: Rows, selection: SeriesChoice) -> Traces:
    traces = _numbered_rows(rows, selection) if selection.paths_in != "columns" else None
    if traces is None and selection.paths_in != "rows" and _has_paths_in_columns(table := _table(rows), selection):
        _refuse_statistics(table, selection)
        return _in_columns(rows, selection, table)
    traces = traces or _paths_in_rows(as_table(rows, pad_last=True), selection)
    labels = tuple(cell for cell in rows.first_cells[:2] if rows.dialect.number(cell) is None)
    return _converted(rows.path, traces, unit_of_labels(labels) or unit_of_title(rows.heading), selection)


def _has_paths_in_columns(table: NumberTable, selection: SeriesChoice) -> bool:
    if table.time_column() is not None or selection.time or selection.paths_in or _has_step_numbers(table):
        return True
    if selection.untimed:
        return not _paths_are_rows(table.path, table.values.shape, None, selection)
    # With times neither way, the columns' reader says what is wrong with the first column as times.
    return clock.are_times(table.values[:, 0]) or not clock.are_times(table.values[0])


def _has_step_numbers(table: NumberTable) -> bool:
    """Whether the first column is named for steps: an `index` may as well number the paths."""
    return clock.names_counter(table.names[0]) and not _PATH_NAME.fullmatch(table.names[0])


def _refuse_statistics(table: NumberTable, selection: SeriesChoice) -> None:
    found = [name for name in table.names if _STATISTIC.fullmatch(bare_name(name))]
    if found and not selection.columns:
        raise InputError(
            f"{table.path}: the column {found[0]!r} is a statistic of the paths, not one of them. Remove it, or list "
            "the paths' `columns`."
        )


def _paths_in_rows(table: NumberTable, selection: SeriesChoice) -> Traces:
    values = table.values
    if not selection.untimed:
        times = clock.seconds(values[0], "", selection, table.path, lambda at: f"{table.place(0)}, column {at + 1}")
        return _selected(table.path, times, values[1:].T, selection)
    if values.shape[1] > 1 and counts_up(values[:, 0]):  # the paths' numbers
        values = values[:, 1:]
    return _untimed(table.path, values.T, selection, "row")


def _numbered_rows(rows: Rows, selection: SeriesChoice) -> Traces | None:
    """A table with each path's number at the start of its row and the times above, or None if it is not that."""
    if np.isnan(rows.values[0]):
        table = as_table(rows, pad_last=True)
        if not np.isnan(table.values[0, 0]) or np.isnan(table.values[1:, 0]).any():
            return None
        times, values = table.values[0, 1:], table.values[1:, 1:]
    else:
        heading = rows.dialect.split(rows.heading[-1]) if rows.heading else []
        if len(heading) != rows.counts[0] or not (selection.paths_in or _PATH_NAME.fullmatch(heading[0])):
            return None
        times = np.array([rows.dialect.number(cell) for cell in heading[1:]], float)
        if not clock.are_times(times):
            return None
        values = as_table(rows, pad_last=True).values[:, -len(times) :]
    if not clock.are_times(times) or values.shape[1] != len(times):
        return None
    times = clock.seconds(times, "", selection, rows.path, lambda at: f"{rows.path}, column {at + 2}")
    return _selected(rows.path, times, values.T, selection)


def _arrays(arrays: ArrayFile, selection: SeriesChoice) -> tuple[Array, Array | None, MotionUnit | None]:
    """The array of values, the times if they are an array of their own, and the values' unit if it is stated."""
    time = selection.time if isinstance(selection.time, str) else None
    if selection.time is None:
        time = _nearest_times(arrays.names, selection.variable or "")
    others = [name for name in arrays.names if name != time]
    if selection.variable is None and len(others) != 1:
        raise InputError(f"{arrays.path}: holds {arrays.listing()}. Choose one with the key `variable`.")
    name = selection.variable or others[0]
    values, unit = np.atleast_1d(arrays.read(name)), motion_unit(arrays.unit(name))
    if not values.size:
        raise InputError(f"{arrays.path}: the array is empty. Check how it was saved.")
    if time is None:
        return values, None, unit
    times = np.atleast_1d(arrays.read(time).squeeze())
    if times.ndim != 1 or not np.isfinite(times).all():
        raise InputError(f"{arrays.path}: {time!r} is not one series of finite times. Name another with `time`.")
    times = times * (1e-3 if arrays.unit(time) == "ms" else 1.0)
    label = time.rpartition("/")[2]
    times = clock.seconds(times, label, selection, arrays.path, lambda at: f"{arrays.path}, entry {at + 1} of {time!r}")
    return values, times, unit


def _nearest_times(names: list[str], variable: str) -> str | None:
    """The array of times in the variable's own group, or else in the closest one above it."""
    found = [
        name
        for name in names
        if is_time_name(name.rpartition("/")[2]) and variable.strip("/").startswith(name.rpartition("/")[0])
    ]
    return max(found, key=lambda name: name.count("/"), default=None)


def _oriented(
    path: Path, values: Array, times: Array | None, selection: SeriesChoice, longer_is_time: bool = False
) -> Traces:
    """A two-dimensional array as (times, series), whose times may be its own first column or row."""
    if times is None and not selection.untimed:
        index = selection.time - 1 if isinstance(selection.time, int) else 0
        ways = {"columns": values, "rows": values.T}
        timed = [
            way
            for name, way in ways.items()
            if selection.paths_in in (None, name) and index < way.shape[1] > 1 and clock.are_times(way[:, index])
        ]
        if len(timed) != 1:
            raise InputError(f"{path}: holds no times. Name their array with the key `time`, or give `step`.")
        columns = selection.columns or [column + 1 for column in range(timed[0].shape[1]) if column != index]
        times = clock.seconds(timed[0][:, index], "", selection, path, lambda at: f"{path}, entry {at + 1}")
        return _selected(path, times, timed[0], replace(selection, columns=columns))
    if longer_is_time and (times is None or values.shape[0] == values.shape[1]):
        transposed = values.shape[1] > values.shape[0]
    else:
        transposed = _paths_are_rows(path, values.shape, times, selection)
    values = values.T if transposed else values
    if times is None:
        return _untimed(path, values, selection, "row" if transposed else "column")
    if len(times) != len(values):
        raise InputError(f"{path}: the array's shape {values.shape} does not fit its {len(times)} times. Check both.")
    return _selected(path, times, values, selection)


def _untimed(path: Path, values: Array, selection: SeriesChoice, series: str) -> Traces:
    """`values` (times, series) that the case says hold no times, though the first `series` may be just that."""
    first = values[:, 0]
    counted, timed = clock.is_counter(first), clock.holds_stated_times(first, selection)
    if (counted or timed) and not selection.columns and values.shape[1] > 1:
        times = first if timed else clock.counted_times(first, selection, path, lambda at: f"{path}, entry {at + 1}")
        return _selected(path, times, values[:, 1:], selection)
    if 1 in (selection.columns or [1]) and (timed or clock.looks_like_times(first, selection)):
        raise InputError(
            f"{path}: the first {series} holds times, from {first[0]:g} to {first[-1]:g}. Remove `step` so that they "
            "are used, or list the other `columns`."
        )
    return _selected(path, clock.implied_times(path, len(values), selection), values, selection)


def _paths_are_rows(path: Path, shape: tuple[int, ...], times: Array | None, selection: SeriesChoice) -> bool:
    lengths = selection.whole_run if times is None else (len(times),)
    fits = {"columns": shape[0] in lengths, "rows": shape[1] in lengths}
    if times is not None and not fits.get(selection.paths_in or "", any(fits.values())):
        raise InputError(f"{path}: the array's shape {shape} does not fit its {len(times)} times. Check `paths-in`.")
    if selection.paths_in:
        return selection.paths_in == "rows"
    if fits["rows"] == fits["columns"]:
        raise InputError(
            f"{path}: in {shape[0]} rows and {shape[1]} columns, either could be the paths. "
            "Say which with `paths-in: rows` or `paths-in: columns`."
        )
    return fits["rows"]


def _selected(path: Path, times: Array, values: Array, selection: SeriesChoice) -> Traces:
    count = values.shape[1]
    if not count:
        raise InputError(f"{path}: holds times but no values. Check how it was saved.")
    if selection.columns:
        if wrong := [key for key in selection.columns if isinstance(key, str) or key > count]:
            raise InputError(f"{path}: has no column {wrong[0]!r}. Choose by number, from 1 to {count}.")
        values = _columns(values, [int(key) - 1 for key in selection.columns])
    _refuse_gaps(values, lambda row: f"{path}, at t = {times[row]:g}")
    return Traces(times, values)


def _refuse_gaps(values: Array, place: Callable[[int], str]) -> None:
    """A series may stop, as a failed analysis does, but it may not resume."""
    finite = np.isfinite(values)
    for series in np.flatnonzero(~finite.all(axis=0)):
        first = int(np.argmin(finite[:, series]))
        if finite[first:, series].any():
            raise InputError(f"{place(first)}: series {series + 1} is empty or not a finite number. Fill in the value.")
