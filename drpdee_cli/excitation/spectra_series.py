"""Stationary histories with a given spectrum, from a finite set of standard normal variables.

Each representation has a `count` of variables, and `histories(spectrum, u)` from (paths, count) to (steps + 1, paths).
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special

from drpdee_cli.excitation.spectra import Spectrum


@dataclass(frozen=True)
class SpectralSeries:
    """The spectral representation: cosines and sines with Gaussian amplitudes, in the middle of equal bands.

    The process is exactly Gaussian. It changes sign and repeats after `period` steps, which sets the bands' width.
    """

    step: float
    steps: int
    period: int
    terms: int

    @classmethod
    def up_to(cls, cutoff: float, step: float, steps: int, terms: int | None = None) -> Self:
        """By default the period is twice the duration, so that the end of a history is not tied to its start."""
        if terms is None:
            return cls(step, steps, 2 * steps, max(1, min(math.ceil(cutoff * steps * step / math.pi - 1e-9), steps)))
        return cls(step, steps, max(2 * terms, math.floor(2 * math.pi * terms / (cutoff * step) + 1e-9)), terms)

    @property
    def count(self) -> int:
        """The number of variables."""
        return 2 * self.terms

    @property
    def edges(self) -> np.ndarray:
        """The edges of the bands, in rad/s."""
        return np.arange(self.terms + 1) * 2 * math.pi / (self.period * self.step)

    def histories(self, spectrum: Spectrum, u: np.ndarray) -> np.ndarray:
        """(steps + 1, paths)"""
        return self._synthesise(np.sqrt(spectrum.bands(self.edges)).T * (u[:, 0::2] + 1j * u[:, 1::2])).T

    def covariance(self, spectrum: Spectrum) -> np.ndarray:
        """The autocovariance at lags of 0 to `steps` steps."""
        return self._synthesise(spectrum.bands(self.edges).T)[0]

    def _synthesise(self, amplitudes: np.ndarray) -> np.ndarray:
        k = np.arange(self.steps + 1)
        # A few paths at a time, since the transform is complex and longer than the history.
        blocks = np.array_split(amplitudes, 1 + len(amplitudes) * self.period // 2**20)
        half_band = np.exp(-1j * math.pi * k / self.period)
        return np.vstack([(np.fft.fft(block, self.period)[:, k % self.period] * half_band).real for block in blocks])


@dataclass(frozen=True)
class HarmonicSeries:
    """Stochastic harmonic functions (Chen, Sun, Li and Xu 2013): a cosine of random frequency and phase in each band.

    Its spectrum is exact for any number of terms, but it is Gaussian only in the limit of many.
    """

    times: np.ndarray
    edges: np.ndarray

    @classmethod
    def up_to(cls, cutoff: float, times: np.ndarray, spectrum: Spectrum, terms: int) -> Self:
        """Bands of equal integral of sqrt(G): narrow where the variance is, but not absent where it is small."""
        fine = cutoff * np.linspace(0, 1, 4097) ** 2
        share = np.sqrt(spectrum.bands(fine)[:, 0] * np.diff(fine))
        below = np.concatenate([[0.0], np.cumsum(share + 1e-9 * (share.max() or 1))])
        return cls(times, np.interp(np.linspace(0, below[-1], terms + 1), below, fine))

    @property
    def count(self) -> int:
        """The number of variables."""
        return 2 * (len(self.edges) - 1)

    def histories(self, spectrum: Spectrum, u: np.ndarray) -> np.ndarray:
        """(steps + 1, paths)"""
        uniform, width = special.ndtr(u.T), np.diff(self.edges)[:, None]
        omega = self.edges[:-1, None] + width * uniform[0::2]
        amplitudes = np.sqrt(2 * spectrum(omega) * width)
        total = np.zeros((len(self.times), amplitudes.shape[1]))
        for amplitude, frequency, turns in zip(amplitudes, omega, uniform[1::2], strict=True):
            total += amplitude * np.cos(self.times[:, None] * frequency + 2 * math.pi * turns)
        return total


@dataclass(frozen=True)
class KarhunenLoeve:
    """The covariance's eigenfunctions over the duration, as `modes` (steps + 1, terms) scaled to unit variables."""

    modes: np.ndarray

    @classmethod
    def of(cls, covariance: np.ndarray, stride: int, terms: int | None, share: float) -> Self:
        """Solve on every `stride`-th step. By default keep the modes that hold `share` of the variance."""
        steps = np.arange(len(covariance))
        nodes = np.union1d(steps[::stride], steps[-1:])
        across = covariance[np.abs(steps[:, None] - nodes)]
        variances, vectors = np.linalg.eigh(across[nodes])
        real = np.flatnonzero(variances > 1e-9 * variances[-1])[::-1]
        terms = terms or int(np.searchsorted(np.cumsum(variances[real]), share * variances[real].sum())) + 1
        kept = real[:terms]
        signs = np.where(vectors[0, kept] < 0, -1, 1)
        return cls(across @ (vectors[:, kept] * signs / np.sqrt(variances[kept])))

    @property
    def count(self) -> int:
        """The number of variables."""
        return self.modes.shape[1]

    def histories(self, spectrum: Spectrum, u: np.ndarray) -> np.ndarray:
        """(steps + 1, paths). The spectrum is the one that the modes were found for."""
        return self.modes @ u.T
