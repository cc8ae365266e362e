"""The sizes past which a file is refused before it can fill the memory. docs/formats.md states each of them."""

from pathlib import Path

from drpdee_cli.errors import InputError

# The state matrix of the longest chain, 2,000 dofs. A dense matrix of this size takes 128 MB.
MOST_MATRIX_ROWS = 4000
# Of a structure's sparse matrix. Each hundred of its modes then take 320 MB.
MOST_SPARSE_ROWS = 200_000
# Beyond this a structure's matrices stay sparse: stepping all its dofs would take minutes.
MOST_DENSE_ROWS = 400
# Of a table that is as long as a sparse matrix: the directions of the ground's motion.
MOST_DIRECTIONS = 6
# Such a matrix as text, at 30 characters an entry.
MOST_MATRIX_BYTES = 500_000_000
# An agency's file of thirty channels, with their velocities and displacements, has a fifth of this.
MOST_RECORD_BYTES = 100_000_000
# After resampling: 400 MB, or three days at 200 points a second.
MOST_RECORD_POINTS = 50_000_000
# 16 GB. A compressed or sparse file of a few kilobytes can declare any size.
MOST_ARRAY_VALUES = 2_000_000_000
# A path of two million steps in one row. A line is held whole, and several times over while it is split.
MOST_LINE_CHARACTERS = 50_000_000


def require_size(path: Path, most_bytes: int, kind: str) -> None:
    """Refuse a file that is too large for its `kind`. One that cannot be read is left to whoever opens it."""
    try:
        size = path.stat().st_size
    except OSError:
        return
    if size > most_bytes:
        raise InputError(
            f"{path}: has {size / 1e6:,.0f} MB, and the limit for a {kind} is {most_bytes / 1e6:,.0f} MB. "
            f"Check that it is the right file, and keep only the {kind} in it."
        )


def require_matrix_shape(place: str | Path, rows: int, columns: int, most: int = MOST_MATRIX_ROWS) -> None:
    """Refuse a matrix past the limit. A vector may be longer, as it may be a flattened matrix."""
    if max(rows, columns) > (MOST_MATRIX_ROWS**2 if min(rows, columns) == 1 else most):
        raise too_large_a_matrix(place, f"is {rows:,} by {columns:,}", most)


def too_large_a_matrix(place: str | Path, size: str, most: int = MOST_MATRIX_ROWS) -> InputError:
    """The refusal of a matrix, whose `size` is said in words."""
    return InputError(
        f"{place}: the matrix {size}, and the size limit is {most:,} rows and columns. "
        + f"A structure's may have {MOST_SPARSE_ROWS:,}, if its file is sparse. " * (most < MOST_SPARSE_ROWS)
        + "Condense the model, or run its own solver as an external model."
    )
