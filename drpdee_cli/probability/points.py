"""Representative points and their assigned probabilities (Yang, Chen and Li 2015).

Points are (paths, variables), in the space of independent standard normals.
"""

import numpy as np
from scipy import special

_BITS = 30  # scipy's default, named so that points can be moved half a cell away from 0


def sobol_points(count: int, dimension: int, rng: np.random.Generator) -> np.ndarray:
    """The start of a scrambled Sobol sequence."""
    from scipy.stats import qmc  # slow to import, and only simulate needs it

    if dimension == 0 or count == 0 or dimension > qmc.Sobol.MAXDIM:
        return rng.standard_normal((count, dimension))
    uniform = qmc.Sobol(dimension, bits=_BITS, seed=rng).random_base2((count - 1).bit_length())[:count]
    return special.ndtri(uniform + 0.5 ** (_BITS + 1))


def rearrange(points: np.ndarray, weights: np.ndarray, free: np.ndarray | None = None) -> np.ndarray:
    """Move each coordinate of the `free` points (default: all), keeping its order, to lower the GF-discrepancy.

    Each goes to the middle of its step in the weighted distribution function. If all are free, the discrepancy is then
    half the largest weight, the least that these weights allow.
    """
    free = np.ones(len(points), bool) if free is None else free
    moved = points.copy()
    for column in moved.T:
        order = np.argsort(column)
        moving, fixed = order[free[order]], order[~free[order]]
        middle = np.cumsum(weights[moving]) - weights[moving] / 2
        held = np.concatenate([[0.0], np.cumsum(weights[fixed])])
        # What the fixed points leave to cover is a sawtooth, so take the mean of its first and last crossings.
        quantiles = special.ndtr(column[fixed])
        first = np.searchsorted(np.maximum.accumulate(quantiles - held[:-1]), middle)
        last = np.searchsorted(np.minimum.accumulate((quantiles - held[1:])[::-1])[::-1], middle)
        column[moving] = special.ndtri(middle + (held[first] + held[last]) / 2)
    return moved


def voronoi_weights(points: np.ndarray, rng: np.random.Generator, probes: int = 2**16) -> np.ndarray:
    """The probability of each point's Voronoi cell, from the share of random probes that are nearest to it.

    One variable needs no probes. With more, distances are taken between quantiles, which depend on no unit.
    """
    if points.shape[1] == 1:
        order, weights = np.argsort(points[:, 0]), np.empty(len(points))
        edges = special.ndtr((points[order[1:], 0] + points[order[:-1], 0]) / 2)
        weights[order] = np.diff(edges, prepend=0, append=1) + 1e-300
        return weights
    sites = special.ndtr(points)
    counts = np.full(len(points), 0.5)  # no cell is empty, though the probes may miss it
    for _ in range(probes // 1024):
        nearness = rng.random((1024, points.shape[1])) @ sites.T - (sites**2).sum(1) / 2
        counts += np.bincount(nearness.argmax(1), minlength=len(points))
    return counts / counts.sum()


def gf_discrepancy(quantiles: np.ndarray, weights: np.ndarray) -> float:
    """The largest gap between a variable's distribution function and the points' weighted one.

    `quantiles` (paths, variables) holds each variable's distribution function at each point.
    """
    order = np.argsort(quantiles, axis=0)
    exact, above = np.take_along_axis(quantiles, order, axis=0), np.cumsum(weights[order], axis=0)
    return float(np.maximum(above - exact, exact - above + weights[order]).max(initial=0))


def spread_points(design: str, count: int, dimension: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Points that cover the whole distribution, and their probabilities, by one of the designs of `gdee.points`."""
    weights = np.full(count, 1 / count)
    if design == "random":
        return rng.standard_normal((count, dimension)), weights
    points = sobol_points(count, dimension, rng)
    if design in ("sobol", "balanced") or dimension == 0:
        return points, weights
    points = rearrange(points, weights)
    if design == "voronoi":
        weights = voronoi_weights(points, rng)
        points = rearrange(points, weights)
    return points, weights
