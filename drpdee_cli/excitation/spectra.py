"""Power spectra. All are one-sided and per rad/s, so that the variance is the integral from 0 to infinity.

A spectrum's numbers are (P,): one for all paths, or one for each. Frequencies are (frequencies, 1 or P), in rad/s.
"""

from dataclasses import dataclass

import numpy as np

_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(6)  # exact to degree 11, ample for a narrow band


class Spectrum:
    """A spectral density G(omega)."""

    def __call__(self, omega: np.ndarray) -> np.ndarray:
        """G, (frequencies, P)."""
        raise NotImplementedError

    def bands(self, edges: np.ndarray) -> np.ndarray:
        """The variance between each of the rising frequencies `edges` and the next, (bands, P)."""
        middle, half = (edges[1:, None] + edges[:-1, None]) / 2, np.diff(edges)[:, None] / 2
        return half * sum(w * self(middle + half * node) for node, w in zip(_NODES, _NODE_WEIGHTS, strict=True))


@dataclass(frozen=True)
class KanaiTajimi(Spectrum):
    """White noise of intensity D, so of two-sided density D / (2 pi), through a soil layer."""

    intensity: np.ndarray
    frequency: np.ndarray
    damping: np.ndarray

    def __call__(self, omega: np.ndarray) -> np.ndarray:
        r2 = (omega / self.frequency) ** 2
        loss = 4 * self.damping**2 * r2
        return self.intensity / np.pi * (1 + loss) / ((1 - r2) ** 2 + loss)


@dataclass(frozen=True)
class CloughPenzien(KanaiTajimi):
    """Kanai-Tajimi through a second-order high-pass filter."""

    filter_frequency: np.ndarray
    filter_damping: np.ndarray

    def __call__(self, omega: np.ndarray) -> np.ndarray:
        r2 = (omega / self.filter_frequency) ** 2
        return super().__call__(omega) * r2**2 / ((1 - r2) ** 2 + 4 * self.filter_damping**2 * r2)


@dataclass(frozen=True)
class Kaimal(Spectrum):
    """Along-wind gusts (Kaimal et al. 1972), of variance 6 u*^2. `passage` is the height over the mean speed, in s."""

    friction_velocity: np.ndarray
    passage: np.ndarray

    def __call__(self, omega: np.ndarray) -> np.ndarray:
        period = self.passage / (2 * np.pi)
        return 200 * self.friction_velocity**2 * period / (1 + 50 * omega * period) ** (5 / 3)

    def bands(self, edges: np.ndarray) -> np.ndarray:
        """Exact, since much of the variance may lie in the first band."""
        above = (1 + 50 * edges[:, None] * self.passage / (2 * np.pi)) ** (-2 / 3)
        return -6 * self.friction_velocity**2 * np.diff(above, axis=0)


@dataclass(frozen=True)
class Tabulated(Spectrum):
    """Straight lines between `density` at the rising frequencies `omega`, and zero outside them."""

    omega: np.ndarray
    density: np.ndarray

    def __call__(self, omega: np.ndarray) -> np.ndarray:
        return np.interp(omega, self.omega, self.density, left=0, right=0)

    def bands(self, edges: np.ndarray) -> np.ndarray:
        """Exact, since a peak may be narrower than a band."""
        inside = np.clip(edges, self.omega[0], self.omega[-1])
        knots = np.union1d(inside, self.omega)
        values = self(knots)
        below = np.concatenate([[0.0], np.cumsum(np.diff(knots) * (values[1:] + values[:-1]) / 2)])
        return np.diff(below[np.searchsorted(knots, inside)])[:, None]


def cumulative_variance(spectrum: Spectrum, highest: float) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies from 0 to far above `highest`, and the variance below each, of a spectrum with P = 1."""
    edges = np.concatenate([[0.0], np.geomspace(1e-6 * highest, 1e6 * highest, 6000)])
    return edges, np.concatenate([[0.0], np.cumsum(spectrum.bands(edges)[:, 0])])
