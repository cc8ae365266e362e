"""The white-noise problem that the backward solver answers, and the scales that its grids follow."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from drpdee_cli.compute.arrays import Array


@dataclass(frozen=True)
class Criterion:
    """What counts as failure: the displacement x or the plastic deformation x - z reaching a threshold.

    The oscillator and its load are symmetric, so an upper and a lower limit have the same probability.
    """

    quantity: Literal["displacement", "plastic-deformation"]
    at_end: bool = False
    two_sided: bool = True


@dataclass(frozen=True, eq=False)
class Oscillator:
    """dx = y dt, dy = -(c y + w^2 (a x + (1 - a) z)) dt + sqrt(D(t)) dW, from rest, where z follows x within ±limit.

    Attributes:
        frequency: w, elastic, in rad/s.
        damping: c, the dashpot per unit mass, in 1/s.
        hardening: a, from 0 (perfectly plastic) to 1 (linear).
        limit: the yield displacement.
        duration: in s.
        intensity: (intervals,) D per unit mass squared, its mean over each of equal intervals of the duration.
    """

    frequency: float
    damping: float
    hardening: float
    limit: float
    duration: float
    intensity: Array

    @cached_property
    def times(self) -> Array:
        """(intervals + 1,) the edges of the intervals."""
        return np.linspace(0, self.duration, self.intensity.size + 1)

    def noise_variance(self, edges: Array) -> Array:
        """(n,) the integral of D between each two of (n + 1,) times."""
        total = np.append(0, np.cumsum(self.intensity)) * self.times[1]
        return np.maximum(np.diff(np.interp(edges, self.times, total)), 0)

    def linear_spread(self, stiffness_ratio: float) -> tuple[Array, Array]:
        """(intervals,) standard deviations of x and y over time, with a linear spring of this ratio to the elastic."""
        half = self.damping / 2
        # Critical damping and a free mass have a double root, which a tiny offset splits.
        gap = np.sqrt(complex(half**2 - stiffness_ratio * self.frequency**2)) + 1e-6 / self.duration
        roots = np.array([[-half + gap], [-half - gap]])
        modes = np.exp(roots * (self.times[1:] - self.times[1] / 2)) / (2 * gap)
        impulse = np.real([modes[0] - modes[1], roots[0] * modes[0] - roots[1] * modes[1]])
        size = 2 * self.intensity.size
        variance = np.fft.irfft(np.fft.rfft(impulse**2, size) * np.fft.rfft(self.intensity, size), size)
        spread = np.sqrt(np.maximum(variance[:, : self.intensity.size], 0) * self.times[1])
        return spread[0], spread[1]

    @cached_property
    def length(self) -> float:
        """The largest standard deviation of x, were the spring never to yield."""
        return float(self.linear_spread(1)[0].max())

    @cached_property
    def speeds(self) -> Array:
        """(intervals,) a scale for the velocity from each time on, whether or not the spring yields."""
        position, velocity = self.linear_spread(1)
        elastic = np.sqrt((velocity**2 + (self.frequency * position) ** 2) / 2)
        scale = np.maximum.reduce([velocity, elastic, self.linear_spread(self.hardening)[1]])
        return np.maximum.accumulate(scale[::-1])[::-1]

    @cached_property
    def time_scale(self) -> float:
        """The shortest time in which the spring, the dashpot or the envelope changes the motion."""
        strong_phase = self.duration * float(self.intensity.mean() / self.intensity.max())
        return min(1 / max(self.frequency, self.damping / 2), strong_phase / 1.5, self.duration / 6)
