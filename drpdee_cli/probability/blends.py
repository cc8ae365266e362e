"""Standard normals as weighted sums of a few keys' own, so that a long history of noise is kept in a few numbers."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from drpdee_cli.compute.arrays import Array, Indices, Keys
from drpdee_cli.compute.jit import kernel
from drpdee_cli.compute.lanes import WIDTH, bits_of, rows_at
from drpdee_cli.probability.streams import normal_pair, side_normals


@dataclass(frozen=True)
class Blend:
    """Each path's normals are the sum over the terms of `factors` times those of `keys`, both (terms, paths).

    A filter starts as under the first key, whatever its factor.
    """

    keys: Keys
    factors: Array

    def take(self, paths: slice | Indices) -> Blend:
        """Some of the paths."""
        return Blend(self.keys[:, paths], self.factors[:, paths])

    def noise(self, steps: int, channels: int) -> Array:
        """(steps, channels, paths)"""
        paths, pad = self.keys.shape[1], ((0, 0), (0, -self.keys.shape[1] % WIDTH))
        total = np.zeros((steps + steps % 2, channels, paths + pad[1][1]))
        _add_terms(np.pad(self.keys, pad).copy(), np.pad(self.factors, pad).copy(), total)
        return total[:steps, :, :paths]

    def scores(self, variables: int, purpose: str = "variables") -> Array:
        """(paths, variables) The normals behind the random parameters, or those of another `purpose`."""
        total = np.zeros((self.keys.shape[1], variables))
        for keys, factors in zip(self.keys, self.factors, strict=True):
            if variables and factors.any():
                total += side_normals(keys, purpose, variables) * factors[:, None]
        return total


@kernel
def _add_terms(keys: Keys, factors: Array, total: Array) -> None:
    """Each row is finished before the next, so that the sum is made in the first-level cache."""
    steps, channels, paths = total.shape
    used = np.zeros(paths // WIDTH, np.int64)
    for term in range(len(keys)):
        for path in range(paths):
            if factors[term, path] != 0:
                used[path // WIDTH] = term + 1
    for pair in range(steps // 2):
        for channel in range(channels):
            for path in range(0, paths, WIDTH):
                first = rows_at(total, (2 * pair * channels + channel) * paths + path)
                second = rows_at(total, ((2 * pair + 1) * channels + channel) * paths + path)
                for term in range(used[path // WIDTH]):
                    even, odd = normal_pair(bits_of(rows_at(keys, term * paths + path)[0]), pair, channel)
                    factor = rows_at(factors, term * paths + path)[0]
                    first[0], second[0] = first[0] + factor * even, second[0] + factor * odd
