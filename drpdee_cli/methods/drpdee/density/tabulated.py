"""An equation whose coefficients are tables, one for each window of time."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from drpdee_cli.compute.arrays import Array
from drpdee_cli.compute.jit import kernel
from drpdee_cli.methods.drpdee.density.equation import Start


@dataclass(frozen=True)
class TabulatedEquation:
    """An `Equation`. Tables are cubic between their nodes, and linear beyond them.

    Attributes:
        breaks: (windows + 1,)
        x, v: (windows, nodes) The nodes; `x` has one in a one-dimensional equation.
        drift: (windows, v nodes, x nodes)
        diffusion: (windows, v nodes, x nodes), or (windows, 1, 1) where it does not depend on the state.
        trend: (windows,) The diffusion's relative change from the beginning of each window to its end.
        known: A part of the drift that the tables leave out, as a function of x and v.
    """

    start: Start
    breaks: Array
    x: Array
    v: Array
    drift: Array
    diffusion: Array
    trend: Array
    known: Callable[[Array, Array], Array] | None = None

    def coefficients(self, begin: float, end: float, x: Array, v: Array) -> tuple[Array, Array]:
        """The drift and diffusion of the window that holds the span."""
        k = min(max(int(np.searchsorted(self.breaks, (begin + end) / 2)) - 1, 0), len(self.drift) - 1)
        across, up = interpolation(self.x[k], x), interpolation(self.v[k], v)
        drift, diffusion = up @ self.drift[k] @ across.T, self.diffusion[k]
        if diffusion.size > 1:
            diffusion = np.maximum(up @ diffusion @ across.T, diffusion.min() / 2)
        place = ((begin + end) / 2 - self.breaks[k]) / (self.breaks[k + 1] - self.breaks[k]) - 0.5
        diffusion = diffusion * (1 + self.trend[k] * min(max(place, -0.5), 0.5))
        return drift + self.known(x, v[:, None]) if self.known else drift, diffusion


@kernel
def interpolation(nodes: Array, points: Array) -> Array:
    """The matrix (points, nodes) that takes values at rising nodes to values at rising points."""
    matrix, n, cell = np.zeros((len(points), len(nodes))), len(nodes), 0
    for row in range(len(points)):
        point = points[row]
        while cell < n - 2 and nodes[cell + 1] < point:
            cell += 1
        inner = 0 < cell < n - 2
        first, last = cell - inner, min(cell + 2 + inner, n)
        for i in range(first, last):
            weight = 1.0
            for other in range(first, last):
                if other != i:
                    weight *= (point - nodes[other]) / (nodes[i] - nodes[other])
            matrix[row, i] = weight
    return matrix
