"""A matrix from a text table, a list of its entries or a binary file of one array."""

from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from drpdee_cli.compute.arrays import Array
from drpdee_cli.errors import InputError
from drpdee_cli.formats.arrays import ArrayFile, open_arrays
from drpdee_cli.formats.limits import (
    MOST_DENSE_ROWS,
    MOST_DIRECTIONS,
    MOST_MATRIX_BYTES,
    MOST_MATRIX_ROWS,
    MOST_SPARSE_ROWS,
    require_matrix_shape,
    require_size,
    too_large_a_matrix,
)
from drpdee_cli.formats.matrix_entries import read_listed, read_matrix_market
from drpdee_cli.formats.rows import read_rows
from drpdee_cli.formats.tables import as_table
from drpdee_cli.formats.text import read_blocks


@np.errstate(all="ignore")  # a sum that overflows is refused below
def read_matrix(path: Path, sparse: bool = False) -> Any:
    """A (rows, columns) array of finite numbers; a vector is one row or one column.

    If it may be `sparse`, a large one whose file is sparse stays so, and may be far larger.
    """
    require_size(path, MOST_MATRIX_BYTES, "matrix")
    most = MOST_SPARSE_ROWS if sparse else MOST_MATRIX_ROWS
    matrix = _from_arrays(arrays, most) if (arrays := open_arrays(path)) else _from_text(path, most)
    dense = isinstance(matrix, np.ndarray)
    if matrix.ndim != 2 or 0 in matrix.shape or not np.isfinite(matrix if dense else matrix.data).all():
        raise InputError(f"{path}: is not a two-dimensional array of finite numbers. Check how it was saved.")
    if not dense and sparse and min(matrix.shape) > MOST_DENSE_ROWS:
        return matrix
    return np.ascontiguousarray(matrix if dense else matrix.toarray())


def _require_dense_shape(path: Path, rows: int, columns: int, most: int) -> None:
    require_matrix_shape(path, rows, columns, most if min(rows, columns) <= MOST_DIRECTIONS else MOST_MATRIX_ROWS)


def _from_arrays(arrays: ArrayFile, most: int) -> Any:
    if len(arrays.names) != 1:
        raise InputError(f"{arrays.path}: holds {arrays.listing()}. Save the matrix in a file of its own.")
    name = arrays.names[0]
    if len(shape := arrays.shape(name)) > 2:
        raise InputError(f"{arrays.path}: the array has the shape {shape}. Save a two-dimensional one.")
    if len(shape) == 2 and arrays.is_sparse(name):
        require_matrix_shape(arrays.path, shape[0], shape[1], most)
        return arrays.read_sparse(name)
    rows, columns = (1, 1, *shape)[-2:]
    _require_dense_shape(arrays.path, rows, columns, most)
    return np.atleast_2d(arrays.read(name))


def _from_text(path: Path, most: int) -> Any:
    with closing(read_blocks(path)) as blocks:
        start = next(blocks, [])
    if any("%matrixmarket" in line[:40].lower() for line in start):
        return read_matrix_market(path, start, most)
    rows = read_rows(path, watch=_SizeWatch(path, most))
    if (listed := read_listed(rows, most)) is not None:
        return listed
    table = as_table(rows)
    table.require_whole()
    table.require_finite()
    _require_dense_shape(path, table.values.shape[0], table.values.shape[1], most)
    return table.values


class _SizeWatch:
    """Refuses a text file once it shows a matrix past the limit, which for a whole model is in its first megabytes."""

    def __init__(self, path: Path, most: int) -> None:
        self._path, self._count, self._most = path, 0, most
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
        limit = self._most if width <= MOST_DIRECTIONS else MOST_MATRIX_ROWS
        if rows > (most**2 if width == 1 else limit + 1):
            raise too_large_a_matrix(self._path, f"has {rows:,} rows or more", limit)
