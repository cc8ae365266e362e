"""Telling an analysis that has blown up from one that is only large.

A solver that goes unstable often writes every row, with numbers that grow without bound. Such a path is a failed
analysis. Each is judged by itself, so that the verdict is the same however the paths are stored, split or resumed.
"""

import numpy as np

from drpdee_cli.compute.arrays import Array

# Displacements below the first are possible in millimetres, and those above the second are in no unit.
_POSSIBLE, _IMPOSSIBLE = 100.0, 1e12
# A runaway takes a path this many times past all that it did before. So does an earthquake after a quiet start, but
# that response then swings back and forth at its new size, where a runaway goes one way or keeps its rate of growth.
_RUNAWAY = 1e3
# Steady growth is judged over this many equal factors, each of which takes at most twice as long as another.
_STAGES = 4
# The first seconds of strong shaking can grow steadily too, but not to more than this many millimetres.
_FIRST_SWINGS = 500.0
# A path has a size of its own once it has moved for this many steps: a start from rest is steep too.
_FEWEST_STEPS = 8
# While a path grows by this factor in the time that a tenfold growth takes later, it is running away already.
_GROWING = 3.0


def diverges_at(displacement: Array) -> int | None:
    """The first row of finite `displacement` (times, dofs) that belongs to a runaway, or None if there is none."""
    size = np.abs(displacement).max(axis=1, initial=0.0)
    if size.max(initial=0.0) <= _POSSIBLE:
        return None
    reach = np.maximum.accumulate(size)
    top = min(float(reach[-1]), _IMPOSSIBLE)
    away, near = (int(np.searchsorted(reach, top / factor)) for factor in (_RUNAWAY, 10))
    if top < _IMPOSSIBLE and not _runs_away(size, reach, away, near):
        return None
    return _onset(reach, away, max(1, (near - away + 1) // 2))


def _runs_away(size: Array, reach: Array, away: int, near: int) -> bool:
    """`away` and `near` are the first rows at a thousandth and at a tenth of the peak."""
    moving = int(np.argmax(reach > 0))
    swung = (size[:away] < reach[:away] / 2).any()
    if away - moving < _FEWEST_STEPS or not (swung or away - moving >= near - away):
        return False
    jumps = reach[away] > _RUNAWAY * reach[away - 1]
    one_way = (size[away:] >= reach[away:] / 2).all()
    factor = max(10.0, reach[-1] ** (1 / _STAGES))
    marks = np.searchsorted(reach, reach[-1] / factor ** np.arange(_STAGES, 0, -1.0))
    durations = np.diff([*marks, len(size) - 1])
    # The envelope of a vibration rises only twice a period, so the last stage may have barely begun.
    steady = reach[-1] > _FIRST_SWINGS and durations.max() <= 2 * durations[:-1].min() + 1
    return bool(jumps or one_way or steady)


def _onset(reach: Array, away: int, stride: int) -> int:
    """Go back from a row of the runaway to where the path kept its size, then on to where it left that behind."""
    calm = away - 1
    while calm >= stride and reach[calm] > _GROWING * reach[calm - stride]:
        calm -= stride
    return min(away, int(np.searchsorted(reach, 2 * reach[calm], side="right"))) if calm >= 0 else 0
