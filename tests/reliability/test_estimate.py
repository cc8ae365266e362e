import numpy as np
import pytest

from drpdee_cli.reliability.counts import Counts
from drpdee_cli.reliability.estimate import Estimate


def test_equal_weights_give_the_binomial_interval():
    counts = np.array([0, 1, 5, 100, 499, 500])
    failed = 1.0 * (np.arange(500) < counts[:, None])
    found = Estimate.stratified(failed, failed, np.full(500, 1 / 500), np.zeros(500, int))
    exact = Estimate.binomial(counts, 500)
    np.testing.assert_allclose([found.low, found.high], [exact.low, exact.high], rtol=0.02)


def test_the_interval_holds_the_truth_under_unequal_weights():
    """Half the points lie in the top 2% by a score. That stratum holds 96% of a probability of 0.005."""
    rng, trials = np.random.default_rng(1), 1000
    demand = np.hstack([0.98 * rng.random((trials, 100)), 0.98 + 0.02 * rng.random((trials, 100))])
    failed = 1.0 * (rng.random(demand.shape) < np.where(demand > 0.98, 0.24, 0.0002 / 0.98))
    found = Estimate.stratified(failed, demand, np.repeat([0.0098, 0.0002], 100), np.repeat([0, 1], 100))
    assert np.mean((found.low <= 0.005) & (found.high >= 0.005)) > 0.87
    assert np.median(found.high / found.low) < 2.2


@pytest.mark.parametrize("failed", [200, 199, 197, 0, 1, 3])
def test_counts_near_all_or_none_hold_the_binomial_interval(failed):
    groups = (np.arange(200) < failed).reshape(10, 20).mean(axis=0)[:, None, None]
    found, exact = Counts(groups, groups, np.array([[failed]])).estimate(200), Estimate.binomial(np.array(failed), 200)
    assert found.low <= exact.low and found.high >= exact.high
    assert found.low >= exact.low or failed < 4
