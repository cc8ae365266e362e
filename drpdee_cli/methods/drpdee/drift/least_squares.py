"""One polynomial for the whole drift, by weighted least squares."""

from functools import partial

import numpy as np

from drpdee_cli.compute.arrays import Array
from drpdee_cli.methods.drpdee.drift.samples import DriftSamples, Estimator, Settings


def estimator(settings: Settings) -> Estimator:
    """A polynomial of the stated degree."""
    return partial(least_squares, degree=settings.degree)


def least_squares(samples: DriftSamples, x: Array, v: Array, degree: int) -> Array:
    """An `Estimator`: the polynomial of this total degree."""
    (x_centre, x_scale), (v_centre, v_scale) = ((a[len(a) // 2], np.ptp(a) / 2 or 1.0) for a in (x, v))
    i, j = np.array([(i, j) for j in range(degree + 1) for i in range((degree - j) * (len(x) > 1) + 1)]).T

    def powers(along_x: Array, along_v: Array) -> tuple[Array, Array]:
        across = np.vander((along_x - x_centre) / x_scale, degree + 1, increasing=True)
        return across[:, i], np.vander((along_v - v_centre) / v_scale, degree + 1, increasing=True)

    across, up = powers(samples.x, samples.v)
    basis = across * up[:, j]
    weighted = basis.T * samples.weight
    # By parts, the exchange's drift enters through the basis's slope along v.
    slope = samples.weight @ (across * up[:, np.maximum(j - 1, 0)]) * j / v_scale
    factors = np.linalg.lstsq(weighted @ basis, weighted @ samples.rate - samples.exchange / 2 * slope, rcond=1e-13)[0]
    across, up = powers(x, v)
    return np.asarray((up[:, j] * factors) @ across.T)
