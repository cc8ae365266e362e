"""Levenberg and Marquardt's method for a chain's numbers, and for the few slopes by which the variables move them.

A variable moves one or two numbers, but which is not known. So each step chooses the slopes anew, by forward selection
and backward elimination on the linearised misfit, and every slope has a price.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from drpdee_cli.compute.arrays import Array, Indices, Mask
from drpdee_cli.models.stand_in.analyser import FittedChain
from drpdee_cli.models.stand_in.numbers import SHARED, Template
from drpdee_cli.sampling.stand_in.misfits import Misfit

Measure = Callable[[FittedChain, Array], Misfit]

# The cost is the sum over the runs of ln (misfit + floor), so that a few wild runs do not rule it.
_FLOOR = 1e-5  # a misfit of 0.3%, below which nothing more is gained
_PRICE = 3.0  # of a slope, times the storeys: about what the best of some hundreds gains by chance
_PRIOR = 0.01  # the cost of moving a number by its width: it decides only what the lessons leave open
_SETTLED = 0.01  # a step that gains less for each run, a share of the misfit, is the last
_MOST_SLOPES = 4  # for each variable
_LONGEST = 1.0  # step in any number, in its widths


def fit_chain(chain: FittedChain, measure: Measure, features: Array, steps: int, slopes: bool = True) -> FittedChain:
    """Improve a chain in up to so many steps. `features` is (runs, features); without `slopes` those are kept."""
    template, free = chain.template, chain.template.free(chain.springs)
    start, low, high, width, _ = template.columns
    directions, price = _directions(template, free), _PRICE / template.storeys

    def vectors(one: FittedChain) -> Array:
        return np.asarray(one.vectors(features).clip(low[:, None], high[:, None]))

    def cost(one: FittedChain, found: Misfit, terms: int) -> float:
        prior = _PRIOR * (((one.base - start) / width)[free] ** 2).sum()
        return float(np.log(found.squares + floor).sum() + prior + price * terms)

    misfit, damping, terms = measure(chain, vectors(chain)), 1e-3, None
    for _ in range(steps):
        floor = 0.5 * np.median(misfit.squares) + _FLOOR
        weight = 1 / (misfit.squares + floor)
        curvature, gradient = misfit.curvature * weight[:, None, None], misfit.gradient * weight[:, None]
        diagonal = np.arange(len(free))
        sizes = curvature[:, diagonal, diagonal].mean(axis=0)
        curvature[:, diagonal, diagonal] += damping * (sizes + 1 / width**2) + _PRIOR / width**2 / len(weight)
        gradient += _PRIOR * (chain.base - start) / width**2 / len(weight)
        pull = gradient.sum(axis=0)
        moving = free & ~((chain.base <= low) & (pull > 0)) & ~((chain.base >= high) & (pull < 0))
        bounds = np.maximum(low - chain.base, -_LONGEST * width), np.minimum(high - chain.base, _LONGEST * width)
        if slopes and features.shape[1]:
            target = (curvature @ (features @ chain.slopes.T)[..., None])[..., 0] - gradient
            shift, moved, count = _sparse_step(curvature, target, features, directions, moving, bounds, price)
        else:
            shift = np.zeros(len(free))
            system = curvature.sum(axis=0)[np.ix_(moving, moving)]
            shift[moving], moved, count = _bounded(system, -pull[moving], *(b[moving] for b in bounds)), chain.slopes, 0
        trial = replace(chain, base=chain.base + shift, slopes=moved)
        tried = measure(trial, vectors(trial))
        gain = cost(chain, misfit, count if terms is None else terms) - cost(trial, tried, count)
        if gain > 0:
            chain, misfit, terms = trial, tried, count
            if gain < _SETTLED * len(weight) and damping < 0.1:
                break
        damping = max(damping / 5, 1e-6) if gain > 0 else max(damping * 10, 1e-3)
        if damping > 10:
            break
    return chain


def _directions(template: Template, free: Mask) -> Array:
    """(numbers, directions) The ways in which one variable may move the numbers: in one storey, or in all alike."""
    unit = np.eye(len(free))
    kinds = [unit[:, template.at(name)] for name in ("mass", "stiffness", "yield", "damping", "gain")]
    mass, stiffness, reach, _, gain = kinds
    # A stiffness at a fixed strength, and a mass under a fixed force.
    kinds += [stiffness - reach, *([mass - gain * free[:, None]] if free[template.at("gain")].any() else [])]
    alike = [kind.sum(axis=1, keepdims=True) for kind in kinds]
    dampers = alike[3] + unit[:, template.at("drag")]
    found = np.hstack([*kinds, *alike, dampers, unit[:, -len(SHARED) :]]) * free[:, None]
    return np.asarray(np.unique(found[:, found.any(axis=0)], axis=1))


def _sparse_step(
    curvature: Array,
    target: Array,
    z: Array,
    directions: Array,
    moving: Mask,
    bounds: tuple[Array, Array],
    price: float,
) -> tuple[Array, Array, int]:
    """Minimise the sum over the runs of u A u - 2 b u, with u = shift + slopes z, A the curvature and b the target.

    Returns:
        The shift, the slopes, and how many terms those have.
    """
    runs, count = z.shape
    turned = curvature @ directions
    among, fixed = directions.T @ turned, curvature.sum(axis=0)[np.ix_(moving, moving)]
    # A term is a feature and a direction, in that order.
    by_feature = (z.T @ turned[:, moving].reshape(runs, -1)).reshape(count, moving.sum(), -1)
    across = by_feature.transpose(1, 0, 2).reshape(moving.sum(), -1)
    pull, along = target.sum(axis=0)[moving], (z.T @ target @ directions).ravel()

    def column(term: int) -> Array:
        feature, direction = divmod(term, directions.shape[1])
        return np.asarray(((z * z[:, [feature]]).T @ among[:, direction]).ravel())

    whiten = np.linalg.inv(np.linalg.cholesky(fixed))
    sizes = ((z**2).T @ np.diagonal(among, axis1=1, axis2=2)).ravel()
    chosen = _forward(whiten @ across, whiten @ pull, along, sizes, column, price, _MOST_SLOPES * count)
    columns = np.reshape([column(term)[chosen] for term in chosen], (len(chosen), len(chosen)))
    system = np.block([[fixed, across[:, chosen]], [across[:, chosen].T, columns]])
    right = np.append(pull, along[chosen])
    kept = _backward(system, right, len(pull), price)
    chosen = chosen[kept[len(pull) :]]
    low, high = (
        np.append(b[moving], np.full(len(chosen), far)) for b, far in zip(bounds, (-np.inf, np.inf), strict=True)
    )
    solved = _bounded(system[np.ix_(kept, kept)], right[kept], low, high)
    shift, terms = np.zeros(len(moving)), np.zeros(len(along))
    shift[moving], terms[chosen] = solved[: len(pull)], solved[len(pull) :]
    return shift, directions @ terms.reshape(count, -1).T, len(chosen)


def _forward(
    basis: Array, fitted: Array, along: Array, sizes: Array, column: Callable[[int], Array], price: float, most: int
) -> Indices:
    """Add the term that gains most while that pays, by a Cholesky factor that grows from `basis` (rows, terms)."""
    left, rest = along - fitted @ basis, sizes - (basis**2).sum(axis=0)
    rows, chosen = np.vstack([basis, np.empty((most, len(along)))]), []
    for row in range(len(basis), len(rows)):
        gains = np.where(rest > 1e-7 * sizes, left**2 / np.maximum(rest, 1e-300), 0)
        if gains[best := int(gains.argmax())] < price:
            break
        rows[row] = (column(best) - rows[:row, best] @ rows[:row]) / np.sqrt(rest[best])
        left, rest = left - rows[row] * left[best] / np.sqrt(rest[best]), rest - rows[row] ** 2
        chosen.append(best)
    return np.array(chosen, np.int64)


def _backward(system: Array, right: Array, fixed: int, price: float) -> Mask:
    """Which unknowns stay, once those after the `fixed` that no longer pay are dropped one by one."""
    inverse, kept = np.linalg.inv(system), np.ones(len(right), bool)
    while kept[fixed:].any():
        losses = np.where(kept, (inverse @ right) ** 2 / np.diag(inverse).clip(1e-300), np.inf)
        if losses[worst := fixed + int(losses[fixed:].argmin())] > price:
            break
        inverse, kept[worst] = inverse - np.outer(inverse[worst], inverse[worst]) / inverse[worst, worst], False
    return kept


def _bounded(system: Array, right: Array, low: Array, high: Array) -> Array:
    """Nearly the least of x system x - 2 right x within bounds about 0: go towards it, and hold what meets a bound."""
    x, loose = np.zeros(len(right)), np.ones(len(right), bool)
    while loose.any():
        move = np.zeros(len(x))
        move[loose] = np.linalg.solve(system[np.ix_(loose, loose)], (right - system @ x)[loose])
        room = np.divide(np.where(move > 0, high, low) - x, move, out=np.full(len(x), np.inf), where=move != 0)
        x = (x + min(room.min(), 1) * move).clip(low, high)
        if room.min() >= 1:
            break
        loose &= room > room.min() + 1e-9
    return np.asarray(x)
