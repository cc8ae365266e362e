"""A matrix from a text table, a Matrix Market file or a binary file of one array."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from drpdee_cli.errors import InputError
from drpdee_cli.formats.arrays import open_arrays
from drpdee_cli.formats.tables import read_table
from drpdee_cli.formats.text import read_blocks, read_text

_MOST_ENTRIES = 100_000_000  # 800 MB once dense, which a small sparse file could otherwise claim


def read_matrix(path: Path) -> NDArray[np.float64]:
    """A (rows, columns) array of finite numbers; a vector is one row."""
    if arrays := open_arrays(path):
        if len(arrays.names) != 1:
            raise InputError(f"{path}: holds {arrays.listing()}. Save the matrix in a file of its own.")
        matrix = np.atleast_2d(arrays.read(arrays.names[0]))
    elif next(read_blocks(path), [""])[0].startswith("%%MatrixMarket"):
        matrix = _read_matrix_market(path)
    else:
        matrix = read_table(path).values
    if matrix.ndim != 2 or not matrix.size or not np.isfinite(matrix).all():
        raise InputError(f"{path}: is not a two-dimensional array of finite numbers. Check how it was saved.")
    return np.ascontiguousarray(matrix)


def _read_matrix_market(path: Path) -> NDArray[np.float64]:
    from io import StringIO

    from scipy.io import mminfo, mmread
    from scipy.sparse import issparse

    text = read_text(path)
    try:
        rows, columns, _, _, field, _ = mminfo(StringIO(text))
        if rows * columns > _MOST_ENTRIES or field == "complex":
            raise InputError(f"{path}: is {field}, {rows} by {columns}. Give at most {_MOST_ENTRIES:,} real entries.")
        matrix = mmread(StringIO(text))
    except (ValueError, OverflowError) as error:
        raise InputError(f"{path}: is not a valid Matrix Market file ({error}). Write it again.") from None
    return np.asarray(matrix.toarray() if issparse(matrix) else matrix, dtype=np.float64)
