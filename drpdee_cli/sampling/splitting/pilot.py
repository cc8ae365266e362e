"""What a few trial analyses say about how to sample: how fast the responses move, and which parameters drive them."""

from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

from drpdee_cli.compute.arrays import Array
from drpdee_cli.reliability.events import Event

_DECORRELATION = 0.02  # the fall of the autocorrelation in one time scale: a thirtieth of a period
_RADII = (1.5, 3.0, 4.5)  # reliability indices at which shifted parameters are centred
_UNSHIFTED = 0.4
_LEAST_SCATTER = 0.15


def time_scale(value: Array, events: list[Event]) -> int:
    """In recording intervals, the time in which the quickest event's main signal hardly changes.

    Args:
        value: (times, signals, paths) At even intervals.
    """
    gaps = value - value.mean(axis=2, keepdims=True)
    power, scales = (gaps**2).mean(axis=(0, 2)), []
    lags = np.unique(np.geomspace(1, max(len(value) // 4, 1), 40).astype(int))
    for event in events:
        signal = max((signal for part in event.parts for signal in part.signals), key=lambda i: power[i])
        own = gaps[:, signal]
        change = np.array([((own[lag:] - own[:-lag]) ** 2).mean() for lag in lags])
        slow = lags[np.maximum.accumulate(change) <= 2 * _DECORRELATION * power[signal]]
        scales.append(slow[-1] if len(slow) else 1)
    return int(min(scales))


@dataclass(frozen=True)
class ParameterShifts:
    """A mixture of shifted standard normals for the parameters: `centres` (count, variables), the first being zero."""

    centres: Array

    @property
    def _shares(self) -> Array:
        others = len(self.centres) - 1
        return np.array([_UNSHIFTED, *[(1 - _UNSHIFTED) / others] * others]) if others else np.ones(1)

    def apply(self, normals: Array, choice: Array) -> Array:
        """Shift standard normals (paths, variables), each by the centre that its uniform `choice` picks."""
        return np.asarray(normals + self.centres[np.searchsorted(np.cumsum(self._shares)[:-1], choice)])

    def ratio(self, points: Array) -> Array:
        """(paths,) The true density over the mixture's."""
        exponents = points @ self.centres.T - (self.centres**2).sum(axis=1) / 2
        return np.asarray(np.exp(-logsumexp(exponents, axis=1, b=self._shares)))


def parameter_shifts(points: Array, demands: Array, loads: int) -> ParameterShifts:
    """Centres near the design points of some demands, from a regression of their logarithms on the parameters.

    Args:
        points: (paths, variables) Standard normals. Path i ran under load history i % `loads`.
        demands: (count, paths)
    """
    history = np.eye(loads)[np.arange(len(points)) % loads]
    centres = [np.zeros((1, points.shape[1]))]
    for demand in demands[(demands > 0).all(axis=1)]:
        levels = np.log(demand) @ history / history.sum(axis=0)
        inputs = points - history @ (history.T @ points / history.sum(axis=0)[:, None])
        slope = shrunk_slope(inputs, np.log(demand) - history @ levels, len(points) - loads)
        share = slope / np.sqrt(slope @ slope + max(levels.std(ddof=1), _LEAST_SCATTER) ** 2)
        centres.append(np.outer(_RADII, share))
    return ParameterShifts(np.concatenate(centres))


def shrunk_slope(inputs: Array, outputs: Array, freedom: int) -> Array:
    """Ridge regression, with the penalty that is best by generalised cross-validation."""
    left, sizes, right = np.linalg.svd(inputs, full_matrices=False)
    along = left.T @ outputs
    kept = sizes**2 / (sizes**2 + len(inputs) * np.geomspace(0.001, 100, 21)[:, None])
    misses = outputs @ outputs - ((2 - kept) * kept) @ along**2
    best = kept[np.argmin(misses / (freedom - kept.sum(axis=1)) ** 2)]
    return np.asarray((best * along / np.maximum(sizes, 1e-300)) @ right)
