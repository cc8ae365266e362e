"""The table of numbers that a compiled model reads."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from drpdee_cli.compute.arrays import Array


class ParameterTable:
    """Collects numbers, each fixed or one per path, and says in which row each one is.

    Equal numbers share a row, which keeps a tall frame's block inside the first-level cache.
    """

    def __init__(self) -> None:
        self._rows: dict[bytes, int] = {}

    def row(self, number: ArrayLike) -> int:
        """The row of one number, given as a scalar, (1,) or (paths,)."""
        return self._rows.setdefault(np.asarray(number, np.float64).tobytes(), len(self._rows))

    def rows(self, numbers: ArrayLike, count: int) -> list[int]:
        """The rows of `count` numbers, given as (count or 1, P)."""
        rows = [self.row(number) for number in np.atleast_2d(numbers)]
        return rows * count if len(rows) == 1 else rows

    def array(self) -> Array:
        """The table (rows, P)."""
        return stacked([np.frombuffer(row) for row in self._rows] or [0.0])


def stacked(rows: Sequence[ArrayLike]) -> Array:
    """(rows, P) from rows that are each a scalar, (1,) or (P,)."""
    table = np.empty((len(rows), max(np.size(row) for row in rows)))
    for index, row in enumerate(rows):
        table[index] = row
    return table
