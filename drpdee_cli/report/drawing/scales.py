"""An axis fitted to its data: its ends, its ticks and their labels."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import Self

import numpy as np
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from drpdee_cli.report.content import Axis

_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_MARGIN = 0.05  # of the range, as in matplotlib: keeps a mark at either end clear of the frame
_FAR = 100.0  # axis lengths: far enough to keep a clipped line's direction, and no overflow in the renderer


@dataclass(frozen=True)
class Scale:
    """`low` and `high` are the ends, as logarithms if `log`."""

    low: float
    high: float
    log: bool
    label: str
    ticks: list[float]
    tick_labels: list[str]

    def place(self, values: ArrayLike, start: float, end: float) -> np.ndarray:
        """Where values fall on an axis from `start` to `end`. NaN stays NaN; on a log axis zero falls far below."""
        numbers = np.asarray(values, float)
        if self.log:
            numbers = np.log10(np.maximum(numbers, 1e-320))
        return start + (end - start) * np.clip((numbers - self.low) / (self.high - self.low), -_FAR, _FAR)

    def labelled_every(self, stride: int) -> Self:
        """The same with only one tick in `stride` labelled. Zero is among them, unless it would be alone."""
        first = self.ticks.index(0.0) if 0.0 in self.ticks else 0
        first = first if len(self.ticks[first % stride :: stride]) > 1 else 0
        labels = [label if (i - first) % stride == 0 else "" for i, label in enumerate(self.tick_labels)]
        return replace(self, tick_labels=labels)

    def centres(self, count: int) -> np.ndarray:
        """The values at the middles of `count` equal parts of the axis."""
        even = self.low + (self.high - self.low) * (np.arange(count) + 0.5) / count
        return 10**even if self.log else even


def fit_scale(axis: Axis, data: Iterable[ArrayLike], most_ticks: int) -> Scale:
    """The scale that shows all the data which the axis's own limits admit."""
    low, high = _ends(axis, np.concatenate([np.zeros(0), *(np.ravel(part) for part in data)]))
    if axis.log:
        return Scale(low, high, True, axis.label, *_log_ticks(low, high, most_ticks))
    ticks = _round_numbers(low, high, most_ticks, axis.whole)
    # A common power of ten goes to the label, so that the ticks stay short.
    power = math.floor(math.log10(max(abs(low), abs(high))))
    power = 0 if -3 <= power <= 3 else 3 * (power // 3)
    words, _, unit = axis.label.partition(" (")
    label = f"{words} ({_power(power)}{' ' * bool(unit)}{unit or ')'}" if power else axis.label
    return Scale(low, high, False, label, ticks, _aligned([tick / 10.0**power for tick in ticks]))


def reliability_scale(pf: Scale) -> Scale:
    """A log scale of failure probability, read as the reliability index."""
    tails = {index / 2: NormalDist().cdf(-index / 2) for index in range(17)}
    shown = {index: tail for index, tail in tails.items() if tail > 0 and pf.low <= math.log10(tail) <= pf.high}
    if len(shown) > 5:
        shown = {index: tail for index, tail in shown.items() if index.is_integer()}
    return Scale(pf.low, pf.high, True, "Reliability index β", list(shown.values()), list(map(_plain, shown)))


def _ends(axis: Axis, data: np.ndarray) -> tuple[float, float]:
    data = data[np.isfinite(data)]
    given = [math.log10(end) if axis.log and end else end for end in axis.limits]
    if axis.log:
        data = np.log10(data[data > 0])
    least, most = (float(data.min()), float(data.max())) if data.size else (0.0, 0.0)
    low, high = least if given[0] is None else given[0], most if given[1] is None else given[1]
    if high - low <= 1e-9 * abs(high):
        middle = low if given[0] is not None else high
        room = 0.5 if axis.log else abs(middle) / 2 or 1.0
        return middle - (0 if given[0] == 0 and not axis.log else room), middle + room
    margin = _MARGIN * (high - low)
    return low - margin * (given[0] is None), high + margin * (given[1] is None)


def _round_numbers(low: float, high: float, most: int, whole: bool = False) -> list[float]:
    ticks = MaxNLocator(most, steps=[1, 2, 5, 10], integer=whole, min_n_ticks=1 if whole else 3).tick_values(low, high)
    slack = 1e-9 * (high - low)
    return [0.0 if abs(tick) < slack else float(tick) for tick in ticks if low - slack <= tick <= high + slack]


def _log_ticks(low: float, high: float, most: int) -> tuple[list[float], list[str]]:
    powers = range(math.ceil(low - 1e-9), math.floor(high + 1e-9) + 1)
    if len(powers) >= 2:
        stride = math.ceil(len(powers) / (most + 1))
        kept = [power for power in powers if power % stride == 0]
        return [10.0**power for power in kept], list(map(_power, kept))
    steps = (factor * 10.0**power for power in range(math.floor(low), math.ceil(high) + 1) for factor in (1, 2, 5))
    ticks = [tick for tick in steps if low <= math.log10(tick) <= high]
    ticks = ticks if len(ticks) >= 2 else _round_numbers(10**low, 10**high, most - 1)
    return ticks, list(map(_plain, ticks))


def _power(power: int) -> str:
    return {0: "1", 1: "10"}.get(power) or "10" + str(power).translate(_RAISED)


def _aligned(values: list[float]) -> list[str]:
    """Labels with one number of decimals."""
    decimals = max((len(f"{value:.11f}".rstrip("0").partition(".")[2]) for value in values), default=0)
    return [f"{value:.{decimals}f}".replace("-", "−") if value else "0" for value in values]


def _plain(value: float) -> str:
    return f"{value:.11g}".replace("-", "−")
