"""What one sample says of a reliability index at other designs.

Paths that ended near the threshold are run again with each variable nudged, which makes each storey's ln (demand)
linear in the design. Each path then stands for an exponential tail that slides with its governing storey. So the
model knows that one storey takes over from another, which a gradient of Pf alone does not.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from drpdee_cli.compute.arrays import Array, Indices

_SHARPNESS = 4.0  # of the maximum over storeys, in tail rates: less blurs them, and more gives the search kinks


def _soft_maximum(values: Array, sharpness: float, weight: Array | float = 1.0) -> Array:
    """Along the first axis; a minimum if the sharpness is negative. scipy's logsumexp is ten times slower here."""
    top = (values * sharpness).max(axis=0)
    return np.asarray((top + np.log((weight * np.exp(values * sharpness - top)).sum(axis=0))) / sharpness)


@dataclass(frozen=True)
class IndexModel:
    """One event's reliability index near the design `centre` (variables,).

    Attributes:
        index, error: The index at the centre, and its standard error.
        slope, rate: As in `Tail`.
        share: (paths,)
        ratios: (columns, paths) ln (demand / capacity) of each signal of each limit.
        gradient: (columns, paths, variables) Their derivatives.
        limit: (columns,) The limit that each belongs to.
    """

    centre: Array
    index: float
    error: float
    slope: float
    rate: float
    share: Array
    ratios: Array
    gradient: Array
    limit: Indices
    all_of: bool

    def __call__(self, design: Array) -> float:
        """The index at another design."""
        moved = self._governing(self.ratios + self.gradient @ (design - self.centre)) - self._at_centre
        return float(self.index - self.slope * _soft_maximum(moved, self.rate, self.share / self.share.sum()))

    @cached_property
    def _at_centre(self) -> Array:
        return self._governing(self.ratios)

    def _governing(self, ratios: Array) -> Array:
        sharpness = _SHARPNESS * self.rate
        if not self.all_of:
            return _soft_maximum(ratios, sharpness)
        each = [_soft_maximum(ratios[self.limit == limit], sharpness) for limit in np.unique(self.limit)]
        return _soft_maximum(np.array(each), -sharpness)
