"""The one proposal that importance sampling draws from: a mixture of shifted, and perhaps widened, standard normals."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import logsumexp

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
    distance_squared: Array
    spread: Array | float = 1.0

    @classmethod
    def along(cls, directions: Array, direction: Indices, length: Array, share: Array) -> Self:
        """Components along unit vectors."""
        return cls(directions, direction, length, share, length**2)

    @classmethod
    def about(cls, centres: Array, share: ArrayLike | None = None, spread: ArrayLike = 1.0) -> Self:
        """One component at each of the `centres` (components, dimensions), by default with equal shares."""
        ones = np.ones(len(centres))
        shares = ones / len(ones) if share is None else np.asarray(share, float)
        return cls(centres, np.arange(len(ones)), ones, shares, (centres**2).sum(axis=1), np.asarray(spread, float))

    def shifts(self, choice: Array) -> Array:
        """(paths, dimensions) The centre of the component that each uniform number picks."""
        picked = np.searchsorted(np.cumsum(self.share), choice).clip(max=len(self.share) - 1)
        return np.asarray(self.length[picked, None] * self.directions[self.direction[picked]])

    def log_ratio(self, points: Array) -> Array:
        """(paths,) ln of the mixture's density over the standard normal's. Minus this is ln of a point's weight."""
        return np.concatenate([logsumexp(block, axis=1, b=self.share) for block in self._exponents(points)])

    def ratio(self, points: Array) -> Array:
        """The same ratio itself, which is quicker, for centres so near the origin that it cannot overflow."""
        return np.concatenate([np.exp(block) @ self.share for block in self._exponents(points)])

    def _exponents(self, points: Array) -> Iterator[Array]:
        along, blocks = points @ self.directions.T, 1 + len(points) * len(self.share) // _BLOCK_VALUES
        for block, some in zip(np.array_split(along, blocks), np.array_split(points, blocks), strict=True):
            exponents = block[:, self.direction] * self.length - self.distance_squared / 2
            if np.any(self.spread != 1):
                widening = (some**2).sum(axis=1, keepdims=True) * (self.spread**2 - 1) / 2
                exponents = (exponents + widening) / self.spread**2 - points.shape[1] * np.log(self.spread)
            yield exponents
