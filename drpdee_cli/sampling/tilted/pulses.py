"""Importance sampling of whole load histories, for solvers that cannot be restarted.

Earlier runs show which pattern of noise comes before a large response. Later runs add that pulse to their noise, at a
random time and strength, and shift their parameters with it (after Au and Beck's mixture for linear systems). The
noise stays Gaussian about the pulse, so each run's likelihood ratio is exact whatever the structure does.
"""

from dataclasses import dataclass
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from drpdee_cli.compute.arrays import Array, Indices, Mask
from drpdee_cli.probability.mixture import NormalMixture
from drpdee_cli.reliability import Event, Extremes, Limit
from drpdee_cli.sampling.fits import shrunk_slope

_UNTILTED = 0.2  # the share of plain runs, which keeps every weight under five
_WEAKEST, _STRONGEST, _STRENGTHS = 2.0, 5.2, 4  # in standard deviations: from Pf 2e-2 to 1e-7
_MOST_LAGS = 150  # bins of memory, some fifteen periods; more would outnumber what the runs can fit
_ROWS_SHARE = 8  # the regression takes one time in this many, where the response is largest
_RULING_PARTS, _RULING_SHARE = 6, 0.5  # aiming at more storeys, or at far safer ones, thins the runs on each
_ALIKE = 0.96  # pulses that are more alike than this need not both be in the mixture


class _Band(NamedTuple):
    """The ranks of the peaks that a pattern is learnt from, its part of the range of strengths, and a factor on the
    parameters' part of the shift.
    """

    peaks: tuple[float, float]
    strengths: tuple[float, float]
    leverage: float


# Moderate peaks teach the weak pulses, and the largest peaks the strong ones, under which the structure yields.
_BANDS = (_Band((0.3, 0.75), (0.0, 0.5), 1.0), _Band((0.7, 1.0), (0.4, 1.0), 1.0))
# A weak part matters more in the far tail than a regression in the bulk can show.
_PARAMETER_BANDS = (_Band((0.7, 1.0), (0.2, 0.8), 2.0), _Band((0.7, 1.0), (0.2, 0.8), 4.0))


@dataclass(frozen=True)
class FinishedRuns:
    """Finished runs. The noise is in bins between the recorded times, each a standard normal before any pulse.

    Attributes:
        noise: (paths, bins, noises)
        parameters: (paths, variables) As standard normals.
        weight: (paths,)
        value, high, low: (bins + 1, signals, paths)
    """

    noise: Array
    parameters: Array
    weight: Array
    value: Array
    high: Array
    low: Array

    @classmethod
    def join(cls, pieces: list["FinishedRuns"]) -> "FinishedRuns":
        """The runs of all the pieces."""
        columns = zip(*(vars(piece).values() for piece in pieces), strict=True)
        return cls(*(np.concatenate(arrays, axis) for arrays, axis in zip(columns, (0, 0, 0, 2, 2, 2), strict=True)))

    @property
    def points(self) -> Array:
        """(paths, dimensions) Noise and parameters together."""
        return np.hstack([self.noise.reshape(len(self.noise), -1), self.parameters])


def learn_tilt(runs: FinishedRuns, events: list[Event], envelope: Array) -> NormalMixture:
    """A mixture that aims at every event, and at each way in which it happens. `envelope` (bins,) scales the noise."""
    directions, columns = [np.zeros((1, runs.points.shape[1]))], []
    bands = _BANDS + _PARAMETER_BANDS * (runs.parameters.shape[1] > 0)
    pattern = cache(lambda signal, peaks: _pattern(runs, signal, envelope, peaks))
    for event in events:
        aims = _ruling(runs, event)
        for (limit, signal), band in product(aims, bands):
            pulses, sizes, last = _pulses(runs, pattern(signal, band.peaks), limit.side, envelope)
            if sizes.any():
                pulses = _with_parameters(runs, signal, pulses, sizes, band.leverage)
                strengths = _strengths(runs, event, pulses, sizes, band.strengths)
                index, length, share = _shifts(strengths, sizes, last & limit.at_end)
                columns.append((index + sum(map(len, directions)), length, share / np.sqrt(len(aims))))
                directions.append(pulses)
    untilted = _UNTILTED / (1 - _UNTILTED) * sum(column[2].sum() for column in columns) or 1.0
    columns.insert(0, (np.zeros(1, np.int64), np.zeros(1), np.full(1, untilted)))
    indices, lengths, shares = (np.concatenate([column[i] for column in columns]) for i in range(3))
    return NormalMixture.along(
        np.concatenate(directions), indices.astype(int), lengths.astype(float), shares / shares.sum()
    )


def _ruling(runs: FinishedRuns, event: Event) -> list[tuple[Limit, int]]:
    """The signals that come nearest to making the event happen."""
    pairs = [(limit, signal) for limit in event.limits for signal in limit.signals]
    peaks = np.maximum(runs.high[-1], -runs.low[-1])
    near = np.array([np.quantile(peaks[signal], 0.95) / limit.high_capacity for limit, signal in pairs])
    return [
        pairs[i]
        for i in np.argsort(-near, kind="stable")[:_RULING_PARTS]
        if event.all_of or near[i] >= _RULING_SHARE * near.max()
    ]


