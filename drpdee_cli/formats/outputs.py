"""A solver's further outputs: each is one history, or one number, which then stands for the whole analysis."""

import math
from collections.abc import Callable
from pathlib import Path

import numpy as np

from drpdee_cli.compute.arrays import Array
from drpdee_cli.errors import InputError
from drpdee_cli.formats.arrays import ArrayFile, open_arrays
from drpdee_cli.formats.histories import read_analysis, read_paths
from drpdee_cli.formats.rows import Rows, read_rows
from drpdee_cli.formats.selection import SeriesChoice, Traces
from drpdee_cli.formats.tables import NumberTable, as_table
from drpdee_cli.formats.times import ROUNDING


def read_output(path: Path, selection: SeriesChoice, rows: Callable[[Path], Rows] = read_rows) -> Traces:
    """Of one analysis. A single row, such as quoFEM's results.out, holds numbers."""
    if arrays := open_arrays(path):
        values = _vector(arrays, selection)
        if values is not None and len(values) == 1:
            return _constant(values, selection)
    elif len((table := as_table(rows(path))).values) == 1 and not table.cut:
        if _begins_a_history(table, selection):
            return Traces(np.zeros(1), np.zeros((1, 1)))
        return _constant(table.values[0, [_column(table, selection)]], selection)
    traces = read_analysis(path, selection, rows)
    if (count := traces.values.shape[1]) != 1:
        raise InputError(f"{path}: holds {count} histories, and an output is one. Choose it with `column`.")
    return traces


def read_outputs(path: Path, selection: SeriesChoice) -> Traces:
    """Of many analyses, each as a series. One column, or a vector, has a number for each."""
    if arrays := open_arrays(path):
        if (values := _vector(arrays, selection)) is not None:
            return _constant(values, selection)
    elif (table := as_table(read_rows(path))).values.shape[1] == 1 or selection.columns:
        table.require_whole()
        return _constant(table.values[:, _column(table, selection)], selection)
    return read_paths(path, selection, 1)[0]


def _vector(arrays: ArrayFile, selection: SeriesChoice) -> Array | None:
    name = selection.variable or (arrays.names[0] if len(arrays.names) == 1 else None)
    values = None if name is None else np.atleast_1d(arrays.read(name).squeeze())
    return values if values is not None and values.ndim == 1 else None


def _column(table: NumberTable, selection: SeriesChoice) -> int:
    if selection.columns:
        return table.column(selection.columns[0])
    if (count := table.values.shape[1]) > 1:
        raise InputError(f"{table.path}: holds {count} numbers, and an output is one. Choose it with `column`.")
    return 0


def _begins_a_history(table: NumberTable, selection: SeriesChoice) -> bool:
    """A recorder whose analysis failed in its second step leaves one row too, and that is no result."""
    step, steps = selection.grid
    if selection.step is not None:
        return True
    if steps == 1 or selection.time is False or table.values.shape[1] == 1:
        return False
    named = table.time_column() if selection.time is None else table.column(selection.time)
    if named is not None:
        return bool(table.values[0, named] < selection.duration - ROUNDING * step)
    return math.isclose(table.values[0, 0], step, rel_tol=1e-9) and selection.columns != [1]


def _constant(numbers: Array, selection: SeriesChoice) -> Traces:
    step, steps = selection.grid
    return Traces(step * np.arange(steps + 1.0), np.broadcast_to(numbers, (steps + 1, len(numbers))))
