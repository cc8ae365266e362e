"""How much each path matters to the tails, and which way its noise should lean.

A path's score is the highest that its forecast, with a margin, comes to failure. Its importance is one over the
probability of so high a score, which spreads the paths evenly over the decades of probability whatever the units.
"""

from dataclasses import dataclass

import numpy as np

from drpdee_cli.compute.arrays import Array, Indices, Mask
from drpdee_cli.compute.jit import kernel
from drpdee_cli.reliability import Event, Limit
from drpdee_cli.sampling.splitting.forecast import Outlook

_MARGIN = 2.0  # standard deviations of the forecast
# The last path past a threshold has just the weight that is enough. Without this margin rounding would rank it, and the
# same structure in another unit would get other samples.
_CLEAR = 1e-6
_RAREST = 1e-9  # no path is driven towards anything rarer, which no design asks about
_RAREST_DENSITY = 1e-7  # nor, with no threshold, beyond the decades that a density is drawn over


@dataclass(frozen=True)
class _Score:
    """(paths,) The forecast peak with its margin; (noises, paths) its slope along the noise."""

    peak: Array
    slope: Array


def importance(
    events: list[Event], outlook: Outlook, weight: Array, finished: list[Mask], sees_end: bool
) -> tuple[Array, Array]:
    """Each path's importance (paths,), at least 1, and the gradient of that along the next noises (noises, paths).

    Args:
        finished: For each event, whether each path has passed its last threshold for good.
        sees_end: Whether the outlook's last lag is the end of the analysis.
    """
    total, gradient = np.zeros(len(weight)), np.zeros((outlook.gain.shape[2], len(weight)))
    for event, done in zip(events, finished, strict=True):
        score = _event_score(event, outlook, weight, sees_end)
        order = np.argsort(-score.peak, kind="stable")
        beyond = np.empty(len(weight))
        beyond[order] = np.cumsum(weight[order]) / weight.sum()
        # Nothing is gained by driving paths on past the last threshold.
        enough = weight @ (score.peak >= event.thresholds[-1]) if len(event.thresholds) else _RAREST_DENSITY
        enough *= 1 + _CLEAR
        rising = ~done & (beyond > max(enough, _RAREST))
        rarity = np.where(done, 1.0, 1 / np.maximum(beyond, max(enough, _RAREST)))
        total += rarity
        gradient += rarity * rising * _hazard(score.peak, beyond) * score.slope
    return total / len(events), gradient / len(events)


def _hazard(score: Array, beyond: Array) -> Array:
    """The slope of -ln P(score), from a parabola through the ranks."""
    spread = score.std()
    if not spread > 1e-9 * np.abs(score).max():
        return np.zeros(len(score))
    z = (score - score.mean()) / spread
    basis = np.array([np.ones(len(z)), z, z * z])
    _, slope, bend = np.linalg.solve(basis @ basis.T + 1e-9 * np.eye(3), basis @ -np.log(beyond + 1e-300))
    return np.asarray(np.maximum(slope + 2 * bend * z, 0) / spread)


def _event_score(event: Event, outlook: Outlook, weight: Array, sees_end: bool) -> _Score:
    # A density's tails lie on both sides of its mean.
    centre = np.zeros(outlook.spread.shape) if len(event.thresholds) else outlook.mean @ weight / weight.sum()
    scores = [_limit_score(limit, outlook, centre, sees_end) for limit in event.limits]
    if len(scores) == 1:
        return scores[0]
    peaks = np.array([score.peak for score in scores])
    ruling = peaks.argmin(axis=0) if event.all_of else peaks.argmax(axis=0)
    slope = np.take_along_axis(np.array([score.slope for score in scores]), ruling[None, None], axis=0)[0]
    return _Score(event.governing(list(peaks)), slope)


def _limit_score(limit: Limit, outlook: Outlook, centre: Array, sees_end: bool) -> _Score:
    first = len(outlook.mean) - 1 if limit.at_end and sees_end else 0
    sides = np.array({"both": [1.0, 1.0], "upper": [1.0, 0.0], "lower": [0.0, 1.0]}[limit.side])
    peaks, where = np.full((2, outlook.mean.shape[2]), -np.inf), np.zeros(outlook.mean.shape[2], np.int64)
    _find_peaks(outlook.mean, centre, _MARGIN * outlook.spread, np.array(limit.signals), first, sides, peaks, where)
    gains = outlook.gain.reshape(-1, outlook.gain.shape[2])[where].T
    return _Score(peaks[0] / limit.high_capacity, gains * np.sign(peaks[1]) / limit.high_capacity)


@kernel
def _find_peaks(
    mean: Array,
    centre: Array,
    margin: Array,
    signals: Indices,
    first: int,
    sides: Array,
    peaks: Array,
    where: Indices,
) -> None:
    """Set `peaks` to each path's highest forecast with the margin and its sign, and `where` to its lag and signal."""
    for lag in range(first, len(mean)):
        for signal in signals:
            for path in range(mean.shape[2]):
                value = mean[lag, signal, path] - centre[lag, signal]
                sign = 1.0 if sides[0] and (value > 0 or not sides[1]) else -1.0
                if sign * value + margin[lag, signal] > peaks[0, path]:
                    peaks[0, path], peaks[1, path] = sign * value + margin[lag, signal], sign
                    where[path] = lag * mean.shape[1] + signal
