"""The times in a file, and moving values from them to an even grid."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from drpdee_cli.compute.arrays import Array
from drpdee_cli.errors import InputError

# Printed times are rounded: within this share of a step, a time counts as lying on the grid.
ROUNDING = 0.02


def require_forward(times: Array, place: Callable[[int], str]) -> None:
    """Refuse times that go backwards; `place` names the file and line of a row."""
    if (back := np.flatnonzero(np.diff(times) < 0)).size:
        row = int(back[0]) + 1
        raise InputError(
            f"{place(row)}: the time goes back from {times[row - 1]:g} to {times[row]:g}. "
            "If the file holds two analyses, keep one; if this column holds no times, say so in the case."
        )


def even_step(times: Array) -> float | None:
    """The step of evenly spaced times, or None."""
    if len(times) < 2 or times[-1] <= times[0]:
        return None
    step = float(f"{(times[-1] - times[0]) / (len(times) - 1):.12g}")
    off_grid = np.abs(times - times[0] - step * np.arange(len(times)))
    return step if off_grid.max() <= ROUNDING * step else None


def last_of_each_time(times: Array) -> NDArray[np.bool_]:
    """Which rows to keep where a time is repeated: the last, as a solver that retries a step writes it last."""
    return np.append(np.diff(times) > 0, True)


def irregularities(times: Array) -> list[str]:
    """What sets these times apart from an even series, in words."""
    distinct = last_of_each_time(times)
    found = [] if distinct.all() else ["a time is repeated"]
    if even_step(times[distinct]) is None:
        found.append("the times are uneven")
    return found
