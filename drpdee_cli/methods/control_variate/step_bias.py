"""The bias that the paths' time step leaves in a probability, from a few paths that are run again at half the step.

Two steps hardly ever disagree about a failure, so counting would need millions of paths. But every path shows how far
its demand moves, and that shift times the density of the demand at a threshold is the change in probability.
"""

import numpy as np

from drpdee_cli.compute.arrays import Array

# A narrower window catches too few paths, and a wider one averages over the density's bend.
WINDOW = np.array([0.95, 1.05])
"""The multiples of a threshold between which the density of the demand is counted."""

_NEAREST = 0.2  # the share of paths that gives the shift: fewer are noisy, and more lie far from the threshold


def joined_steps(noise: Array) -> Array:
    """The (steps, channels, paths) normals of the same Wiener processes as (2 steps, channels, paths) normals."""
    return np.asarray((noise[0::2] + noise[1::2]) / np.sqrt(2))


def bias_shares(demand: Array, halved: Array, thresholds: Array, in_window: Array) -> Array:
    """Each path's share of the bias, as (thresholds, paths).

    Args:
        demand, halved: (paths,) What is compared with the thresholds, at the case's step and at half of it.
        in_window: (thresholds,) The probability that the demand lies within WINDOW of each threshold.
    """
    distance = np.abs(demand + halved - 2 * thresholds[:, None])
    near = distance <= np.quantile(distance, _NEAREST, axis=1, keepdims=True)
    # A relative shift carries over to thresholds beyond these few paths.
    size = (near * (np.abs(demand) + np.abs(halved)) / 2).sum(axis=1, keepdims=True)
    shift = np.divide(near * (demand - halved), size, out=np.zeros(near.shape), where=size > 0)
    # Yield and missed crossings may cost the integrator its second order. At first order, half the bias is left.
    return np.asarray(2 * shift * in_window[:, None] / np.diff(WINDOW))


def bias_size(shares: Array) -> Array:
    """The (thresholds,) size of the bias, plus the standard error with which so few paths know it."""
    return np.asarray(np.abs(shares.sum(axis=1)) + np.sqrt(shares.shape[1]) * shares.std(axis=1))
