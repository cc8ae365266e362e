"""The equation's failure probabilities, corrected by the samples' own counts, with a 90% interval.

The equation's answer is smooth and reaches beyond the samples, but carries the fit's bias. The weighted counts have no
bias, but are noisy and end where the samples do. The logarithm of their ratio is taken as a Gaussian process over the
depth of the tail, -ln Pf, which the counts observe. Its posterior corrects the equation where there are counts, carries
the correction on where there are none, and widens with the distance from them.
"""

from dataclasses import replace

import numpy as np
from scipy.special import softmax

from drpdee_cli.compute.arrays import Array, Indices, Mask
from drpdee_cli.reliability.counts import FEWEST_HITS, Counts
from drpdee_cli.reliability.estimate import Estimate

_NEGLIGIBLE = 1e-30  # far below what the solver resolves, so a probability under it is none
_REFUTED = 10.0  # counts this many times the equation's figure show a tail of another shape, and no mere bias
# The prior's standard deviations: of an offset, and per unit of depth of a slope, a random walk and a bend.
_OFFSET, _SLOPE, _WALK, _BEND = 0.08, 0.04, 0.05, 0.004
# A fit may be far worse than usual, so the prior is a mixture of these multiples of itself.
_MULTIPLES, _ODDS = np.array([1.0, 3.0, 10.0, 40.0]), np.array([0.73, 0.2, 0.05, 0.02])
# Its scale against the unexplained share of the drift: from Markov reduced variables to undriven ones.
_PRIOR_SCALE = (0.15, 0.5, 3.0, 15.0), (0.3, 1.0, 1.0, 3.0)
# With the model's own coefficients, only the start, the tables and the watching at the steps are left to err.
_EXACT_SCALE, _EXACT_ODDS = 0.1, np.array([0.93, 0.05, 0.015, 0.005])
_EXACT_OFFSET = 0.03  # in ln Pf, which even a common failure's figure may be off by
_TELLING = 0.4  # the relative error beyond which a count that is too low is more likely to have missed a way to fail
_LEEWAY = 0.5  # in ln Pf: how far the other levels' counts may move a figure beyond its own count and the equation
_UNSEEN = 1e3  # the error of an observation that was not made
_CARRIED_ERROR = 0.5  # in ln Pf: that of the good counts, and the change in a stand-in's bias over a decade
_NOISE_DEPTH = 6.0  # counts at levels this far apart in depth share a third of their error
_LOPSIDED = 3.0  # times a count's relative variance, added to ln of the upper end: a low count also looks precise
_THIN_TAIL = 0.08  # per unit of depth beyond the samples: a linear extrapolation errs mostly on the low side


def corrected(
    equation: Array, levels: Array, counts: Counts, paths: int, unexplained: float, doubt: Array | float = 0.0
) -> Estimate:
    """Combine a fitted equation's probabilities (levels, times) with the counts at the same `levels`.

    Args:
        paths: The analyses that gave the counts.
        unexplained: As `Fit.unexplained`; infinite where white noise does not drive the reduced variables.
        doubt: (levels, times) The standard deviation of those errors in ln of the equation that have been measured.
    """
    supported, pf = counts.supported, counts.pf
    counted = (counts.hits >= FEWEST_HITS) & (pf > 0)
    base, refuted = _with_refuted_tail_replaced(equation, levels, pf, counted, supported)
    seen, error = _observed(base, counts, counted, paths)
    depth = -np.log(np.minimum(base, seen).clip(max=1))
    scale = np.where(refuted, _PRIOR_SCALE[1][-1], np.interp(unexplained, *_PRIOR_SCALE))
    shift, spread = _posterior(depth.T, np.log(seen / base).T, error.T, scale, (doubt * ~refuted + 0 * base).T, _ODDS)
    # Equation and counts come from the same samples, so combining them gains less than independence would.
    spread = np.maximum(spread, np.where(counted, np.minimum(error, 2 * spread), 0))
    beyond = (depth - np.where(supported, depth, 0).max(axis=0)).clip(0)
    skew = np.where(counted, error, np.where(counted, error, 0).max(axis=0)).clip(max=1) ** 2
    found = Estimate.logarithmic(
        np.log(base) + shift, spread, len(counts.groups), _LOPSIDED * skew + _THIN_TAIL * beyond
    )
    return _where_reached(found, base, counts, paths).allowing_for_survivors(pf, paths, FEWEST_HITS)


