"""The one proposal that importance sampling draws from: a mixture of shifted, and perhaps widened, standard normals."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from drpdee_cli.compute.arrays import Array, Indices

GOLDEN = (5**0.5 - 1) / 2
"""Its multiples, modulo one, cover the unit interval more evenly than any other number's."""

_BLOCK_VALUES = 2**17  # of points times components: a block of this size stays in the second-level cache


@dataclass(frozen=True)
class NormalMixture:
    """Each component is centred at `length` times `directions[direction]`, and has its `share` and its `spread`.

    `directions` is (count, dimensions); all else is (components,). Components that share a direction share its cost.
    """

    directions: Array
    direction: Indices
    length: Array
    share: Array
    spread: Array | float = 1.0

    @classmethod
    def about(cls, centres: Array, share: ArrayLike | None = None, spread: ArrayLike = 1.0) -> NormalMixture:
        """One component at each of the `centres` (components, dimensions), by default with equal shares."""
        ones = np.ones(len(centres))
        shares = ones / len(ones) if share is None else np.asarray(share, float)
        return cls(centres, np.arange(len(ones)), ones, shares, np.asarray(spread, float))

    def shifts(self, choice: Array) -> Array:
        """(paths, dimensions) The centre of the component that each uniform number picks."""
        picked = np.searchsorted(np.cumsum(self.share), choice).clip(max=len(self.share) - 1)
        return np.asarray(self.length[picked, None] * self.directions[self.direction[picked]])

    def log_ratio(self, points: Array) -> Array:
        """(paths,) ln of the mixture's density over the standard normal's. Minus this is ln of a point's weight."""
        scaled = self.length / self.spread**2
        offset = np.log(self.share) - scaled * self.length * (self.directions**2).sum(axis=1)[self.direction] / 2
        offset, widening = offset - points.shape[1] * np.log(self.spread), (1 - self.spread**-2) / 2
        found = []
        for block in np.array_split(points, 1 + len(points) * len(self.share) // _BLOCK_VALUES):
            exponents = (block @ self.directions.T)[:, self.direction] * scaled + offset
            if np.any(widening):
                exponents += (block**2).sum(axis=1, keepdims=True) * widening
            top = exponents.max(axis=1)  # scipy's logsumexp takes three times as long
            found.append(top + np.log(np.exp(exponents - top[:, None]).sum(axis=1)))
        return np.concatenate(found)
