"""The times of a solver's results: read from the file, counted in its steps, or implied by the case."""

import math
import re
from collections.abc import Callable
from pathlib import Path

import numpy as np

from drpdee_cli.compute.arrays import Array
from drpdee_cli.errors import InputError
from drpdee_cli.formats.selection import SeriesChoice
from drpdee_cli.formats.tables import bare_name, is_time_name
from drpdee_cli.formats.times import ROUNDING, counts_up, even_step, require_forward, require_no_gap

_COUNTER_NAME = re.compile(
    r"(?:(?:time|load)?[ _]?steps?|inc|increment|frame|iter\w*|index|idx|row|[nik]|n[or])\W*(?:no|number)?\.?"
)
# No vibration rises evenly over more values than this.
_VALUES_THAT_SHOW_TIMES = 20
# Times whose step and end are both this many times the case's are in another unit, such as milliseconds.
_NOT_SECONDS = 5.0
# A series that only rises, and ends within this share of the duration, is the times of an adaptive solver.
_NEAR_THE_END = 0.05


def are_times(values: Array) -> bool:
    """Whether a series never falls, and rises somewhere."""
    return len(values) > 1 and bool((np.diff(values) >= 0).all()) and values[-1] > values[0]


def names_counter(name: str) -> bool:
    """Whether a column of this name numbers the steps."""
    return bool(_COUNTER_NAME.fullmatch(bare_name(name)))


def is_counter(values: Array, name: str = "") -> bool:
    """Whether a series numbers the steps: by ones, or by any whole number under a name such as `step`."""
    if names_counter(name):
        return are_times(values) and bool((values == values.round()).all())
    return counts_up(values) and values[0] in (0, 1)


def seconds(values: Array, name: str, selection: SeriesChoice, path: Path, place: Callable[[int], str]) -> Array:
    """The times from the series that is taken to hold them. `place` names where an entry stands."""
    require_forward(values, place)
    step, named = selection.grid[0], is_time_name(name)
    if is_counter(values, name) and not _counts_seconds(values, name, selection):
        if selection.step is None:
            raise InputError(
                f"{path}: {repr(name) if name else 'the series taken as its times'} holds step numbers "
                f"({values[0]:g} to {values[-1]:g}), not seconds. Give `step`, in seconds, beside the file's name, "
                "or name its times with `time`."
            )
        return counted_times(values, selection, path, place)
    if not named and len(values) > 1:
        usual = float(np.median(np.diff(values)))
        if usual > _NOT_SECONDS * step and values[-1] > _NOT_SECONDS * selection.duration:
            raise InputError(
                f"{path}: its times run to {values[-1]:g} by steps of {usual:g}, so they are not the seconds of this "
                "case. Head them with their unit, as `time [ms]`, or give `step` and list the `columns`."
            )
    require_no_gap(values, place, step, selection.duration * (1 - ROUNDING / selection.grid[1]))
    return values


def counted_times(numbers: Array, selection: SeriesChoice, path: Path, place: Callable[[int], str]) -> Array:
    """The times of rows that are numbered by their steps, `selection.step` apart."""
    if selection.step is None:
        return implied_times(path, len(numbers), selection)
    rows = (numbers - numbers[0]) / np.median(np.diff(np.unique(numbers)))
    # From 1, they number either the steps, or the values with the one at t = 0.
    after_a_step = numbers[0] > 0 and not (numbers[0] == 1 and rows[-1] == selection.whole_run[0])
    times = selection.step * (rows + after_a_step)
    require_no_gap(times, place, selection.grid[0], selection.duration)
    return np.asarray(times)


def implied_times(path: Path, count: int, selection: SeriesChoice) -> Array:
    """Times from the stated step. A recorder writes after each step, so with one value for each they start at it."""
    if selection.step is None:
        raise InputError(f"{path}: holds no times, and the case gives none. Add `step`, in seconds, beside its name.")
    return selection.step * (np.arange(count, dtype=np.float64) + (count == selection.whole_run[0]))


def holds_stated_times(values: Array, selection: SeriesChoice) -> bool:
    """Whether a series is the very times that the case's `step` implies."""
    step, stated = even_step(values), selection.step
    if len(values) < 3 or not step or not stated or selection.time is False:
        return False
    return math.isclose(step, stated, rel_tol=ROUNDING) and min(abs(values[0]), abs(values[0] - step)) < ROUNDING * step


def looks_like_times(values: Array, selection: SeriesChoice) -> bool:
    """Whether a series that the case takes for a response can only be times."""
    if len(values) <= _VALUES_THAT_SHOW_TIMES or not are_times(values):
        return False
    reaches_the_end = math.isclose(values[-1], selection.duration, rel_tol=_NEAR_THE_END)
    return bool(even_step(values)) or (reaches_the_end and bool((np.diff(values) > 0).all()) and values[0] >= 0)


def _counts_seconds(values: Array, name: str, selection: SeriesChoice) -> bool:
    """Whether 0, 1, 2 are the times of results that are a second apart."""
    if names_counter(name):
        return False
    if selection.step is not None:
        return selection.step == 1
    if math.isclose(selection.grid[0], 1):
        return True
    one_for_each_step = len(values) in selection.whole_run
    return not one_for_each_step and (is_time_name(name) or abs(values[-1] - selection.duration) <= 1)