def confirmed(equation: Array, counts: Counts, paths: int, doubt: Array) -> Estimate:
    """The same for an equation whose coefficients are the model's own, which only a good count can overrule."""
    counted = counts.supported & ((counts.error < _TELLING) | (counts.pf > equation))
    base = np.where(counted & (equation * _REFUTED < counts.pf), counts.pf, equation).clip(_NEGLIGIBLE, 1)
    seen, error = _observed(base, counts, counted, paths)
    # A rough count's scatter says too little of how far off it is.
    error = np.where(counted, error / (1 - error.clip(max=0.8)), error)
    scale = np.full(base.shape[1], _EXACT_SCALE)
    shift, spread = _posterior(
        -np.log(base).T, np.log(seen / base).T, error.T, scale, np.hypot(doubt, _EXACT_OFFSET).T, _EXACT_ODDS
    )
    spread = np.where(base == equation, spread, error.clip(max=1))
    # One level at which the two disagree must not carry the others beyond both the equation and their own counts.
    gap = np.where(
        counts.supported | (error < _UNSEEN), np.log(np.where(counts.supported, counts.pf, seen) / base), np.nan
    )
    gap = np.where(np.isnan(gap), np.nan_to_num(np.take_along_axis(gap, _nearest(base, ~np.isnan(gap)), axis=0)), gap)
    held = shift.clip(gap.clip(max=0) - _LEEWAY, gap.clip(0) + _LEEWAY)
    spread = np.where(held == shift, spread, np.hypot(spread, _LEEWAY))
    found = Estimate.logarithmic(np.log(base) + held, spread, len(counts.groups))
    return _where_reached(found, base, counts, paths).allowing_for_survivors(counts.pf, paths, FEWEST_HITS)


def _nearest(base: Array, known: Mask) -> Indices:
    """(levels, times) For each level, the `known` one whose probability is nearest."""
    distance = np.abs(np.log(base[:, None] / base))
    return np.asarray(np.where(known, distance, np.inf).argmin(axis=1))


def _observed(base: Array, counts: Counts, counted: Mask, paths: int) -> tuple[Array, Array]:
    """What the counts say, and its relative error, which is vast where they say nothing."""
    # Seeing next to no failures where the equation expects many is an observation too.
    missed = (counts.hits < FEWEST_HITS) & (base * paths > 3 * FEWEST_HITS)
    error = np.where(counted, counts.error.clip(0.01, 1), np.where(missed, 1 / np.sqrt(counts.hits + 0.5), _UNSEEN))
    # The logarithm of a skewed count is low by half its relative variance.
    lifted = counts.pf * np.exp(error.clip(max=_TELLING) ** 2 / 2)
    return np.where(counted, lifted, np.where(missed, (counts.hits + 0.5) / paths, base)), error


def _where_reached(found: Estimate, base: Array, counts: Counts, paths: int) -> Estimate:
    """Where the equation has nothing to say, no more is known than at the levels below."""
    reached = base > _NEGLIGIBLE
    high = np.where(reached, found.high, np.minimum(np.where(reached, found.high, 1).min(axis=0), 3 / paths))
    return replace(found, pf=found.pf * reached, low=found.low * reached, high=high, supported=counts.supported)


