"""The estimator seam: weighted samples of a state and its rate go in, and the mean rate on a grid comes out."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from drpdee_cli.compute.arrays import Array


@dataclass(frozen=True)
class DriftSamples:
    """Arrays of shape (samples,). In one dimension `x` is zero, and the grid's x axis has one node.

    Attributes:
        exchange: A diffusion b of V that the equation will have and the samples' rates do not account for. The estimate
            then includes (b / 2) d ln p / dv, the drift that cancels its effect on the density p of the samples.
    """

    x: Array
    v: Array
    rate: Array
    weight: Array
    exchange: float = 0.0


@dataclass(frozen=True)
class Settings:
    """What an estimator may be told: the effective samples that a neighbourhood needs, and a polynomial's degree."""

    neighbours: float
    degree: int


Estimator = Callable[[DriftSamples, Array, Array], Array]
"""(samples, the rising nodes of x, those of v) -> the weighted mean rate, (len(v), len(x)).

The module of this package that is named after an estimator makes it, with its function `estimator(settings)`.
"""


def read_table(table: Array, x: Array, v: Array, at_x: Array, at_v: Array) -> Array:
    """An estimate's values at scattered points, by linear interpolation."""
    across, up = np.interp(at_x, x, np.arange(len(x))), np.interp(at_v, v, np.arange(len(v)))
    i, j = across.astype(int), up.astype(int)
    padded = np.pad(table, (0, 1), "edge")
    lower, upper = (padded[row, i] + (across - i) * (padded[row, i + 1] - padded[row, i]) for row in (j, j + 1))
    return np.asarray(lower + (up - j) * (upper - lower))
