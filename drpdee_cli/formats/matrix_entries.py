"""Matrices that are listed entry by entry: Matrix Market, Abaqus, and rows of row, column and value."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from drpdee_cli.compute.arrays import Array, Indices, Mask
from drpdee_cli.errors import InputError
from drpdee_cli.formats.dialect import is_comment
from drpdee_cli.formats.limits import MOST_DIRECTIONS, MOST_MATRIX_ROWS, require_matrix_shape
from drpdee_cli.formats.rows import Rows, read_rows
from drpdee_cli.formats.tables import as_table, cut_short

_BANNER = re.compile(
    r"matrix\s+(coordinate|array)\s+(?:real|double|integer)\s+(general|symmetric|hermitian|skew-symmetric)"
)
# Abaqus numbers a node's displacements and rotations from 1 to 6, and its other fields up to this.
_LAST_ABAQUS_DOF = 30
# Mirrored entries agree to the six digits that the least careful program prints.
_MIRRORED = 1e-5
# A number that has lost its exponent or some digits is this many times off all the others, or more.
_FAR_OFF = 1e3


def read_matrix_market(path: Path, start: list[str], most: int) -> Any:
    """A Matrix Market file, whose first lines are `start`. Entries that are listed twice add up, as in assembly."""
    first = next(line for line in start if "%matrixmarket" in line.lower())
    if not (banner := _BANNER.search(first.lower())):
        raise InputError(
            f"{path}: {first.strip()[:70]!r} is not the first line of a real matrix. Write it as `%%MatrixMarket "
            "matrix coordinate real general`, with `array` or `symmetric` where they apply."
        )
    listed, symmetry = banner[1] == "coordinate", banner[2]
    number, line = next(
        ((n, line) for n, line in enumerate(start, 1) if line.strip() and not is_comment(line)), (1, "")
    )
    if not re.fullmatch(r"\d{1,18}(?:\s+\d{1,18})" + ("{2}" if listed else ""), line.strip()):
        raise InputError(f"{path}, line {number}: should give the counts of rows, columns{' and entries' * listed}.")
    height, width, *count = map(int, line.split())
    require_matrix_shape(
        f"{path}, line {number}",
        height,
        width,
        most if listed or min(height, width) <= MOST_DIRECTIONS else MOST_MATRIX_ROWS,
    )
    if not height * width or (symmetry != "general" and height != width):
        raise InputError(f"{path}, line {number}: a {symmetry} matrix cannot be {height} by {width}. Write it again.")
    rows = read_rows(path, spaced=True)
    _require_whole(rows, rows.values[5::3] if listed else rows.values[2:])
    if rows.lines[0] != number:
        raise InputError(f"{path}, line {number}: is not followed by rows of numbers. Write the file again.")
    sign = {"general": 0, "skew-symmetric": -1}.get(symmetry, 1)
    if listed:
        return _coordinates(rows, (height, width), count[0], sign)
    return _by_columns(rows, (height, width), sign)


def read_listed(rows: Rows, most: int) -> Any:
    """The matrix of rows that are `node, dof, node, dof, value` or `row, column, value`; None if they are a table."""
    width = int(rows.counts[0])
    if width not in (3, 5) or len(rows.counts) < 2 or (rows.counts[:-1] != width).any():
        return None
    table = as_table(rows)
    places, values = table.values[:, :-1], table.values[:, -1]
    if table.values.shape[1] != width or not _are_places(places, rows):
        return None
    _require_whole(rows, values)
    table.require_whole()
    if width == 3:
        size = int(places.max())
        require_matrix_shape(rows.path, size, size, most)
        return _assembled(rows, places.astype(np.int64) - 1, values, table.lines, (size, size), 0)
    # Abaqus's internal nodes have negative numbers. They go last, so that the user's own keep their order.
    nodes, dofs = places.reshape(-1, 2).T
    labels, index = np.unique(np.column_stack([nodes < 0, np.abs(nodes), dofs]), axis=0, return_inverse=True)
    require_matrix_shape(rows.path, len(labels), len(labels), most)
    index = index.reshape(-1, 2)
    if lacking := set(range(len(labels))) - set(index[index[:, 0] == index[:, 1], 0].tolist()):
        _, node, dof = labels[min(lacking)]
        raise InputError(
            f"{rows.path}: node {node:g}, dof {dof:g} has no diagonal entry, so the file is cut short. Write it again."
        )
    both_triangles = (index[:, 0] < index[:, 1]).any() and (index[:, 0] > index[:, 1]).any()
    mirrored = both_triangles and _given_twice(index, len(labels)).any()
    return _assembled(rows, index, values, table.lines, (len(labels), len(labels)), 0 if mirrored else 1)


def _are_places(places: Array, rows: Rows) -> bool:
    """Whether the columns before the last are indices: whole, and with an entry on the diagonal."""
    half = places.shape[1] // 2
    if not (np.isfinite(places) & (places == places.round()) & (places != 0)).all():
        return False
    counted = places[:, 1::2] if half == 2 else places
    if counted.min() < 1 or (half == 2 and counted.max() > _LAST_ABAQUS_DOF):
        return False
    diagonal = (places[:, :half] == places[:, half:]).all(axis=1)
    if len(places) > MOST_MATRIX_ROWS:  # too long for a table
        return bool(diagonal.any())
    # A table could start like this too, but it would not spell its last column differently.
    *indices, value = (cell for cell in rows.first_cells if cell)
    spelt_so = all(re.fullmatch(r"-?\d+", cell) for cell in indices) and not re.fullmatch(r"[+-]?\d+", value)
    distinct = len(np.unique(places, axis=0)) == len(places)
    if len(places) == places.shape[1] + 1:
        return spelt_so and distinct and diagonal.sum() > 1
    return bool(diagonal.any()) and (spelt_so or (distinct and diagonal.sum() > 1))


def _require_whole(rows: Rows, values: Array) -> None:
    if not np.isfinite(rows.values).all():
        line = rows.lines[np.searchsorted(np.cumsum(rows.counts), np.argmin(np.isfinite(rows.values)), side="right")]
        raise InputError(f"{rows.path}, line {line}: a value is empty or not a finite number. Fill it in.")
    if rows.cut:
        raise cut_short(rows.path, int(rows.lines[-1]))
    others = np.abs(values[:-1][values[:-1] != 0])
    if not rows.ended and others.size and 0 < abs(values[-1]) < others.min() / _FAR_OFF:
        raise cut_short(rows.path, int(rows.lines[-2]))


def _coordinates(rows: Rows, shape: tuple[int, int], count: int, sign: int) -> Any:
    if (wrong := np.flatnonzero(rows.counts != 3)).size:
        if wrong[0] == len(rows.counts) - 1 and rows.counts[-1] < 3:
            raise cut_short(rows.path, int(rows.lines[-2]))
        raise InputError(f"{rows.path}, line {rows.lines[wrong[0]]}: is not a row, a column and a value. Correct it.")
    entries, lines = rows.values.reshape(-1, 3)[1:], rows.lines[1:]
    if len(entries) != count:
        cause = "it is cut short" if len(entries) < count else "there are too many"
        if count > max(len(entries), shape[0] * shape[1]):
            cause = f"a {shape[0]} by {shape[1]} matrix cannot have that many"
        raise InputError(
            f"{rows.path}, line {rows.lines[0]}: promises {count:,} entries, but the file has {len(entries):,}: "
            f"{cause}. Write it again."
        )
    places = entries[:, :2]
    if (wrong := np.flatnonzero(((places != places.round()) | (places < 1) | (places > shape)).any(axis=1))).size:
        raise InputError(
            f"{rows.path}, line {lines[wrong[0]]}: is no place in a {shape[0]} by {shape[1]} matrix. Count rows and "
            "columns from 1."
        )
    return _assembled(rows, places.astype(np.int64) - 1, entries[:, 2], lines, shape, sign)


def _by_columns(rows: Rows, shape: tuple[int, int], sign: int) -> Array:
    """The array form: column after column, and of a symmetric matrix only the lower triangle."""
    values, (height, width) = rows.values[2:], shape
    count = height * (height + sign) // 2 if sign else height * width
    if (wrong := np.flatnonzero(rows.counts[1:] != 1)).size:
        raise InputError(f"{rows.path}, line {rows.lines[wrong[0] + 1]}: has several values. Write one on each line.")
    if len(values) != count:
        cause = "it is cut short" if len(values) < count else "there are too many"
        raise InputError(
            f"{rows.path}: has {len(values):,} values, where its heading calls for {count:,}: {cause}. Write it again."
        )
    if not sign:
        return values.reshape(width, height).T
    upper = np.zeros(shape)
    upper[np.triu_indices(height, sign < 0)] = values
    return np.asarray(upper.T + sign * np.triu(upper, 1))


def _given_twice(index: Indices, size: int) -> Mask:
    """(entries,) Which entries off the diagonal have their mirror image listed too."""
    row, column = index.T
    return np.isin(column * size + row, row * size + column) & (row != column)


def _assembled(rows: Rows, index: Indices, values: Array, lines: Indices, shape: tuple[int, int], sign: int) -> Any:
    """The sparse matrix of `values` at `index` (entries, 2). With a `sign`, each stands for its mirror image too."""
    from scipy.sparse import csr_array

    row, column = index.T
    matrix = csr_array((values, (row, column)), shape)
    if not sign or not len(values):
        return matrix
    here, there, twice = matrix[row, column], sign * matrix[column, row], _given_twice(index, shape[0])
    if (wrong := np.flatnonzero(twice & ~np.isclose(here, there, rtol=_MIRRORED, atol=0))).size:
        raise InputError(
            f"{rows.path}, line {lines[wrong[0]]}: the matrix is marked symmetric, but both triangles are given, and "
            "they differ here. Keep one triangle, or mark it `general`."
        )
    once = ~twice & (row != column)
    return matrix + csr_array((sign * values[once], (column[once], row[once])), shape)