def along_stand_in(found: Estimate, counts: Counts, own_pf: Array) -> Estimate:
    """Where the counts say little, the last good ones carried on by the stand-in's `own_pf` (thresholds,).

    That tail is nearer the truth than the equation's, which is fitted to the stand-in in turn. No interval narrows.
    """
    pf, good = counts.pf[: len(own_pf), -1], counts.supported[: len(own_pf), -1]
    error, scaled = counts.stderr[: len(own_pf), -1] / (pf.clip(0) + _NEGLIGIBLE), found.pf.copy()
    for row in np.flatnonzero(~good & (own_pf > 0) & (found.pf[: len(own_pf), -1] > 0)):
        # Two counts halve the noise, and more would reach back to where the stand-in errs otherwise.
        if len(below := np.flatnonzero(good[:row])[-2:]):
            carried = np.log(own_pf[row]) + np.log(pf[below] / own_pf[below]).mean()
            if counts.hits[row, -1] >= FEWEST_HITS and pf[row] > 0:
                carried += (np.log(pf[row]) - carried) / (1 + (error[row] / _CARRIED_ERROR) ** 2)
            scaled[row] *= min(np.exp(carried), 1) / scaled[row, -1]
    return found.centred_on(scaled.clip(0, 1))


def _with_refuted_tail_replaced(
    equation: Array, levels: Array, pf: Array, counted: Mask, supported: Mask
) -> tuple[Array, Mask]:
    """The probabilities to correct, and the times (times,) at which the counts refute the equation's.

    A correction of many decades cannot be carried on beyond the samples. So where the equation's tail is far too
    thin, or rises again, an exponential tail through the last two good counts takes its place.
    """
    rising = np.argsort(levels)
    rises = equation[rising] > 2 * np.minimum.accumulate(equation[rising]) + _NEGLIGIBLE
    base, refuted = equation.copy(), (supported & (equation * _REFUTED < pf)).any(axis=0)
    refuted |= rises.any(axis=0) & supported.any(axis=0)
    for time in np.flatnonzero(refuted):
        good = np.flatnonzero(supported[:, time])
        good = good[np.argsort(levels[good])]
        places, depths = np.append(0, levels[good]), np.append(0, -np.log(pf[good, time].clip(max=1)))
        slope = max(np.diff(depths)[-1] / (np.diff(places)[-1] + 1e-300), depths[-1] / places[-1] / 2)
        base[:, time] = np.exp(-np.interp(levels, places, depths) - slope * (levels - places[-1]).clip(0))
    return np.where(counted & (base * _REFUTED < pf), pf, base).clip(_NEGLIGIBLE, 1), np.asarray(refuted)


def _posterior(
    depth: Array, gap: Array, error: Array, prior_scale: Array, doubt: Array, prior_odds: Array
) -> tuple[Array, Array]:
    """Mean and standard deviation (levels, times) of the true gap, from arrays (times, levels)."""
    a, b = depth[:, :, None], depth[:, None, :]
    prior = _OFFSET**2 + _SLOPE**2 * a * b + _WALK**2 * np.minimum(a, b) + (_BEND * a * b) ** 2
    prior = prior * (prior_scale[:, None, None] * _MULTIPLES[:, None, None, None]) ** 2
    prior = prior + doubt[:, :, None] * doubt[:, None, :] * np.exp(-np.abs(a - b) / _NOISE_DEPTH)
    counted = error < _UNSEEN
    shared = 0.95 * np.exp(-np.abs(a - b) / _NOISE_DEPTH) * counted[:, :, None] * counted[:, None, :]
    noise = np.maximum(shared, np.eye(depth.shape[1])) * error[:, :, None] * error[:, None, :]
    inverse = np.linalg.inv(prior + noise)
    gain, pull = prior @ inverse, (inverse @ gap[:, :, None])[..., 0]
    means = (prior @ pull[..., None])[..., 0]
    variances = np.diagonal(gain @ noise, axis1=2, axis2=3).clip(0)
    evidence = np.log(prior_odds)[:, None] + (np.linalg.slogdet(inverse)[1] - (pull * gap).sum(axis=2)) / 2
    odds = softmax(evidence, axis=0)[:, :, None]
    mean = (odds * means).sum(axis=0)
    # The mean of the logarithms: a 90% interval should not be set by a component that holds 5% of the odds.
    spread = np.exp((odds * np.log(variances + (means - mean) ** 2 + 1e-12)).sum(axis=0) / 2)
    return mean.T, spread.T