def _pattern(runs: FinishedRuns, signal: int, envelope: Array, band: tuple[float, float]) -> Array:
    """The noise (lags, noises) that leads up to a positive peak of a signal, in the runs whose peaks rank in `band`.

    A regression on the noise is precise but linear; the mean noise before the peaks knows that the structure yields.
    """
    paths, bins, noises = runs.noise.shape
    lags = min(bins, max(_MOST_LAGS // noises, 20))
    scaled = runs.noise * (envelope / (envelope.max() or 1.0))[:, None]
    past = sliding_window_view(np.pad(scaled, ((0, 0), (lags - 1, 0), (0, 0))), lags, axis=1)
    response = runs.value[1:, signal].T - np.median(runs.value[1:, signal], axis=1)
    chosen = np.argsort(np.abs(response).max(axis=1), kind="stable")[int(band[0] * paths) : int(band[1] * paths)]
    when, weight = (
        np.abs(response[chosen]).argmax(axis=1),
        np.sqrt(runs.weight[chosen]),
    )  # the root, or a few would rule
    mean = np.tensordot(weight * np.sign(response[chosen, when]), past[chosen, when], 1)
    largest = np.argsort(-np.abs(response[chosen]), axis=1, kind="stable")[:, : max(bins // _ROWS_SHARE, 1)]
    inputs = past[chosen[:, None], largest].reshape(largest.size, -1)
    slope = shrunk_slope(inputs, response[chosen[:, None], largest].ravel(), largest.size).reshape(mean.shape)
    mean, slope = (shape / (np.linalg.norm(shape) + 1e-300) for shape in (_denoised(mean.T), _denoised(slope.T)))
    return np.asarray(mean + slope)


def _pulses(runs: FinishedRuns, pattern: Array, side: str, envelope: Array) -> tuple[Array, Array, Mask]:
    """The pattern at each time and for each side.

    Returns:
        Unit shifts (count, dimensions), their relative effects, and which of them end with the analysis.
    """
    bins, lags = len(envelope), len(pattern)
    alike = [np.vdot(pattern[lag:], pattern[:-lag]) > _ALIKE * np.vdot(pattern, pattern) for lag in range(1, lags)]
    ends = np.arange(bins - 1, -1, -max([*alike, False].index(False), 1))
    pulses = np.zeros((len(ends), bins + lags - 1, pattern.shape[1]))
    for pulse, end in zip(pulses, ends, strict=True):
        pulse[end : end + lags] = pattern
    flat = (pulses[:, lags - 1 :] * envelope[:, None]).reshape(len(ends), -1)
    sizes = np.linalg.norm(flat, axis=1)
    flat = np.hstack([flat / (sizes[:, None] + 1e-300), np.zeros((len(ends), runs.parameters.shape[1]))])
    signs = {"both": (1, -1), "upper": (1,), "lower": (-1,)}[side]
    sizes, last = np.tile(sizes / (sizes.max() or 1.0), len(signs)), np.tile(ends == bins - 1, len(signs))
    return np.concatenate([sign * flat for sign in signs]), sizes, last


def _denoised(pattern: Array) -> Array:
    """A pattern (lags, noises) less the frequencies at which it is no stronger than its own sampling noise."""
    from scipy.fft import dct, idct
    from scipy.ndimage import uniform_filter1d

    spectrum = dct(pattern, axis=0, norm="ortho")
    power = uniform_filter1d(spectrum**2, 5, axis=0)
    return np.asarray(idct(spectrum * (1 - 2 * np.median(power) / (power + 1e-300)).clip(0), axis=0, norm="ortho"))


def _with_parameters(runs: FinishedRuns, signal: int, pulses: Array, sizes: Array, leverage: float) -> Array:
    """Turn the shifts towards the parameters, by as much as those raise the logarithm of the peak."""
    count, peak = runs.parameters.shape[1], np.maximum(runs.high[-1, signal], -runs.low[-1, signal])
    if not (count and sizes.any() and peak.all()):
        return pulses
    reach = (runs.points @ pulses.T * sizes).max(axis=1)
    reach, outcome = reach - reach.mean(), np.log(peak) - np.log(peak).mean()
    by_noise = max(reach @ outcome / (reach @ reach), 0.05)
    pulses[:, -count:] = shrunk_slope(runs.parameters, outcome - by_noise * reach, len(peak) - 2) * leverage / by_noise
    return np.asarray(pulses / (np.linalg.norm(pulses, axis=1, keepdims=True) + 1e-300))


def _strengths(runs: FinishedRuns, event: Event, pulses: Array, sizes: Array, band: tuple[float, float]) -> Array:
    """A band of the range of strengths that runs from the bulk to the event's last threshold."""
    strongest = _STRONGEST
    if len(event.thresholds):
        failed = event.demand(Extremes(runs.value, runs.high, runs.low).at(-1)) >= event.thresholds[-1]
        if failed.sum() >= 5:
            strongest = min(np.median((runs.points[failed] @ pulses.T * sizes).max(axis=1)), strongest)
    weakest = min(_WEAKEST, strongest / 2)
    return np.asarray(weakest + (strongest - weakest) * np.linspace(*band, _STRENGTHS))


def _shifts(strengths: Array, sizes: Array, last: Mask) -> tuple[Indices, Array, Array]:
    """The pulse, length and share of each shift: every strength, at the times when it tells, and at the `last`."""
    length = strengths[:, None] / np.maximum(sizes, 0.1)
    # Half the exponent of a time's probability, since the pulses' effects are only those of a linear stand-in.
    share = np.exp((strengths[:, None] ** 2 - length**2) / 4) * (sizes > 0.1)
    share /= share.sum(axis=1, keepdims=True)
    if last.any():
        share, length = share + last / last.sum(), np.where(last, strengths[:, None], length)
    kept = share > 1e-3 * share.max()
    return np.nonzero(kept)[1].astype(np.int64), length[kept], share[kept] / share[kept].sum()
