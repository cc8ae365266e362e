"""The times in a file, and moving values from them to an even grid."""

from collections.abc import Callable

import numpy as np

from drpdee_cli.compute.arrays import Array, Mask
from drpdee_cli.errors import InputError

# Printed times are rounded: within this share of a step, a time counts as lying on the grid.
ROUNDING = 0.02
# A hole is a gap if it is this many times the steps around it. Among even times that is two rows or more: a line over
# one missing row errs little. An adaptive solver's step may jump several times over.
_GAP_IN_EVEN_TIMES, _GAP_IN_UNEVEN_TIMES = 2.5, 10.0
# Times count as even apart from their gaps where this share of the steps is the same.
_MOSTLY_EVEN = 0.7
# Long steps that come this often, and make up most of the time, are a solver's full steps between its subdivided ones.
_FEWEST_FULL_STEPS = 10


def require_forward(times: Array, place: Callable[[int], str]) -> None:
    """Refuse times that go backwards; `place` names the file and line of a row."""
    if (back := np.flatnonzero(np.diff(times) < 0)).size:
        row = int(back[0]) + 1
        raise InputError(
            f"{place(row)}: the time goes back from {times[row - 1]:g} to {times[row]:g}. "
            "If the file holds two analyses, keep one; if this column holds no times, say so in the case."
        )


def require_no_gap(times: Array, place: Callable[[int], str], step: float = 0.0, end: float = np.inf) -> None:
    """Refuse a stretch without rows before `end`. It is no gap unless it is long beside the `step` that is needed."""
    rows = np.flatnonzero(np.diff(times) > 0)
    steps = times[rows + 1] - times[rows]
    if len(steps) < 3:
        return
    usual = float(np.median(steps))
    even = np.mean(np.abs(steps - usual) <= 2 * ROUNDING * usual) >= _MOSTLY_EVEN
    factor = _GAP_IN_EVEN_TIMES if even else _GAP_IN_UNEVEN_TIMES
    for index in map(int, np.flatnonzero((steps > factor * max(usual, step)) & (times[rows] < end))):
        # The second longest of its neighbours, since the longest may be another gap.
        around = np.sort(np.delete(steps[max(index - 2, 0) : index + 3], min(index, 2)))[-2]
        alike = steps[steps >= steps[index] / 2]
        if len(alike) >= _FEWEST_FULL_STEPS and alike.sum() > steps.sum() / 2:
            return
        if steps[index] > factor * around:
            row = int(rows[index]) + 1
            raise InputError(
                f"{place(row)}: there is a gap from {times[row - 1]:g} to {times[row]:g} s, where the other rows are "
                f"{usual:g} s apart, and a straight line across it could hide the peak. Restore the missing rows."
            )


def mostly_rises(values: Array) -> bool:
    """Whether a column looks like times, allowing for a few faults that are reported later."""
    return len(values) > 1 and bool(np.mean(np.diff(values) >= 0) >= 0.75) and values.max() > values.min()


def counts_up(values: Array) -> bool:
    """Whether these are whole numbers that go up by one, as those of samples or steps do."""
    return len(values) > 2 and values[0] == np.round(values[0]) and bool((np.diff(values) == 1).all())


def even_step(times: Array) -> float | None:
    """The step of evenly spaced times, or None."""
    if len(times) < 2 or times[-1] <= times[0]:
        return None
    step = float(f"{(times[-1] - times[0]) / (len(times) - 1):.12g}")
    off_grid = np.abs(times - times[0] - step * np.arange(len(times)))
    return step if off_grid.max() <= ROUNDING * step else None


def last_of_each_time(times: Array) -> Mask:
    """Which rows to keep where a time is repeated: the last, as a solver that retries a step writes it last."""
    return np.append(np.diff(times) > 0, True)


def irregularities(times: Array) -> list[str]:
    """What sets these times apart from an even series, in words."""
    distinct = last_of_each_time(times)
    found = [] if distinct.all() else ["a time is repeated"]
    if even_step(times[distinct]) is None:
        found.append("the times are uneven")
    return found
