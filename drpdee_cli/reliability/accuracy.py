"""The accuracy that is asked for: which probabilities have it, and how many more analyses the others need."""

from dataclasses import dataclass

import numpy as np

from drpdee_cli.compute.arrays import Array, Mask
from drpdee_cli.reliability.estimate import Estimate


@dataclass(frozen=True)
class Accuracy:
    """Each 90% interval at the end is to lie within a `factor` of its Pf, or wholly below the `floor`.

    Attributes:
        cap: The most analyses that may be spent on it.
    """

    factor: float
    floor: float
    cap: int

    def is_met(self, found: Estimate) -> Mask:
        """(thresholds,)"""
        return np.asarray((looseness(found) <= self.factor) | (found.high[:, -1] < self.floor))

    def effort(self, found: Estimate) -> Array:
        """(thresholds,) How many times its analyses each needs, if its interval closes with their square root.

        It is infinite where nothing but an upper end is known.
        """
        pf, high = found.pf[:, -1], found.high[:, -1]
        with np.errstate(divide="ignore", invalid="ignore"):
            by_floor = np.where((pf > 0) & (pf < self.floor), np.log(high / pf) / np.log(self.floor / pf), np.inf)
        return np.asarray(np.minimum(np.log(looseness(found)) / np.log(self.factor), by_floor) ** 2)


def looseness(found: Estimate) -> Array:
    """(thresholds,) The factor from Pf at the end to the further end of its interval."""
    pf, low, high = found.pf[:, -1], found.low[:, -1], found.high[:, -1]
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(np.where(low > 0, np.maximum(high / pf, pf / low), np.inf))
