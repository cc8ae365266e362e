"""Standard normals as weighted sums of a few keys' own, so that a long history of noise is kept in a few numbers."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from drpdee_cli.compute.arrays import Array, Indices, Keys
from drpdee_cli.probability.streams import normals, side_normals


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
        total = np.zeros((steps, channels, self.keys.shape[1]))
        for keys, factors in zip(self.keys, self.factors, strict=True):
            if channels and factors.any():
                term = normals(keys, steps, channels)
                term *= factors
                total += term
        return total

    def scores(self, variables: int) -> Array:
        """(paths, variables) The normals behind the random parameters."""
        total = np.zeros((self.keys.shape[1], variables))
        for keys, factors in zip(self.keys, self.factors, strict=True):
            if variables and factors.any():
                total += side_normals(keys, "variables", variables) * factors[:, None]
        return total

    @classmethod
    def join(cls, pieces: list[Blend]) -> Blend:
        """The paths of all the pieces side by side."""
        terms = max(len(piece.keys) for piece in pieces)
        room = [((0, terms - len(piece.keys)), (0, 0)) for piece in pieces]
        keys = np.hstack([np.pad(piece.keys, pad) for piece, pad in zip(pieces, room, strict=True)])
        return cls(keys, np.hstack([np.pad(piece.factors, pad) for piece, pad in zip(pieces, room, strict=True)]))
