"""A diffusion that depends on the state, from each sample's own."""

import numpy as np

from drpdee_cli.compute.arrays import Array
from drpdee_cli.methods.drpdee.drift.local import local_regression
from drpdee_cli.methods.drpdee.drift.samples import DriftSamples, read_table

_NEIGHBOURS = 50.0  # what a quadratic leaves is mostly the scatter of the hidden states, which must be averaged
_BANDS = 8  # of the diffusion's size, in each of which the fit is held against the samples


def fit_diffusion(samples: DriftSamples, x: Array, v: Array) -> tuple[Array, float]:
    """The table (v nodes, x nodes), and its relative error.

    Noise whose factor is linear in the state has a quadratic diffusion, which a local plane follows badly and carries
    on wrongly. So a quadratic is fitted first, and only the samples' ratio to it is smoothed.
    """
    least, mean = samples.rate.min(), np.average(samples.rate, weights=samples.weight)
    if not mean > 0:
        return np.zeros((len(v), len(x))), 0.0
    terms, shape = _terms(samples.x, samples.v, x, v), np.full(len(samples.x), mean)
    for _ in range(2):  # the second time, each sample's miss counts relative to the diffusion there
        root = np.sqrt(samples.weight) / shape
        factors = np.linalg.lstsq(terms * root[:, None], samples.rate * root)[0]
        shape = np.maximum(terms @ factors, max(least, mean / 100))
    ratio = local_regression(
        DriftSamples(samples.x, samples.v, samples.rate / shape, samples.weight), x, v, _NEIGHBOURS
    )
    across, up = np.meshgrid(x, v)
    table = np.maximum(_terms(across, up, x, v) @ factors, max(least, mean / 100)) * ratio
    fitted = shape * read_table(ratio, x, v, samples.x, samples.v)
    # Steered samples spread over the tail, so bands that hold equally many of them weigh it as it matters.
    bands = np.array_split(np.argsort(fitted), _BANDS)
    errors = [
        samples.weight[band] @ samples.rate[band] / (samples.weight[band] @ fitted[band]) - 1
        for band in bands
        if len(band)
    ]
    return table.clip(least), float(np.sqrt(np.mean(np.square(errors))))


def _terms(at_x: Array, at_v: Array, x: Array, v: Array) -> Array:
    """(..., 6) Those of a quadratic, in coordinates in which the nodes have unit range."""
    a, b = ((at - nodes.mean()) / (np.ptp(nodes) or 1.0) for at, nodes in ((at_x, x), (at_v, v)))
    return np.stack([np.ones(a.shape), a, b, a * a, a * b, b * b], axis=-1)
