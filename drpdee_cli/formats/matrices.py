"""A matrix from a text table, a list of its entries or a binary file of one array."""

from contextlib import closing
from pathlib import Path

import numpy as np

from drpdee_cli.compute.arrays import Array
from drpdee_cli.errors import InputError
from drpdee_cli.formats.arrays import ArrayFile, open_arrays
from drpdee_cli.formats.limits import (
    MOST_MATRIX_BYTES,
    MOST_MATRIX_ROWS,
    require_matrix_shape,
    require_size,
    too_large_a_matrix,
)
from drpdee_cli.formats.matrix_entries import read_listed, read_matrix_market
from drpdee_cli.formats.rows import read_rows
from drpdee_cli.formats.tables import as_table
from drpdee_cli.formats.text import read_blocks


@np.errstate(all="ignore")  # a sum that overflows is refused below
def read_matrix(path: Path) -> Array:
    """A (rows, columns) array of finite numbers; a vector is one row or one column."""
    require_size(path, MOST_MATRIX_BYTES, "matrix")
    matrix = _from_arrays(arrays) if (arrays := open_arrays(path)) else _from_text(path)
    if matrix.ndim != 2 or not matrix.size or not np.isfinite(matrix).all():
        raise InputError(f"{path}: is not a two-dimensional array of finite numbers. Check how it was saved.")
    return np.ascontiguousarray(matrix)


def _from_arrays(arrays: ArrayFile) -> Array:
    if len(arrays.names) != 1:
        raise InputError(f"{arrays.path}: holds {arrays.listing()}. Save the matrix in a file of its own.")
    shape = arrays.shape(arrays.names[0])
    if len(shape) > 2:
        raise InputError(f"{arrays.path}: the array has the shape {shape}. Save a two-dimensional one.")
    require_matrix_shape(arrays.path, *(1, 1, *shape)[-2:])
    return np.atleast_2d(arrays.read(arrays.names[0]))


def _from_text(path: Path) -> Array:
    with closing(read_blocks(path)) as blocks:
        start = next(blocks, [])
    if any("%matrixmarket" in line[:40].lower() for line in start):
        return read_matrix_market(path, start)
    rows = read_rows(path, watch=_SizeWatch(path))
    if (listed := read_listed(rows)) is not None:
        return listed
    table = as_table(rows)
    table.require_whole()
    table.require_finite()
    require_matrix_shape(path, *table.values.shape)
    return table.values


class _SizeWatch:
    """Refuses a text file once it shows a matrix past the limit, which for a whole model is in its first megabytes."""

    def __init__(self, path: Path) -> None:
        self._path, self._count = path, 0
        self._dofs: set[tuple[float, ...]] = set()

    def __call__(self, values: Array, width: int) -> None:
        self._count += len(values)
        # One more, for a row or a column of labels.
        rows, most = self._count // width, MOST_MATRIX_ROWS + 1
        if rows > 1 and width > most:
            raise too_large_a_matrix(self._path, f"has {width:,} columns")
        if width in (3, 5) and len(values) % width == 0:  # a list of entries may have many more lines than dofs
            self._dofs.update(map(tuple, np.unique(values.reshape(-1, width)[:, : width // 2], axis=0).tolist()))
            rows = len(self._dofs)
        if rows > (most**2 if width == 1 else most):
            raise too_large_a_matrix(self._path, f"has {rows:,} rows or more")
