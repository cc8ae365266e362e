"""The box of design variables, in coordinates in which equal steps are about equal relative changes."""

from dataclasses import dataclass

import numpy as np

from drpdee_cli.compute.arrays import Array

_LINEAR_PART = 0.05  # of a range that reaches zero: with less, the search would spend its steps close to zero
_FIGURES = 6  # short enough to read, and rounding then moves Pf far less than its error


@dataclass(frozen=True)
class Space:
    """Bounds (variables,) in the case's units. A coordinate is a logarithm, or an asinh where zero is in range."""

    low: Array
    high: Array

    @property
    def _unit(self) -> Array:
        nearest = np.minimum(np.abs(self.low), np.abs(self.high))
        return np.where(self.low * self.high > 0, nearest / 100, _LINEAR_PART * (self.high - self.low))

    def coordinates(self, values: Array) -> Array:
        """Of some values, once they are brought within the bounds."""
        return np.asarray(np.arcsinh(np.clip(values, self.low, self.high) / self._unit))

    def values(self, design: Array) -> Array:
        """The reverse of `coordinates`."""
        return np.asarray(np.clip(self._unit * np.sinh(design), self.low, self.high))

    def rounded(self, design: Array) -> Array:
        """The values to a few figures, fit to be written in a case."""
        return np.clip([float(f"{value:.{_FIGURES}g}") for value in self.values(design)], self.low, self.high)

    @property
    def box(self) -> tuple[Array, Array]:
        """The bounds as coordinates."""
        return self.coordinates(self.low), self.coordinates(self.high)
