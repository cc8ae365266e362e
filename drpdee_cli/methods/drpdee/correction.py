"""The equation's failure probabilities, corrected by the samples' own counts, with a 90% interval.

The equation's answer is smooth and reaches beyond the samples, but carries the fit's bias. The weighted counts have no
bias, but are noisy and end where the samples do. The logarithm of their ratio is taken as a Gaussian process over the
depth of the tail, -ln Pf, which the counts observe. Its posterior corrects the equation where there are counts, carries
the correction on where there are none, and widens with the distance from them.
"""

from dataclasses import replace

import numpy as np
from scipy.special import softmax

from drpdee_cli.compute.arrays import Array, Mask
from drpdee_cli.reliability.counts import FEWEST_HITS, Counts
from drpdee_cli.reliability.estimate import SKEW, Estimate

_NEGLIGIBLE = 1e-30  # far below what the solver resolves, so a probability under it is none
_REFUTED = 10.0  # counts this many times the equation's figure show a tail of another shape, and no mere bias
# The prior's standard deviations: of an offset, and per unit of depth of a slope, a random walk and a bend.
_OFFSET, _SLOPE, _WALK, _BEND = 0.08, 0.04, 0.05, 0.004
# A fit may be far worse than usual, so the prior is a mixture of these multiples of itself.
_MULTIPLES, _ODDS = np.array([1.0, 3.0, 10.0, 40.0]), np.array([0.73, 0.2, 0.05, 0.02])
# Its scale against the unexplained share of the drift: from Markov reduced variables to undriven ones.
_PRIOR_SCALE = (0.15, 0.5, 3.0, 15.0), (0.3, 1.0, 1.0, 5.0)
_NOISE_DEPTH = 6.0  # counts at levels this far apart in depth share a third of their error
_THIN_TAIL = 0.08  # per unit of depth beyond the samples: a linear extrapolation errs mostly on the low side


def corrected(equation: Array, levels: Array, counts: Counts, paths: int, unexplained: float) -> Estimate:
    """Combine the equation's probabilities (levels, times) with the counts at the same `levels` from `paths` analyses.

    Args:
        unexplained: As `Fit.unexplained`; infinite where white noise does not drive the reduced variables.
    """
    prior_scale = float(np.interp(unexplained, *_PRIOR_SCALE))
    supported, pf = counts.supported, counts.pf
    counted = (counts.hits >= FEWEST_HITS) & (pf > 0)
    base, refuted = _with_refuted_tail_replaced(equation, levels, pf, counted, supported)
    # Seeing next to no failures where the equation expects many is an observation too.
    missed = ~counted & (base * paths > 3 * FEWEST_HITS)
    error = np.where(counted, np.minimum(counts.stderr / (pf + _NEGLIGIBLE), 1), 1 / np.sqrt(counts.hits + 0.5))
    # A skewed count is usually low: its logarithm by half its relative variance, and by more where that variance is
    # large, since the groups' scatter then understates it.
    skew = np.where(counted, error, np.where(counted, error, 0).max(axis=0)) ** 2
    seen = np.where(
        counted, pf * np.exp(skew * np.minimum(0.5 + error, 1.1)), np.where(missed, (counts.hits + 0.5) / paths, base)
    )
    error = np.where(counted | missed, np.maximum(error, 0.01), 1e3)
    depth = -np.log(np.minimum(base, seen).clip(max=1))
    shift, spread = _posterior(
        depth.T, np.log(seen / base).T, error.T, np.where(refuted, _PRIOR_SCALE[1][-1], prior_scale)
    )
    # Equation and counts come from the same samples, so combining them gains less than independence would.
    spread = np.maximum(spread, np.where(counted, np.minimum(error, 2 * spread), 0))
    beyond = (depth - np.where(supported, depth, 0).max(axis=0)).clip(0)
    found = Estimate.logarithmic(np.log(base) + shift, spread, len(counts.groups), SKEW * skew + _THIN_TAIL * beyond)
    reached = base > _NEGLIGIBLE
    # Where the equation has nothing to say, no more is known than at the levels below.
    high = np.where(reached, found.high, np.minimum(np.where(reached, found.high, 1).min(axis=0), 3 / paths))
    found = replace(found, pf=found.pf * reached, low=found.low * reached, high=high, supported=supported)
    return found.allowing_for_survivors(pf, paths, FEWEST_HITS)


def _with_refuted_tail_replaced(
    equation: Array, levels: Array, pf: Array, counted: Mask, supported: Mask
) -> tuple[Array, Mask]:
    """The probabilities to correct, and the times (times,) at which the counts refute the equation's.

    A correction of many decades cannot be carried on beyond the samples. So where the equation's tail is far too
    thin, an exponential tail through the last two good counts takes its place.
    """
    base, refuted = equation.copy(), (supported & (equation * _REFUTED < pf)).any(axis=0)
    for time in np.flatnonzero(refuted):
        good = np.flatnonzero(supported[:, time])
        good = good[np.argsort(levels[good])]
        places, depths = np.append(0, levels[good]), np.append(0, -np.log(pf[good, time].clip(max=1)))
        slope = max(np.diff(depths)[-1] / (np.diff(places)[-1] + 1e-300), depths[-1] / places[-1] / 2)
        base[:, time] = np.exp(-np.interp(levels, places, depths) - slope * (levels - places[-1]).clip(0))
    return np.where(counted & (base * _REFUTED < pf), pf, base).clip(_NEGLIGIBLE, 1), np.asarray(refuted)


def _posterior(depth: Array, gap: Array, error: Array, prior_scale: Array) -> tuple[Array, Array]:
    """Mean and standard deviation (levels, times) of the true gap, from arrays (times, levels)."""
    a, b = depth[:, :, None], depth[:, None, :]
    prior = _OFFSET**2 + _SLOPE**2 * a * b + _WALK**2 * np.minimum(a, b) + (_BEND * a * b) ** 2
    prior = prior * (prior_scale[:, None, None] * _MULTIPLES[:, None, None, None]) ** 2
    counted = error < 1e2
    shared = 0.95 * np.exp(-np.abs(a - b) / _NOISE_DEPTH) * counted[:, :, None] * counted[:, None, :]
    noise = np.maximum(shared, np.eye(depth.shape[1])) * error[:, :, None] * error[:, None, :]
    inverse = np.linalg.inv(prior + noise)
    gain, pull = prior @ inverse, (inverse @ gap[:, :, None])[..., 0]
    means = (prior @ pull[..., None])[..., 0]
    variances = np.diagonal(gain @ noise, axis1=2, axis2=3).clip(0)
    evidence = np.log(_ODDS)[:, None] + (np.linalg.slogdet(inverse)[1] - (pull * gap).sum(axis=2)) / 2
    odds = softmax(evidence, axis=0)[:, :, None]
    mean = (odds * means).sum(axis=0)
    # The mean of the logarithms: a 90% interval should not be set by a component that holds 5% of the odds.
    spread = np.exp((odds * np.log(variances + (means - mean) ** 2 + 1e-12)).sum(axis=0) / 2)
    return mean.T, spread.T
