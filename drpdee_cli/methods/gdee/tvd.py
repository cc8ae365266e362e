"""The GDEE of each representative point, dp/dt + v(t) dp/dx = 0, by Lax-Wendroff's scheme with a flux limiter.

Lengths are in cells, and p is the probability in each. The velocity is the same everywhere, so the move over an
interval is split into whole cells, at a Courant number of 1 where the scheme is an exact shift, and one step of less
than a cell. The CFL condition thus always holds, whatever the speed. Only the few cells that hold a point's probability
are stored, so the cost does not depend on the size of the grid.
"""

import math

import numpy as np

from drpdee_cli.compute.jit import inline, kernel

LIMITERS = ("superbee", "mc", "van-leer", "minmod")

_WINDOW = 96  # cells that follow one pulse: fewer would cut its tails, and each costs time in every step
_NEGLIGIBLE = 1e-14  # of a pulse's unit mass: near rounding, so such cells need no update


@inline
def limited(upwind: float, local: float, limiter: int) -> float:
    """The limited difference across a face, from the difference there and the one upwind of it."""
    if upwind * local <= 0:
        return 0.0
    small, large = min(abs(upwind), abs(local)), max(abs(upwind), abs(local))
    if limiter == 0:
        size = min(2 * small, large)
    elif limiter == 1:
        size = min(2 * small, (small + large) / 2)
    elif limiter == 2:
        size = 2 * small * large / (small + large)
    else:
        size = small
    return math.copysign(size, local)


@kernel
def advect(p: np.ndarray, courant: float, limiter: int) -> None:
    """One conservative TVD step in place, for |courant| <= 1. Nothing crosses the ends."""
    cell, way = (0, 1) if courant >= 0 else (len(p) - 1, -1)
    speed, inflow, behind = abs(courant), 0.0, 0.0
    for _ in range(len(p) - 1):
        here = p[cell]
        outflow = speed * (here + (1 - speed) / 2 * limited(here - behind, p[cell + way] - here, limiter))
        p[cell] += inflow - outflow
        cell, inflow, behind = cell + way, outflow, here
    p[cell] += inflow


@kernel
def _move(p: np.ndarray, target: float, limiter: int) -> int:
    """Carry the window's centroid to `target`, and return the cell at which the window then starts.

    A limiter moves a narrow pulse slightly off its velocity. Aiming at a position keeps that from adding up.
    """
    mass, moment, low, high = 0.0, 0.0, len(p), 0
    for cell in range(len(p)):
        mass, moment = mass + p[cell], moment + cell * p[cell]
        if p[cell] > _NEGLIGIBLE:
            low, high = min(low, cell), cell
    if high < low:
        return 0
    start = math.floor(target - moment / mass + 0.5)
    courant = target - moment / mass - start
    # Keep the pulse in the middle of its window, by letting the small step go the other way round if need be.
    off_centre = moment / mass - len(p) / 2
    if off_centre * courant > 0 and abs(off_centre) > 1:
        way = 1 if courant > 0 else -1
        start, courant = start + way, courant - way
    advect(p[max(low - 2, 0) : high + 3], courant, limiter)
    return start


@kernel
def _begin(p: np.ndarray, position: float) -> int:
    """Share a unit of probability between the two cells about `position`, and return the window's first cell."""
    below = math.floor(position)
    p[:] = 0.0
    p[len(p) // 2], p[len(p) // 2 + 1] = 1 - (position - below), position - below
    return below - len(p) // 2


@kernel
def evolve(positions: np.ndarray, weights: np.ndarray, limiter: int, total: np.ndarray) -> None:
    """Add to `total` (times, cells) each point's solution. `positions` (paths, times) integrate their velocities."""
    p, cells = np.empty(_WINDOW), total.shape[1]
    for path in range(len(weights)):
        start = _begin(p, positions[path, 0])
        for time in range(positions.shape[1]):
            if time and positions[path, time] != positions[path, time - 1]:
                start = _move(p, positions[path, time], limiter)
            for cell in range(_WINDOW):
                total[time, min(max(start + cell, 0), cells - 1)] += weights[path] * p[cell]


@kernel
def absorb(stops: np.ndarray, low: float, high: float, limiter: int, absorbed: np.ndarray) -> None:
    """Carry each point through its `stops` (paths, times, legs), with absorbing boundaries at `low` and `high`.

    `absorbed` (times, paths) gets the flux through the boundaries so far, as a share of each point's probability.
    """
    p = np.empty(_WINDOW)
    for path in range(stops.shape[0]):
        here = stops[path, 0, 0]
        start, lost, lag = _begin(p, here), 0.0, 0.0
        for time in range(stops.shape[1]):
            for stop in stops[path, time]:
                if stop != here and lost < 1 - 1e-9:
                    here, start = stop, _move(p, stop + lag, limiter)
                mass, moment, flux = 0.0, 0.0, 0.0
                for cell in range(_WINDOW):
                    if not low < start + cell < high:
                        flux, p[cell] = flux + p[cell], 0.0
                    mass, moment = mass + p[cell], moment + (start + cell) * p[cell]
                if flux > 0:  # what is left of the pulse trails the point
                    lost, lag = lost + flux, moment / mass - here if mass > 0 else 0.0
            absorbed[time, path] = min(lost, 1.0)
