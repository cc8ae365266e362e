"""Elasticities by a change of probability measure, which needs no new analyses.

It follows Chen, "Physically driven full probabilistic uncertainty propagation in complex nonlinear structures",
section 5.5, in the limit of a small change: d ln Pf is the mean of d ln (density) over the draws that fail.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from drpdee_cli.compute.arrays import Array, Indices
from drpdee_cli.design.tail import without_each
from drpdee_cli.probability.mixture import NormalMixture
from drpdee_cli.probability.points import sobol_points

_POOL, _WIDE = 2**15, 1.6  # widened so, a few hundred of the points lie beyond four standard deviations
_MOST_DISAGREEMENT = 1.4  # two standard errors of a count of some forty failures


@dataclass(frozen=True)
class ScoredDraws:
    """Draws of the random variables.

    Attributes:
        weight, group: (paths,)
        scores: (paths, parameters) d ln (density) / d ln (parameter) at each.
    """

    weight: Array
    group: Indices
    scores: Array

    def elasticities(self, failing: Array, known: Array | float = 0.0) -> Array:
        """(1 + groups, parameters) The mean score given failure, less the mean of all, which should be zero.

        Args:
            failing: (paths,) The probability of failure that comes from each draw.
            known: (groups, 1 + parameters) Parts of that probability and of its derivatives that `failing` leaves out.
        """
        members = self.group == np.arange(self.group.max() + 1)[:, None]
        columns = np.column_stack([np.ones(len(failing)), self.scores])
        given = without_each(members * failing @ columns + known)
        overall = without_each(members * self.weight @ columns)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.asarray(given[:, 1:] / given[:, :1] - overall[:, 1:] / overall[:, :1])


@dataclass(frozen=True)
class Control:
    """A fitted chance of failure, as a control variate where the random variables alone decide failure.

    Few draws fail, so their mean score is noisy. The fit can be integrated over any number of points for free, and
    the draws then only correct it.

    Attributes:
        chance: (paths,) At each draw, from a fit that did not see it.
        points: (many, variables) Standard normals.
        mass: (many,) Each one's part of the fit's probability of failure.
        turn: (many,) Each one's place, from 0 to 1, in its Sobol sequence.
    """

    chance: Array
    points: Array
    mass: Array
    turn: Array

    def integrals(self, scores: Array, groups: int) -> Array:
        """`known` for `ScoredDraws.elasticities`, from scores (many, parameters). Its parts' scatter is an error."""
        members = (self.turn * groups).astype(int) == np.arange(groups)[:, None]
        return np.asarray(members * self.mass @ np.column_stack([np.ones(len(scores)), scores]))


def fit_control(points: Array, margin: Array, weight: Array, rng: np.random.Generator) -> Control | None:
    """A quadratic through the draws that are nearest to the edge of failure. None if it disagrees with their count.

    Args:
        points: (paths, variables) Standard normals.
        margin: (paths,) ln (demand / capacity).
    """
    failed, basis = margin >= 0, _quadratic_terms(points)
    near = np.argsort(np.abs(margin), kind="stable")[: max(len(margin) // 4, 3 * basis.shape[1])]
    if not failed.any() or len(near) < 3 * basis.shape[1] or not np.isfinite(margin[near]).all():
        return None
    inverse = np.linalg.pinv(basis[near])
    coefficients, leverage = inverse @ margin[near], (basis[near] * inverse.T).sum(axis=1)
    fitted = basis @ coefficients
    fitted[near] = margin[near] - (margin[near] - fitted[near]) / (1 - leverage).clip(1e-6)
    blur = np.sqrt(np.mean((fitted - margin)[near] ** 2)) + 1e-12
    pool, mass = _pool(np.average(points[failed], axis=0, weights=weight[failed]), rng)
    mass *= special.ndtr(_quadratic_terms(pool) @ coefficients / blur)
    # Far from the draws a quadratic may invent failures, which no draw would then correct.
    if not 1 / _MOST_DISAGREEMENT < mass.sum() / weight[failed].sum() < _MOST_DISAGREEMENT:
        return None
    kept = mass > 1e-4 * mass.mean()
    return Control(special.ndtr(fitted / blur), pool[kept], mass[kept], np.flatnonzero(kept) % _POOL / _POOL)


def _quadratic_terms(points: Array) -> Array:
    padded = np.column_stack([np.ones(len(points)), points])
    first, second = np.triu_indices(padded.shape[1])
    return np.asarray(padded[:, first] * padded[:, second])


def _pool(centre: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """Points about the centre of failure and, in case there are several, widely about the origin; with their masses."""
    unit = sobol_points(_POOL, len(centre), rng)
    pool = np.vstack([unit + centre, unit * _WIDE])
    proposal = NormalMixture.about(np.array([centre, 0 * centre]), spread=[1.0, _WIDE])
    return pool, np.exp(-proposal.log_ratio(pool)) / len(pool)
