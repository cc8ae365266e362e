"""The estimators and the time-step bias, on pairs whose true probabilities are known."""

import numpy as np
import pytest
from scipy.stats import norm

from drpdee_cli.methods.control_variate.estimators import Pairs, estimate, variance_exponent
from drpdee_cli.methods.control_variate.step_bias import WINDOW, bias_shares, bias_size, joined_steps

ZERO = np.zeros(1)


def twins(paths, repeats):
    """Indicators (repeats, paths) with probabilities sf(2) and sf(1.9)."""
    shared, own = np.random.default_rng(1).normal(size=(2, repeats, paths))
    return 0.98 * shared + np.sqrt(1 - 0.98**2) * own > 2, shared > 1.9


def count(coloured, white):
    return Pairs(coloured.shape[1], coloured.sum(axis=1), white.sum(axis=1), (coloured & white).sum(axis=1))


def test_counts_give_what_the_papers_sums_give():
    coloured, white = twins(5000, 1)
    pairs, control = count(coloured, white), norm.sf([1.9])
    covariance = np.cov(coloured[0], white[0])
    for name, coefficient in {"standard": 0, "simple": 1, "optimal": covariance[0, 1] / covariance[1, 1]}.items():
        terms = coloured[0] - coefficient * (white[0] - control)
        result = estimate(pairs, pairs.coefficients()[name], control, ZERO, ZERO)
        assert result.pf == pytest.approx(terms.mean())
        assert result.stderr == pytest.approx(terms.std(ddof=1) / np.sqrt(5000))


@pytest.mark.parametrize("name", ["standard", "simple", "optimal"])
def test_errors_match_the_scatter_of_repeats(name):
    repeats, truth = 1000, norm.sf(2)
    pairs = count(*twins(4000, repeats))
    result = estimate(pairs, pairs.coefficients()[name], norm.sf([1.9]), ZERO, ZERO)
    assert result.pf.mean() == pytest.approx(truth, abs=4 * result.pf.std() / np.sqrt(repeats))
    assert result.stderr.mean() == pytest.approx(result.pf.std(), rel=4 / np.sqrt(2 * repeats))
    assert ((result.pf_low <= truth) & (truth <= result.pf_high)).mean() > 0.9 - 4 * np.sqrt(0.09 / repeats)


@pytest.mark.parametrize("counts", [(0, 0, 0), (7, 0, 0), (0, 7, 0), (7, 7, 7), (1000, 1000, 1000), (990, 1000, 990)])
def test_degenerate_counts_give_a_bound(counts):
    pairs = Pairs(1000, *np.array(counts)[:, None])
    for coefficient in pairs.coefficients().values():
        result = estimate(pairs, coefficient, pairs.white / 1000, ZERO, ZERO)
        assert result.stderr[0] > 1e-3
        assert 0 <= result.pf_low[0] <= result.pf[0] <= result.pf_high[0] <= 1
        assert result.pf_high[0] - result.pf_low[0] > 2.9e-3


def test_the_pdes_error_enters_with_the_coefficient():
    pairs = count(*twins(5000, 1))
    result = estimate(pairs, np.array([0.5]), norm.sf([1.9]), np.array([0.002]), np.array([0.0003]))
    assert result.error - result.stderr == pytest.approx(0.0013)


def test_the_exponent_ignores_points_with_few_events():
    epsilon = np.array([0.01, 0.1, 0.2, 0.4])
    variance = np.array([1, *epsilon[1:] ** 1.7])
    assert variance_exponent(epsilon, variance, np.array([2, 50, 200, 900]))[0] == pytest.approx(1.7)
    assert variance_exponent(epsilon, variance, np.array([0, 1, 2, 900])) is None


def test_a_first_order_shift_of_the_demand_gives_its_bias():
    exact, thresholds = np.abs(np.random.default_rng(1).normal(size=512)), np.array([1.0, 3.0])
    in_window = -2 * np.diff(norm.sf(thresholds[:, None] * WINDOW))[:, 0]
    shares = bias_shares(0.996 * exact, 0.998 * exact, thresholds, in_window)
    bias = 2 * (norm.sf(thresholds / 0.996) - norm.sf(thresholds))
    np.testing.assert_allclose(shares.sum(axis=1), bias, rtol=0.06)
    assert (bias_size(shares) > np.abs(bias)).all()


def test_joined_steps_follow_the_same_wiener_process():
    noise = np.random.default_rng(1).normal(size=(10, 2, 3))
    np.testing.assert_allclose(np.sqrt(2) * joined_steps(noise).cumsum(axis=0), noise.cumsum(axis=0)[1::2])
