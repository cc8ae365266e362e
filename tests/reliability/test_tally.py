"""The streaming tally against NumPy and SciPy on all the samples at once."""

from functools import reduce

import numpy as np
import pytest
from scipy import stats

from drpdee_cli.reliability import tally
from drpdee_cli.reliability.estimate import Estimate


def streamed(values, pieces=7):
    return reduce(tally.merge_tallies, [tally.tally_values(part, 1) for part in np.array_split(values, pieces, axis=2)])


@pytest.mark.parametrize(("centre", "scale"), [(0, 1), (-3, 1e-6), (1e9, 1e7), (0, 1e-30)])
def test_merged_tallies_match_numpy(centre, scale):
    # Sorted, so that the pieces have very different ranges and their bins must be widened to merge.
    values = centre + scale * np.sort(np.random.default_rng(1).lognormal(size=(4, 2, 5000)) - 1)
    samples, total = values[:, 1], streamed(values)
    found = tally.moments(total)
    assert found["mean"] == pytest.approx(samples.mean(axis=1), rel=1e-12, abs=0)
    assert found["std"] == pytest.approx(samples.std(axis=1, ddof=1), rel=1e-8, abs=0)
    assert found["skewness"] == pytest.approx(stats.skew(samples, axis=1), rel=1e-7)
    assert found["kurtosis"] == pytest.approx(stats.kurtosis(samples, axis=1, fisher=False), rel=1e-7)
    x, pdf = tally.density(total, samples.std())
    edges = np.append(x, 2 * x[-1] - x[-2]) - (x[1] - x[0]) / 2
    assert len(x) > 50
    np.testing.assert_allclose(pdf, [np.histogram(row, edges, density=True)[0] for row in samples], rtol=1e-12)


@pytest.mark.parametrize("value", [0.0, 0.1, -7e8])
def test_equal_samples_give_no_nan(value):
    total = streamed(np.full((2, 2, 100), value))
    assert [list(row) for row in tally.moments(total).values()] == [[value] * 2, [0, 0], [0, 0], [3, 3]]
    x, pdf = tally.density(total, 1.0)
    assert pdf.sum(axis=1) * (x[1] - x[0]) == pytest.approx(1)


def test_counts_include_the_threshold_itself():
    demand = np.random.default_rng(2).integers(0, 5, (3, 101)).astype(float)
    thresholds = np.array([1.0, 2.5, 4.0])
    np.testing.assert_array_equal(tally.count_reached(demand, thresholds), (demand >= thresholds[:, None, None]).sum(2))


@pytest.mark.parametrize("failures", [0, 1, 17, 200])
def test_the_interval_is_the_exact_binomial_one(failures):
    exact = stats.binomtest(failures, 200).proportion_ci(0.9, "exact")
    found = Estimate.binomial(np.array([failures]), 200)
    assert np.ravel([found.low, found.high]) == pytest.approx(list(exact))


def test_a_weight_counts_as_repeated_samples():
    values = np.random.default_rng(3).normal(size=(2, 1, 50))
    repeats = np.arange(50) % 4
    weighted = tally.tally_values(values, 0, np.tile(repeats, (2, 1)))
    np.testing.assert_allclose(weighted["sums"], tally.tally_values(values.repeat(repeats, axis=2), 0)["sums"])
    assert list(weighted["counts"].sum(axis=1)) == [repeats.sum()] * 2
