"""Restoring the energy balance of a smoothed drift.

How fast a tail decays is set by the mean damping on each ring of equal probability around the core. Smoothing, and
dividing by a few uneven weights, each disturb that mean a little, and the errors add up from ring to ring. A whole
ring holds many samples, so its mean stiffness and damping can be matched to theirs almost without bias.
"""

import numpy as np
from scipy.special import ndtri

from drpdee_cli.compute.arrays import Array

_RING_WIDTH, _RINGS = 0.7, 11  # in standard normal scores, out to 7: narrower rings hold too few samples
# Weaker, an outer ring follows its few samples' noise; stronger, the bias of smoothing stays.
_STIFFNESS, _SHRINKING = 3.0, 0.02  # of the prior that ties each ring to the next, and to no correction


def balanced(drift: Array, sums: Array, x: Array, v: Array, neighbours: float) -> Array:
    """The drift (v nodes, x nodes), corrected ring by ring; `sums` are the samples' binned moments."""
    weight = sums[0]
    along_v, along_x = np.gradient(drift, v, x)
    misses = sums[6] - weight * drift - along_x * (sums[1] - weight * x) - along_v * (sums[2] - weight * v[:, None])
    (x_scores, x_gaps), (v_scores, v_gaps) = _scores(weight.sum(axis=0), x), _scores(weight.sum(axis=1), v)
    radius = np.minimum(np.hypot(x_scores, v_scores[:, None]).ravel() / _RING_WIDTH, _RINGS - 1)
    rings = np.maximum(1 - np.abs(radius - np.arange(_RINGS)[:, None]), 0)
    basis = np.concatenate([rings * np.broadcast_to(gaps, drift.shape).ravel() for gaps in (x_gaps, v_gaps[:, None])])
    gram = basis * weight.ravel() @ basis.T
    # Each ring's equation counts by its effective number of samples. Rings with few follow their neighbours.
    count = np.tile((rings @ weight.ravel()) ** 2 / (rings @ sums[9].ravel() + 1e-300), 2)
    scale = count / (np.abs(gram).sum(axis=1) + 1e-300)
    steps = np.kron(np.eye(2), np.diff(np.eye(_RINGS), axis=0))
    prior = neighbours * _STIFFNESS * (steps.T @ steps + _SHRINKING * np.eye(2 * _RINGS))
    factors = np.linalg.solve(scale[:, None] * gram + prior, scale * (basis @ misses.ravel()))
    return np.asarray(drift + (factors @ basis).reshape(drift.shape))


def _scores(weight: Array, nodes: Array) -> tuple[Array, Array]:
    """The nodes' standard normal scores, and their distances from the mean in standard deviations."""
    share = weight / weight.sum()
    below, above = np.cumsum(share) - share / 2, np.cumsum(share[::-1])[::-1] - share / 2
    gaps = nodes - share @ nodes
    return ndtri(np.minimum(below, above).clip(1e-15)), gaps / (np.sqrt(share @ gaps**2) + 1e-300)
