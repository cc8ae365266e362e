"""Failure probabilities under white noise, from backward solves on grids that are refined until they agree."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from drpdee_cli.compute.arrays import Array, Indices, Mask
from drpdee_cli.methods.control_variate.backward import solve_adjoint, solve_backward
from drpdee_cli.methods.control_variate.grid import Extent, GridTooLarge, PhaseGrid, make_grid
from drpdee_cli.methods.control_variate.oscillator import Criterion, Oscillator
from drpdee_cli.methods.control_variate.stencils import POINTS, lagrange_shift

SMALLEST = 1e-12
"""Probabilities are not resolved below this, so no error is reported as smaller."""

_RARE = 1e-3  # below this, design asks for Pf's size and not its digits; `control-variate.tolerance` states it
_RARE_SHARE = 0.3  # of the effort, for grids that only a rare probability still needs
_MOST_UPDATES = 4e8  # nodes times steps, at effort 1: bounds a solve's time, which each refinement quadruples
_MOST_NODES = 4e6  # at effort 1: a field then takes 32 MB
_OUT_OF_REACH = 9.0  # standard deviations; a Gaussian passes them with a probability far below SMALLEST


@dataclass(frozen=True)
class WhiteAnswer:
    """The PDE's answer, in (thresholds,) arrays.

    Attributes:
        error: The estimated discretisation error of `pf`.
        converged: Whether that is within the tolerance.
        grid: (thresholds, 4) The finest grid's nodes in velocity, elastic and plastic deformation, and its steps.
    """

    pf: Array
    error: Array
    converged: Mask
    grid: Indices


def groups(criterion: Criterion, thresholds: Array) -> list[Array]:
    """Split thresholds into those that one solve serves: all of them at the end, each alone for a first passage."""
    return [thresholds] if criterion.at_end else list(thresholds[:, None])


def allowed_error(pf: Array, tolerance: float) -> Array:
    """The error to refine for. A rare probability costs the most and is wanted to the fewest digits."""
    pf = np.maximum(pf, SMALLEST)
    return tolerance * pf * np.clip(np.sqrt(_RARE / pf), 1, 10) + 2 * SMALLEST


def white_probabilities(
    oscillator: Oscillator,
    criterion: Criterion,
    thresholds: Array,
    tolerance: float = 0.01,
    effort: float = 1,
    apply: Callable[..., Iterable[Any]] = map,
) -> WhiteAnswer:
    """Solve for one of `groups`, on grids a factor sqrt(2) finer each time, and extrapolate the last two.

    `apply` is a `map` that may run the solves of one refinement on threads.

    Raises:
        GridTooLarge: if the three coarsest grids, which an error estimate needs, are beyond the effort.
    """
    if _out_of_reach(oscillator, criterion, thresholds.min()):
        zeros = np.zeros(len(thresholds))
        return WhiteAnswer(zeros, zeros + SMALLEST, zeros == 0, np.zeros((len(thresholds), 4), np.int64))
    simplest = _simplest_equivalent(oscillator, criterion, thresholds.min())
    problem = _BackwardProblem(simplest, criterion, thresholds, effort)
    extent, coarsest, truncation = _widen(problem, tolerance)
    grids = [problem.grid(extent, 1), problem.grid(extent, 2)]
    values = [coarsest, problem.solve(grids[0])[0]]
    while True:
        (value, blur), (halfway, _) = apply(problem.solve, [grids[-1], replace(grids[-2], velocity=grids[-1].velocity)])
        values.append(value)
        pf, error = _extrapolate(values, halfway)
        # Where a barrier meets the yield limit the solution has a kink, and converges more slowly than first order.
        error = error * (2 if np.isfinite(grids[-1].barrier) else 1) + truncation + blur + SMALLEST
        converged = error <= allowed_error(pf, tolerance)
        sizes = np.tile([*grids[-1].shape, grids[-1].speeds.size], (len(thresholds), 1))
        answer = WhiteAnswer(pf, error, converged, sizes)
        if converged.all() and len(values) > 3:  # the three coarsest grids can agree by chance
            return answer
        try:
            grids.append(problem.grid(extent, len(values), _RARE_SHARE if (pf[~converged] < _RARE).all() else 1))
        except GridTooLarge:
            return answer


@dataclass(frozen=True)
class _BackwardProblem:
    """What stays the same from one grid to the next."""

    oscillator: Oscillator
    criterion: Criterion
    thresholds: Array
    effort: float

    def grid(self, extent: Extent, level: int, share: float = 1) -> PhaseGrid:
        grid = make_grid(self.oscillator, self.criterion, self.thresholds.min(), extent, 2 ** (level / 2))
        share *= self.effort * 4.0 ** min(level - 2, 0)  # a coarse grid leaves room for those that must follow it
        if grid.updates > _MOST_UPDATES * share or np.prod(grid.shape) > _MOST_NODES * share:
            raise GridTooLarge
        return grid

    def solve(self, grid: PhaseGrid) -> tuple[Array, Array]:
        return probabilities(self.oscillator, self.criterion, self.thresholds, grid)


def probabilities(
    oscillator: Oscillator, criterion: Criterion, thresholds: Array, grid: PhaseGrid
) -> tuple[Array, Array]:
    """The probabilities (thresholds,) on one grid, and a bound on what its cells blur at a threshold close to zero."""
    if not criterion.at_end:
        pf = np.array([solve_backward(oscillator, grid)])
        return pf, np.abs(1 - pf) * (grid.barrier < POINTS / 2 * grid.spacing)
    weights = solve_adjoint(oscillator, grid).sum(axis=0)
    value, width = grid.plastic, grid.spacing
    if criterion.quantity == "displacement":
        value, width = value + grid.elastic[:, None], max(width, np.diff(grid.elastic).max())

    def beyond(limits: Array) -> Array:
        both = [(weights * (_step((b - value) / width) + _step((b + value) / width))).sum() for b in limits]
        return np.array(both) * (1 if criterion.two_sided else 0.5)

    # Paths that never yield, or that have come to rest, are a spike at zero which a stencil must not touch.
    pf = beyond(thresholds)
    return pf, np.abs(pf - beyond(np.maximum(thresholds, (POINTS - 1) / 2 * width)))


def _step(cells: Array) -> Array:
    """1 below zero and 0 above, smoothed over a stencil so that a sum over nodes is an integral of high order."""
    first, weights = lagrange_shift(np.clip(cells, -POINTS, POINTS) - 0.5)
    return np.asarray((weights * (first[..., None] + np.arange(POINTS) < 0)).sum(axis=-1))


def _extrapolate(values: list[Array], halfway: Array) -> tuple[Array, Array]:
    """Richardson's estimate and its error, from grids between which a second-order error halves.

    1.5 times the last change bounds the error for any order from 1 up. The velocity axis often errs the other way from
    the rest, so the change is taken in two legs that cannot cancel: `halfway` has only its velocities refined. The
    change before guards against a chance agreement.
    """
    older, coarse, fine = values[-3:]
    legs = np.abs(halfway - coarse) + np.abs(fine - halfway)
    return np.clip(2 * fine - coarse, 0, 1), np.maximum(1.5 * legs, np.abs(coarse - older) / 2)


def _widen(problem: _BackwardProblem, tolerance: float) -> tuple[Extent, Array, Array]:
    """Move the artificial ends of the coarsest grid outward until they no longer matter.

    Returns:
        The extent, the answer with it, and how much wider ends changed that.
    """

    def solve(extent: Extent) -> Array:
        return problem.solve(problem.grid(extent, 0, share=1.5))[0]

    oscillator = problem.oscillator
    furthest = min(float(problem.thresholds.max()), _reach(oscillator)) if problem.criterion.at_end else 0.0
    extent = Extent(plastic=furthest + 1.5 * oscillator.length)
    value, truncation = solve(extent), np.zeros(len(problem.thresholds))
    open_ended = problem.criterion.at_end or not problem.criterion.two_sided
    for axis, factor in [*([("plastic", 1.4)] if open_ended else []), ("velocity", 1.2)]:
        while True:
            wider = replace(extent, **{axis: getattr(extent, axis) * factor})
            better = solve(wider)
            change = np.abs(better - value)
            if (change <= allowed_error(np.abs(better), max(tolerance, 1e-4)) / 10).all():
                break
            extent, value = wider, better
        truncation += change
    return extent, value, truncation


def _reach(oscillator: Oscillator) -> float:
    """A displacement that no path attains: the yield limit and the range of the spring at its softest."""
    softest = float(oscillator.linear_spread(oscillator.hardening)[0].max())
    return oscillator.limit + _OUT_OF_REACH * max(softest, oscillator.length)


def _out_of_reach(oscillator: Oscillator, criterion: Criterion, threshold: float) -> bool:
    if not oscillator.intensity.any():
        return True
    first_event = min(threshold, oscillator.limit) if criterion.quantity == "displacement" else oscillator.limit
    return first_event > _OUT_OF_REACH * oscillator.length or threshold > _reach(oscillator)


def _simplest_equivalent(oscillator: Oscillator, criterion: Criterion, threshold: float) -> Oscillator:
    """A spring that cannot yield before failure is linear, and a linear one may be split into z and p anywhere."""
    fails_first = criterion.two_sided and not criterion.at_end and threshold <= oscillator.limit * (1 + 1e-6)
    linear = oscillator.hardening == 1 or oscillator.limit > _OUT_OF_REACH * oscillator.length or fails_first
    if criterion.quantity != "displacement" or not linear:
        return oscillator
    return replace(oscillator, hardening=1.0, limit=min(threshold, oscillator.length) / 8)
