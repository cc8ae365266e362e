"""A probability and its 90% interval, from weighted points in strata."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import special

_TAIL = 0.05
_NEAR_MISSES = 4
_NEAR_MISSES_OF_NONE = 24  # with no failure at all, nothing shows that the points were steered the right way
_STRATA_ERROR = 0.03  # relative, in the probabilities that the pool of candidates gives the tail's strata


class Estimate(NamedTuple):
    """Each is (times,)."""

    pf: np.ndarray
    low: np.ndarray
    high: np.ndarray
    stderr: np.ndarray


def estimate(failed: np.ndarray, nearness: np.ndarray, weights: np.ndarray, stratum: np.ndarray) -> Estimate:
    """`failed` (times, paths) is each point's chance of having failed, and `nearness` rises towards failure.

    The variance is that of stratified random sampling, which errs high for evenly spread points. A variance cannot
    show failures that were not seen, so the ends allow for one more failure, or one more survivor, with the weight of
    the points that came nearest to failing. For equal weights this is close to Clopper and Pearson's interval.
    """
    pf = np.clip(failed @ weights, 0, 1)
    variance = (_STRATA_ERROR * (failed @ (weights * (stratum > 0)))) ** 2
    for members in (stratum == one for one in np.unique(stratum)):
        own, w = failed[:, members], weights[members]
        mean = own @ w / w.sum() if len(w) > 1 else np.zeros(len(own))
        variance += (own - mean[:, None]) ** 2 @ w**2 * len(w) / max(len(w) - 1, 1)
    nearest = weights[np.argsort(np.where(failed < 0.5, -nearness, np.inf), axis=1)[:, :_NEAR_MISSES_OF_NONE]]
    unseen = np.where(pf > 0, np.sqrt((nearest[:, :_NEAR_MISSES] ** 2).mean(axis=1)), nearest.max(axis=1))
    low = _beta_quantile(pf, variance + (unseen * pf) ** 2, 1 + unseen, _TAIL)
    high = _beta_quantile(pf + unseen, variance + (unseen * (1 - pf)) ** 2, 1 + unseen, 1 - _TAIL)
    return Estimate(pf, np.minimum(low, pf), np.maximum(high, pf), np.sqrt(variance))


def _beta_quantile(total: np.ndarray, variance: np.ndarray, mass: np.ndarray, level: float) -> np.ndarray:
    """A quantile of the beta distribution with mean total / mass and variance variance / mass^2."""
    mean = total / mass
    spread = (mean > 0) & (mean < 1 - 1e-12) & (variance > 0)
    safe = np.where(spread, mean, 0.5)
    size = np.maximum(safe * (1 - safe) * mass**2 / np.where(spread, variance, 1) - 1, 1)
    return np.where(spread, special.betaincinv(safe * size, (1 - safe) * size, level), np.minimum(mean, 1))
