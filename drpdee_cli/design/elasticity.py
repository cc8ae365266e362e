"""d ln Pf / d ln (parameter) from new analyses, as (1 + groups,) values in the manner of `tail.without_each`."""

from dataclasses import dataclass

import numpy as np

from drpdee_cli.compute.arrays import Array, Indices
from drpdee_cli.design.tail import Tail, without_each

_NEAR = 3.5  # in units of the tail's own length: paths further beyond a threshold say little about it
_FEWEST_NEAR = 4  # a line through fewer paths leaves no scatter to give its error
_BENT_SHARE, _BENT_SIZE = 0.25, 1.0  # of the typical change, and in elasticity: a bend below either does little harm


def by_resampling(lower: Array, upper: Array, span: float) -> Array:
    """From each group's part of Pf (groups,) at two values of the parameter, whose logarithms differ by `span`."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(np.log(without_each(upper) / without_each(lower)) / span)


@dataclass(frozen=True)
class Boundary:
    """Paths whose demand ended near a threshold. Pf changes by as much as a parameter carries them across it.

    That is, d ln Pf = (the tail's rate) x (the mean of d ln (demand), given that the demand equals the threshold).

    Attributes:
        demand: (paths,) Its logarithm.
        share, group: (paths,)
    """

    tail: Tail
    demand: Array
    share: Array
    group: Indices

    @property
    def weight(self) -> Array:
        """(paths,) The shares of those that are near enough; all zero if too few are."""
        near = (self.demand - self.tail.level) * min(self.tail.rate[0], self.tail.slope[0] * 4) < _NEAR
        return np.asarray(self.share * near * (near.sum() >= _FEWEST_NEAR))

    def elasticity(self, change: Array, step: Array) -> Array:
        """(1 + groups,) From each path's `change` of ln (demand) for its `step` in ln (parameter)."""
        weights = self.weight * (self.group != np.arange(-1, len(self.tail.index) - 1)[:, None])
        with np.errstate(divide="ignore", invalid="ignore"):
            weights /= weights.sum(axis=1, keepdims=True)
            # A line through the paths' derivatives, read at the threshold; held back where they all lie close together.
            offset = self.demand - self.tail.level
            centre = weights @ offset
            gaps = offset - centre[:, None]
            slope = (weights * gaps) @ (change / step) / ((weights * gaps**2).sum(axis=1) + centre**2 / 4 + 1e-12)
        return np.asarray(self.tail.rate * (weights @ (change / step) - slope * centre))

    def is_bent(self, change: Array, step: Array) -> bool:
        """Whether the demands move the same way for both signs of the step, as they do where paths are chaotic."""
        weight = self.weight
        sides = [weight * side for side in (step > 0, step < 0)]
        if not all(side.any() for side in sides):
            return False
        even = abs(np.mean([np.average(change, weights=side) for side in sides]))
        typical = np.sqrt(np.average(change**2, weights=weight))
        return bool(even > _BENT_SHARE * typical and self.tail.rate[0] * even > _BENT_SIZE * np.abs(step).max())
