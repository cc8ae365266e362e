import numpy as np
import pytest
from scipy import special, stats

from drpdee_cli.probability.points import gf_discrepancy, rearrange, sobol_points, spread_points, voronoi_weights
from drpdee_cli.sampling.fits import fit_additive, influence
from drpdee_cli.sampling.representative.balance import balance

EQUAL = np.full(256, 1 / 256)


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def test_with_equal_weights_the_discrepancy_is_the_largest_kolmogorov_distance(rng):
    quantiles = rng.random((256, 3))
    largest = max(stats.kstest(column, "uniform").statistic for column in quantiles.T)
    assert gf_discrepancy(quantiles, EQUAL) == pytest.approx(largest)


@pytest.mark.parametrize("design", ["rearranged", "voronoi"])
def test_rearrangement_reaches_half_the_largest_weight(design, rng):
    points, weights = spread_points(design, 100, 5, rng)
    assert weights.sum() == pytest.approx(1)
    assert gf_discrepancy(special.ndtr(points), weights) == pytest.approx(weights.max() / 2)


def test_free_points_make_up_for_fixed_ones(rng):
    points, free = rng.standard_normal((256, 4)), np.arange(256) >= 100
    moved = rearrange(points, EQUAL, free)
    assert (moved[~free] == points[~free]).all()
    assert gf_discrepancy(special.ndtr(moved), EQUAL) < gf_discrepancy(special.ndtr(points), EQUAL) / 4


def test_voronoi_cells_have_their_exact_probabilities(rng):
    sites = special.ndtri(np.array([[0.1, 0.5], [0.3, 0.5], [0.9, 0.5]]))
    np.testing.assert_allclose(voronoi_weights(sites, rng), [0.2, 0.4, 0.4], atol=0.008)
    np.testing.assert_allclose(voronoi_weights(np.array([[2.0], [0.0]]), rng), special.ndtr([-1, 1]))


def test_balancing_removes_chance_correlation(rng):
    points = rng.standard_normal((256, 8))
    moved = balance(points, EQUAL, np.arange(256) >= 100, np.full(8, 1 / 8))
    assert (moved[:100] == points[:100]).all()
    before, after = (np.abs(u.T @ u / 256 - np.eye(8)).max() for u in (points, moved))
    assert after < before / 3


def test_influence_finds_the_variables_that_matter(rng):
    u = sobol_points(256, 20, rng)
    shares = influence(u, (2 * u[:, 3] + (u[:, 7] ** 2 - 1) / 2**0.5)[:, None])
    np.testing.assert_allclose(shares[[3, 7]], [0.8, 0.2], atol=0.05)
    assert np.delete(shares, [3, 7]).sum() < 0.01


def test_held_out_predictions_cannot_explain_noise(rng):
    noise = rng.standard_normal((100, 1))
    assert fit_additive(rng.standard_normal((100, 80)), noise).error > 0.98 * noise.std()
