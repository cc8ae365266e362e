"""Response histories in a solver's output: of one analysis, or of many in one file."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from drpdee_cli.compute.arrays import Array
from drpdee_cli.errors import InputError
from drpdee_cli.formats.arrays import ArrayFile, open_arrays
from drpdee_cli.formats.rows import Rows, read_rows
from drpdee_cli.formats.tables import NumberTable, as_table, is_time_name
from drpdee_cli.formats.times import even_step, require_forward

_PATH_NAME = re.compile(r"(?:path|run|sample|id|index|case|seed|reali[sz]ation).*", re.IGNORECASE)


@dataclass(frozen=True)
class SeriesChoice:
    """What to read, as the case states it. `grid` is the case's (step, steps), which can settle an orientation."""

    grid: tuple[float, int]
    columns: list[int | str] | None = None
    variable: str | None = None
    time: int | str | Literal[False] | None = None
    step: float | None = None
    paths_in: Literal["rows", "columns"] | None = None

    @property
    def untimed(self) -> bool:
        """Whether the case says that the file holds no times."""
        return self.time is False or (self.time is None and self.step is not None)


@dataclass(frozen=True)
class Traces:
    """`values` (times, series) at `times` (times,). A series that ends early is NaN from there on."""

    times: Array
    values: Array


def read_analysis(path: Path, selection: SeriesChoice, rows: Callable[[Path], Rows] = read_rows) -> Traces:
    """The output of one analysis: each series is a degree of freedom. `rows` may remember a file that it has read."""
    arrays = open_arrays(path)
    if arrays is None:
        return _in_columns(_table(rows(path)), selection)
    values, times = _arrays(arrays, selection)
    if values.ndim > 2:
        raise InputError(f"{path}: the array has the shape {values.shape}. One analysis needs (times, dofs).")
    return _oriented(path, values.reshape(len(values), -1), times, selection, longer_is_time=True)


def read_paths(path: Path, selection: SeriesChoice, dofs: int) -> list[Traces]:
    """A file of many analyses, as one `Traces` for each of its degrees of freedom: each series is a path."""
    arrays = open_arrays(path)
    if arrays is None:
        return [_paths_in_text(read_rows(path), selection)]
    values, times = _arrays(arrays, selection)
    if values.ndim <= 2:
        return [_oriented(path, values.reshape(len(values), -1), times, selection)]
    axes = [axis for axis, length in enumerate(values.shape) if length == dofs]
    if values.ndim > 3 or not axes or (len(axes) > 1 and dofs > 1):
        raise InputError(
            f"{path}: the array has the shape {values.shape}, in which no one axis is the model's {dofs} dofs. "
            "Set model.dofs, or save one array for each dof and list them."
        )
    return [_oriented(path, layer, times, selection) for layer in np.moveaxis(values, axes[-1], 0)]


def _table(rows: Rows) -> NumberTable:
    table = as_table(rows)
    first, count = table.values[0], table.values.shape[1]
    # A data frame with no names heads its columns 0, 1, 2, which reads as a row of numbers.
    if count > 2 and len(table.values) > 1 and not any(table.names) and (first == np.arange(count)).all():
        return NumberTable(table.path, table.values[1:], table.lines[1:], table.labels, table.cut)
    return table


def _in_columns(table: NumberTable, selection: SeriesChoice) -> Traces:
    time = table.time_column()
    if selection.time is not None and selection.time is not False:
        time = table.column(selection.time)
    elif time is None and not selection.untimed:
        time = 0
    if selection.columns:
        columns = [table.column(key) for key in selection.columns]
    else:
        columns = [column for column in range(table.values.shape[1]) if column != time]
    if not columns or time in columns:
        raise InputError(
            f"{table.path}: column {(time or 0) + 1} is taken as the times, so it cannot be the values too. "
            "If the file has no times (an OpenSees recorder without -time), give its step in the case."
        )
    values = _columns(table.values, columns)
    _refuse_gaps(values, lambda row: f"{table.path}, line {table.lines[row]}")
    if time is None:
        if not selection.columns and len(values) > 20 and even_step(values[:, 0]):
            raise InputError(f"{table.path}: column 1 rises evenly, like times. Say `time: 1`, or list the columns.")
        return Traces(_implied_times(table.path, len(values), selection), values)
    times = table.seconds(time)
    require_forward(times, lambda row: f"{table.path}, line {table.lines[row]}")
    return Traces(times, values)


