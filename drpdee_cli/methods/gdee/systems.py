"""Random thresholds and systems of limits, from the demands at the representative points."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from drpdee_cli.probability.marginals import Marginal


def event_chances(
    demands: Sequence[np.ndarray], thresholds: Sequence[Marginal], every: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Each path's chance of passing each limit (limits, ...), and any of them, or with `every` all of them (...).

    The thresholds are independent of the paths and of each other, so they are integrated exactly and not drawn.
    """
    chances = np.array([threshold.cdf(demand) for demand, threshold in zip(demands, thresholds, strict=True)])
    if every:
        return chances, chances.prod(axis=0)
    with np.errstate(divide="ignore"):
        return chances, -np.expm1(np.log1p(-chances).sum(axis=0))


def equivalent_extreme(demands: Sequence[np.ndarray], levels: Sequence[float], every: bool) -> np.ndarray:
    """The one ratio of demand to level that reaches 1 just when the system fails (Li, Chen and Fan 2007)."""
    ratios = np.array([demand / level for demand, level in zip(demands, levels, strict=True)])
    return ratios.min(axis=0) if every else ratios.max(axis=0)
