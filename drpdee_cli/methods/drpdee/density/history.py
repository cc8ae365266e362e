"""The response's density over time on one grid, with its moments and its probabilities of exceedance."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from drpdee_cli.compute.arrays import Array, Mask
from drpdee_cli.methods.drpdee.density.grid import AxisMasses, CellAxis

_POINTS = (401, 2001)  # the fewest draw a smooth curve; the most bound the size of the stored density
_POINTS_PER_CELL = 4  # so that the common grid adds no blur to the solver's
_TILT_REACH = 3.0  # standard deviations, beyond which a tilt levels off and so leaves the tail's slope as it is
_BINS = 61  # for a few hundred samples: more would be mostly empty, and fewer widen the density


def gaussian(mean: float, std: float, scale: float) -> AxisMasses:
    """The density before the equation takes over. With no spread, it is a spike far narrower than `scale`."""
    std = std or 1e-9 * scale
    scores = np.linspace(-8, 8, 129)
    return AxisMasses(CellAxis(mean - 8 * std, mean + 8 * std, 128), np.diff(ndtr(scores)))


def histogram(values: Array, weights: Array) -> AxisMasses:
    """The density of weighted samples that differ, each shared between two cells so that the mean is kept."""
    width = np.ptp(values) / (_BINS - 1)
    place = np.minimum((values - values.min()) / width, _BINS - 1 - 1e-9)
    cell = place.astype(int)
    lower, upper = weights * (cell + 1 - place), weights * (place - cell)
    masses = np.bincount(cell, lower, _BINS) + np.bincount(cell + 1, upper, _BINS)
    return AxisMasses(CellAxis(values.min() - width / 2, values.max() + width / 2, _BINS), masses / masses.sum())


def _tilted(marginal: AxisMasses, mean: float, std: float) -> AxisMasses:
    """Two of Newton's steps, which are enough for a change of a few per cent."""
    scores, masses = (marginal.axis.centres - mean) / std, marginal.masses / marginal.total
    bounded = scores / np.hypot(1, scores / _TILT_REACH)
    shapes, powers = np.array([bounded, bounded**2]), np.array([scores, scores**2 - 1])
    for _ in range(2):
        slopes = powers * masses @ (shapes - (shapes @ masses)[:, None]).T
        masses = masses * np.exp((np.linalg.lstsq(slopes, -powers @ masses)[0] @ shapes).clip(-1, 1))
        masses /= masses.sum()
    return AxisMasses(marginal.axis, masses)


@dataclass(frozen=True)
class DensityHistory:
    """The density at each time; `constant` (times,) marks where the response does not vary."""

    marginals: list[AxisMasses]
    constant: Mask

    def moments(self) -> dict[str, Array]:
        """The mean, standard deviation, skewness and kurtosis, each (times,)."""
        second, third, fourth = (np.array([m.moment(power) for m in self.marginals]) for power in (2, 3, 4))
        return {
            "mean": np.array([marginal.mean for marginal in self.marginals]),
            "std": np.where(self.constant, 0.0, np.sqrt(second)),
            "skewness": np.where(self.constant, 0.0, third / second**1.5),
            "kurtosis": np.where(self.constant, 3.0, fourth / second**2),
        }

    def tilted(self, means: Array, stds: Array) -> "DensityHistory":
        """With slightly other means and stds (times,). Unlike stretching, this leaves a barrier in its place."""
        rows = zip(self.marginals, self.constant, means, stds, strict=True)
        return replace(self, marginals=[one if constant else _tilted(one, *wanted) for one, constant, *wanted in rows])

    def on_one_grid(self, shown: list[int]) -> tuple[Array, Array]:
        """x, and the density (times, x) as means over cells that are fine enough for the times with these indices."""
        low, high = min(m.axis.low for m in self.marginals), max(m.axis.high for m in self.marginals)
        if self.constant.all():
            low, high = low - (abs(low) or 1.0) / 2, high + (abs(high) or 1.0) / 2
        finest = min(self.marginals[index].axis.width for index in shown) / _POINTS_PER_CELL
        axis = CellAxis(low, high, int(np.clip((high - low) / finest, *_POINTS)) | 1)
        return axis.centres, np.array([marginal.between(axis.faces) for marginal in self.marginals]) / axis.width

    def beyond(self, levels: Array, side: str) -> Array:
        """(levels, times) The probability that the response is at or past each level."""
        rising = np.sort(levels)
        faces = np.concatenate([[-math.inf], -rising[::-1], rising, [math.inf]])
        pieces = np.array([marginal.between(faces) for marginal in self.marginals]).T
        lower, upper = (np.cumsum(part, axis=0)[: len(levels)][::-1] for part in (pieces, pieces[::-1]))
        return np.asarray(((side != "upper") * lower + (side != "lower") * upper)[np.searchsorted(rising, levels)])
