"""Grids in velocity y, elastic deformation z and plastic deformation p = x - z.

In these coordinates only z moves while the spring is elastic, and only p while it yields. Since x = p + limit whenever
p grows, x first reaches a threshold above the yield limit just when p first reaches threshold - limit. So both kinds of
first passage end at a face of the grid in p.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from drpdee_cli.compute.arrays import Array
from drpdee_cli.methods.control_variate.oscillator import Criterion, Oscillator

# The spacings at refinement 1, in the oscillator's own scales. They give the axes like shares of the error.
_TIME_STEP = 0.3
_VELOCITY_STEP = 0.36
_ELASTIC_STEP = 0.3
_PLASTIC_STEP = 0.2
_NARROWEST = 1 / 16  # of the first velocity scale: each narrowing rebuilds the stencils, for motion that has died away

# How many cells beyond the last node an absorbing face acts. It would be a half for a smooth solution, but this one is
# singular where a path turns at the face. The rest is a constant of the stencil, like the Milne length of a random
# walk: 0.15 to 0.22 for damping ratios from 0.025 to 2.5 and hardening from 0 to 1.
_FACE = 0.68


@dataclass(frozen=True)
class Extent:
    """Where the grid stops: the plastic deformation on a side with no threshold, and the velocity in its own scale."""

    plastic: float
    velocity: float = 4.5


@dataclass(frozen=True, eq=False)
class PhaseGrid:
    """Nodes, and what lies beyond them. A field on the grid is a (velocity, elastic, plastic) array.

    Attributes:
        velocity: (ny,) uniform nodes, in units of `speeds`; the middle one is 0.
        elastic: (nz,) nodes from one yield limit to the other; the middle one is 0.
        plastic: (np,) uniform nodes.
        spacing: of the plastic nodes.
        speeds: (steps,) the unit of `velocity` in each time step. It narrows as the motion dies away.
        mirrored: the first plastic node is 0, and the field at (-y, -z, -p) is that at (y, z, p).
        absorbing: beyond the last plastic node lies failure. At any other end the plastic deformation stops.
        barrier: a displacement that is failure even while the spring is elastic; it lies at a face between nodes.
    """

    velocity: Array
    elastic: Array
    plastic: Array
    spacing: float
    speeds: Array
    mirrored: bool
    absorbing: bool
    barrier: float = math.inf

    @property
    def shape(self) -> tuple[int, int, int]:
        return self.velocity.size, self.elastic.size, self.plastic.size

    @property
    def updates(self) -> int:
        """Nodes times steps, which the time of a solve follows."""
        return math.prod(self.shape) * self.speeds.size


class GridTooLarge(Exception):
    """One axis alone would need more nodes than a solve could ever use."""


def make_grid(
    oscillator: Oscillator, criterion: Criterion, threshold: float, extent: Extent, refinement: float
) -> PhaseGrid:
    """A grid whose spacings all fall as 1 / refinement. For failure at the end, give the smallest threshold.

    A two-sided limit on the displacement at any time must lie above the yield limit.
    """
    rows = _count(extent.velocity / _VELOCITY_STEP * refinement)
    steps = _count(oscillator.duration / oscillator.time_scale / _TIME_STEP * refinement)
    velocity = np.arange(-rows, rows + 1) * _VELOCITY_STEP / refinement
    grid = partial(PhaseGrid, velocity=velocity, speeds=_speeds(oscillator, steps))
    coarsest = _PLASTIC_STEP * oscillator.length
    if criterion.at_end:
        spacing = float(np.clip(threshold / 2, coarsest / 4, coarsest)) / refinement
        plastic = np.arange(_count(extent.plastic / spacing) + 1, dtype=np.float64) * spacing
        elastic = _crowded(oscillator, refinement)
        return grid(elastic=elastic, plastic=plastic, spacing=spacing, mirrored=True, absorbing=False)

    face = threshold - oscillator.limit if criterion.quantity == "displacement" else threshold
    if criterion.quantity == "displacement" and not criterion.two_sided and face < min(coarsest, oscillator.limit):
        # The barrier crosses the elastic nodes. Equal spacings keep it at the same place between nodes in every column.
        half = _count(max(oscillator.limit / coarsest, 3) * refinement)
        spacing = oscillator.limit / half
        last = (face / spacing - _FACE) % 1 + _count(max(face, 0) / spacing) + 3
        plastic = (last - np.arange(_count(extent.plastic / spacing + last), -1, -1, dtype=np.float64)) * spacing
        elastic = np.arange(-half, half + 1, dtype=np.float64) * spacing
        return grid(
            elastic=elastic, plastic=plastic, spacing=spacing, mirrored=False, absorbing=False, barrier=threshold
        )

    above = _count(max(face / coarsest, 3) * refinement)
    spacing = face / (above + _FACE)
    below = 0 if criterion.two_sided else _count(extent.plastic / spacing)
    plastic, elastic = np.arange(-below, above + 1, dtype=np.float64) * spacing, _crowded(oscillator, refinement)
    return grid(elastic=elastic, plastic=plastic, spacing=spacing, mirrored=criterion.two_sided, absorbing=True)


def _count(cells: float) -> int:
    if cells > 1e6:
        raise GridTooLarge
    return math.ceil(cells - 1e-9)


def _crowded(oscillator: Oscillator, refinement: float) -> Array:
    """Elastic nodes that crowd towards the yield limits, where the solution is least smooth."""
    half = _count(max(oscillator.limit / oscillator.length / _ELASTIC_STEP, 2.01) * refinement)
    nodes = np.sin(0.4 * np.pi * np.arange(-half, half + 1) / half)
    return nodes * (oscillator.limit / nodes[-1])


def _speeds(oscillator: Oscillator, steps: int) -> Array:
    """(steps,) the velocity's scale, which falls by a factor sqrt(2) whenever the motion to come allows it."""
    starts = np.arange(steps) * oscillator.duration / steps - oscillator.time_scale
    ratio = np.interp(starts, oscillator.times[1:], oscillator.speeds) / oscillator.speeds[0]
    return oscillator.speeds[0] * 2.0 ** (np.ceil(2 * np.log2(np.clip(ratio, _NARROWEST, 1))) / 2)
