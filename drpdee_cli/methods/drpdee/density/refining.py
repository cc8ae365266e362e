"""Solving on ever finer grids, until the failure probabilities no longer change by much."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from drpdee_cli.compute.arrays import Array
from drpdee_cli.methods.drpdee.density.solver import Solution

_FINER = 1.4  # from one grid to the next: under three times the work, and about a third of the error
_MOST_WORK = 1.5e8  # cells times steps, about a second, after which no finer grid is tried
_RAREST = 1e-9  # no design asks how well a smaller probability is known


@dataclass(frozen=True)
class Refined:
    """The finest solution, and the one before it."""

    fine: Solution
    coarse: Solution

    def error(self, read: Callable[[Solution], Array]) -> Array:
        """In ln of the probabilities that are `read` from a solution: the last change, about twice the error."""
        return np.asarray(np.abs(np.log((read(self.fine) + _RAREST) / (read(self.coarse) + _RAREST))))


def refined(
    solve: Callable[[float], Solution], first: float, final: Callable[[Solution], Array], tolerance: float, most: int
) -> Refined:
    """Call `solve(refinement)` from `first` on, until ln of the `final` probabilities changes by under `tolerance`.

    It takes at `most` so many finer grids.
    """
    fine = solve(first)
    found = Refined(fine, solve(first / _FINER) if len(final(fine)) else fine)
    for turn in range(1, most + 1):
        if found.error(final).max(initial=0.0) <= tolerance or found.fine.work > _MOST_WORK:
            break
        found = Refined(solve(first * _FINER**turn), found.fine)
    return found
