"""A test of whether sample paths are as likely as their mirror images."""

import numpy as np

from drpdee_cli.compute.arrays import Array

_FEWEST_PATHS = 10  # with fewer, the standard error that judges an asymmetry is itself a guess
# Enough paths expose any asymmetry, but one below this share of the response changes no probability that matters.
_NEGLIGIBLE = 0.005


def asymmetry(value: Array, high: Array, low: Array, weight: Array) -> tuple[float, str]:
    """How many standard errors the most telling odd statistic lies from zero, and its name.

    `value` is (times, paths); the extremes and the weights of the independent paths are (paths,). Under symmetry each
    path's statistic is as likely to have either sign, so the weighted sum over the root of its squares has tails no
    heavier than a normal's, whatever the weights.
    """
    scale = np.sqrt(np.mean(value**2)) if len(weight) >= _FEWEST_PATHS else 0.0
    if not scale:
        return 0.0, ""
    statistics = {
        "its mean": value.mean(axis=0) / scale,
        "its mean cube": np.mean((value / scale) ** 3, axis=0),
        "the sum of its highest and lowest values": (high + low) / scale,
    }
    scores = {
        name: abs(weight @ odd) / np.linalg.norm(weight * odd)
        if abs(weight @ odd) > _NEGLIGIBLE * weight.sum()
        else 0.0
        for name, odd in statistics.items()
    }
    worst = max(scores, key=scores.__getitem__)
    return float(scores[worst]), worst
