"""Tail samples from a stronger load (Luo and others): the factor, their weights, and a test of the assumption."""

import numpy as np
from scipy.special import ndtri

from drpdee_cli.compute.arrays import Array, Mask

FIRST_FACTOR = 2.0
_TAIL_SHARE = 0.3
_FACTORS = (1.5, 10.0)


def _radii(x: Array, v: Array, original: Mask) -> Array:
    """(times, paths) Distances from the original samples' mean, in their standard deviations."""
    square = np.zeros(v.shape)
    for values in (x, v):
        own = values[:, original]
        square += ((values - own.mean(axis=1, keepdims=True)) / (own.std(axis=1, keepdims=True) + 1e-150)) ** 2
    return np.sqrt(square)


def choose_factor(value: Array, amplified: Mask) -> float:
    """The factor on the intensity that puts about 30% of amplified samples beyond all of a pilot's original ones.

    Args:
        value: (times, signals, paths) The pilot, whose amplified paths ran at `FIRST_FACTOR`.
    """
    usual, stronger = (value[:, :, chosen].var(axis=2).sum(axis=0) for chosen in (~amplified, amplified))
    main = usual.argmax()
    if not stronger[main] > usual[main] > 0:
        return FIRST_FACTOR
    gaps = np.abs(value[:, main] - value[:, main, ~amplified].mean(axis=1, keepdims=True))
    edge, reached = gaps[:, ~amplified].max(axis=1), np.quantile(gaps[:, amplified], 1 - _TAIL_SHARE, axis=1)
    # The response is taken to grow as a power of the intensity, which the two pilot sets fix.
    power = np.clip(np.log(stronger[main] / usual[main]) / (2 * np.log(FIRST_FACTOR)), 0.2, 1.0)
    return float(np.clip(FIRST_FACTOR * (edge.sum() / reached.sum()) ** (1 / power), *_FACTORS))


def tail_weights(x: Array, v: Array, amplified: Mask) -> Array:
    """(times, paths) An original sample's weight for each amplified one beyond all the originals; else zero."""
    radii = _radii(x, v, ~amplified)
    return np.asarray((amplified & (radii > radii[:, ~amplified].max(axis=1, keepdims=True))) / (~amplified).sum())


def drift_change(x: Array, v: Array, misses: Array, rate: Array, amplified: Mask) -> float:
    """By what share amplifying changes the drift where the two sets overlap; zero if that could be chance.

    The misses of the fit to the original samples are regressed on each reduced variable. Paths are independent, so
    their sums give the standard error.

    Args:
        x, v, misses, rate: (times, paths)
    """
    radii = _radii(x, v, ~amplified)
    shared = (radii > 1.5) & (radii < radii[:, ~amplified].max(axis=1, keepdims=True))
    changes = [0.0]
    for values in (x, v):
        lever = shared * (values - values[:, ~amplified].mean(axis=1, keepdims=True))
        size, pull = (lever**2).sum(axis=0), (lever * misses).sum(axis=0)
        if not (size[amplified].any() and size[~amplified].any()):
            continue
        slopes = [pull[own].sum() / size[own].sum() for own in (amplified, ~amplified)]
        errors = [
            np.linalg.norm(pull[o] - s * size[o]) / size[o].sum()
            for o, s in zip((amplified, ~amplified), slopes, strict=True)
        ]
        whole = (lever * rate)[:, ~amplified].sum() / size[~amplified].sum()
        if abs(slopes[0] - slopes[1]) > ndtri(0.9995) * np.hypot(*errors):
            changes.append(abs(slopes[0] - slopes[1]) / (abs(whole) + 1e-300))
    return float(max(changes))