def _columns(values: Array, columns: list[int]) -> Array:
    """Some columns, without a copy where they are neighbours, since the table may be most of the memory in use."""
    if columns == list(range(columns[0], columns[-1] + 1)):
        return values[:, columns[0] : columns[-1] + 1]
    return values[:, columns]


def _paths_in_text(rows: Rows, selection: SeriesChoice) -> Traces:
    if selection.paths_in != "columns" and (traces := _numbered_rows(rows, selection)):
        return traces
    if selection.paths_in != "rows":
        table = _table(rows)
        named = table.time_column() is not None or selection.time or selection.paths_in
        if named or (not selection.untimed and _are_times(table.values[:, 0])):
            return _in_columns(table, selection)
        if selection.untimed and not _paths_are_rows(rows.path, table.values.shape, None, selection):
            return _in_columns(table, selection)
        if not selection.untimed and not _are_times(table.values[0]):
            return _in_columns(table, selection)  # which says what is wrong with the first column as times
    table = as_table(rows, pad_last=True)
    if selection.untimed:
        return _selected(
            rows.path, _implied_times(rows.path, table.values.shape[1], selection), table.values.T, selection
        )
    require_forward(table.values[0], lambda column: f"{rows.path}, line {table.lines[0]}, column {column + 1}")
    return _selected(rows.path, table.values[0], table.values[1:].T, selection)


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
        if not _are_times(times):
            return None
        values = as_table(rows, pad_last=True).values[:, -len(times) :]
    return _selected(rows.path, times, values.T, selection) if _are_times(times) else None


def _are_times(values: Array) -> bool:
    return len(values) > 1 and bool((np.diff(values) >= 0).all()) and values[-1] > values[0]


def _arrays(arrays: ArrayFile, selection: SeriesChoice) -> tuple[Array, Array | None]:
    """The array of values, and the times if they are an array of their own."""
    time = selection.time if isinstance(selection.time, str) else None
    if selection.time is None:
        time = _nearest_times(arrays.names, selection.variable or "")
    others = [name for name in arrays.names if name != time]
    if selection.variable is None and len(others) != 1:
        raise InputError(f"{arrays.path}: holds {arrays.listing()}. Choose one with the key `variable`.")
    values = np.atleast_1d(arrays.read(selection.variable or others[0]))
    if not values.size:
        raise InputError(f"{arrays.path}: the array is empty. Check how it was saved.")
    if time is None:
        return values, None
    times = np.atleast_1d(arrays.read(time).squeeze())
    if times.ndim != 1 or not np.isfinite(times).all():
        raise InputError(f"{arrays.path}: {time!r} is not one series of finite times. Name another with `time`.")
    require_forward(times, lambda row: f"{arrays.path}, entry {row + 1} of {time!r}")
    return values, times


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
            if selection.paths_in in (None, name) and index < way.shape[1] > 1 and _are_times(way[:, index])
        ]
        if len(timed) != 1:
            raise InputError(f"{path}: holds no times. Name their array with the key `time`, or give `step`.")
        columns = selection.columns or [column + 1 for column in range(timed[0].shape[1]) if column != index]
        return _selected(path, timed[0][:, index], timed[0], SeriesChoice(selection.grid, columns))
    if longer_is_time and (times is None or values.shape[0] == values.shape[1]):
        transposed = values.shape[1] > values.shape[0]
    else:
        transposed = _paths_are_rows(path, values.shape, times, selection)
    values = values.T if transposed else values
    return _selected(path, _implied_times(path, len(values), selection) if times is None else times, values, selection)


def _paths_are_rows(path: Path, shape: tuple[int, ...], times: Array | None, selection: SeriesChoice) -> bool:
    lengths = _lengths_of_a_whole_run(selection) if times is None else (len(times),)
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


def _lengths_of_a_whole_run(selection: SeriesChoice) -> tuple[int, int]:
    step, steps = selection.grid
    count = round(step * steps / (selection.step or step))
    return count, count + 1


def _implied_times(path: Path, count: int, selection: SeriesChoice) -> Array:
    """Times from the stated step. A recorder writes after each step, so with one value for each they start at it."""
    if selection.step is None:
        raise InputError(f"{path}: holds no times, and the case gives none. Add `step`, in seconds, beside its name.")
    return selection.step * (np.arange(count, dtype=np.float64) + (count == _lengths_of_a_whole_run(selection)[0]))


def _selected(path: Path, times: Array, values: Array, selection: SeriesChoice) -> Traces:
    if selection.columns:
        count = values.shape[1]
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
