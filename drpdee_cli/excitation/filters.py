"""Linear filters that colour white noise. Every number is (P,): one for all paths, or one for each."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from drpdee_cli.compute.arrays import Array
from drpdee_cli.excitation.load import Load


@dataclass(frozen=True)
class Filter:
    """The process output u + direct dW/dt, with du = drift u dt + input dW and W standard Wiener processes.

    Attributes:
        drift: (P, order, order)
        input: (P, order, noises)
        output: (P, 1, order)
        direct: (P, 1, noises)
    """

    drift: Array
    input: Array
    output: Array
    direct: Array

    @classmethod
    def of(cls, drift: Array, gain: Array, output: Array) -> "Filter":
        """The process output . u, with du = drift u dt + gain dW, from one matrix and two vectors."""
        gain = np.reshape(gain, (1, len(drift), -1))
        return cls(drift[None], gain, np.reshape(output, (1, 1, -1)), np.zeros((1, 1, gain.shape[2])))

    def load(self, step: float, envelope: Array, intensity: Array, mean: Array) -> Load:
        """Independent copies as forces, one for each row of `intensity` (forces, P), the D of its white noise."""
        forces, root = len(intensity), np.sqrt(intensity).T
        drift, output = (_copies(matrix, np.ones((1, forces))) for matrix in (self.drift, self.output))
        offset = np.repeat(mean[:, None], forces, axis=1)
        return Load(step, envelope, drift, _copies(self.input, root), output, _copies(self.direct, root), offset)


def white() -> Filter:
    """No filter at all."""
    return Filter(np.zeros((1, 0, 0)), np.zeros((1, 0, 1)), np.zeros((1, 1, 0)), np.ones((1, 1, 1)))


def kanai_tajimi(frequency: Array, damping: Array) -> Filter:
    """The acceleration -(omega^2 u + 2 zeta omega w) of soil with du = w dt, dw = that acceleration dt + dW."""
    soil = [-(frequency**2), -2 * damping * frequency]
    return Filter(_matrix([[0, 1], soil]), _matrix([[0], [1]]), _matrix([soil]), np.zeros((1, 1, 1)))


def clough_penzien(frequency: Array, damping: Array, low_frequency: Array, low_damping: Array) -> Filter:
    """Kanai-Tajimi's acceleration through a second-order high-pass filter."""
    soil = [-(frequency**2), -2 * damping * frequency]
    ground = [*soil, -(low_frequency**2), -2 * low_damping * low_frequency]
    drift = _matrix([[0, 1, 0, 0], [*soil, 0, 0], [0, 0, 0, 1], ground])
    return Filter(drift, _matrix([[0], [1], [0], [0]]), _matrix([ground]), np.zeros((1, 1, 1)))


def lorentzian(rates: Array, frequencies: Array, weights: Array) -> Filter:
    """A sum of Lorentzians whose spectrum at zero frequency is that of unit white noise. Numbers are (terms, P).

    A centred term is one Ornstein-Uhlenbeck process, and an uncentred one a pair that rotates. The first Wiener process
    is the white noise to which the sum tends as the rates grow, so the two loads are twins under the same keys.
    """
    rates, frequencies, weights = np.broadcast_arrays(rates, frequencies, weights / weights.sum(axis=0))
    sizes = np.where(frequencies.any(axis=1), 2, 1)
    order, paths = sizes.sum(), rates.shape[1]
    drift, gain, output = np.zeros((paths, order, order)), np.zeros((paths, order, order)), np.zeros((paths, 1, order))
    starts = sizes.cumsum() - sizes
    for at, size, rate, frequency, weight in zip(starts, sizes, rates, frequencies, weights, strict=True):
        for i in range(at, at + size):
            drift[:, i, i], gain[:, i, i] = -rate, rate
        if size == 2:
            drift[:, at, at + 1], drift[:, at + 1, at] = frequency, -frequency
        output[:, 0, at] = np.sqrt(weight * (1 + (frequency / rate) ** 2))
    white_limit = -output @ np.linalg.solve(drift, gain)
    return Filter(drift, gain @ _basis_from(white_limit[:, 0]), output, np.zeros((1, 1, order)))


def _basis_from(first: Array) -> Array:
    """Orthogonal matrices (P, n, n) whose first columns are the unit vectors `first` (P, n)."""
    basis, triangle = np.linalg.qr(first[:, :, None], mode="complete")
    return np.asarray(basis * np.sign(triangle[:, :1]))


def _matrix(rows: Sequence[Sequence[ArrayLike]]) -> Array:
    """(P, rows, columns) from entries that are each a number or (P,)."""
    entries = np.broadcast_arrays(*(np.atleast_1d(np.asarray(entry, float)) for row in rows for entry in row))
    return np.stack(entries, axis=1).reshape(-1, len(rows), len(rows[0]))


def _copies(matrix: Array, factors: Array) -> Array:
    """Block-diagonal matrices, with `matrix` (P, rows, columns) times each of `factors` (P, copies) as the blocks."""
    copies, (rows, columns) = factors.shape[1], matrix.shape[1:]
    blocks = (factors[:, None, :] * np.eye(copies))[:, :, None, :, None] * matrix[:, None, :, None, :]
    return blocks.reshape(len(blocks), copies * rows, copies * columns)
