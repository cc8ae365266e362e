"""The backward solver: exact limits, convergence, and Monte Carlo figures from an independent program."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.stats import norm

from drpdee_cli.methods.control_variate.backward import solve_adjoint, solve_backward
from drpdee_cli.methods.control_variate.grid import Extent, GridTooLarge, make_grid
from drpdee_cli.methods.control_variate.oscillator import Criterion, Oscillator
from drpdee_cli.methods.control_variate.white import groups, probabilities, white_probabilities

ULTIMATE = Criterion("displacement")
SERVICEABILITY = Criterion("plastic-deformation", at_end=True)
FINAL = Criterion("displacement", at_end=True)


def gamma_squared(t):
    return (2.84 * t**2 * np.exp(-1.25 * t)) ** 2


PAPER = Oscillator(1, 1, 0.5, 0.5, 10, gamma_squared((np.arange(5000) + 0.5) * 0.002))


def solve(oscillator, criterion, thresholds, **options):
    parts = [
        white_probabilities(oscillator, criterion, group, **options)
        for group in groups(criterion, np.array(thresholds, float))
    ]
    return np.concatenate([part.pf for part in parts]), np.concatenate([part.error for part in parts])


def final_deviation(oscillator, intensity):
    """Of a linear oscillator's displacement, from its covariance equations."""
    k, c = oscillator.frequency**2, oscillator.damping

    def rates(t, moments):
        xx, xy, yy = moments
        return [2 * xy, yy - k * xx - c * xy, intensity(t) - 2 * k * xy - 2 * c * yy]

    return np.sqrt(solve_ivp(rates, (0, oscillator.duration), [0, 0, 0], rtol=1e-10, atol=1e-14).y[0, -1])


@pytest.mark.parametrize(("frequency", "damping"), [(1, 1), (3, 0.12), (1, 0), (1, 2), (1, 6)])
def test_the_linear_limit_is_the_exact_gaussian(frequency, damping):
    oscillator = Oscillator(frequency, damping, 1, 0.5, 3, PAPER.intensity[:1500])
    deviations = np.array([0.5, 1, 2, 3, 4])
    pf, error = solve(oscillator, FINAL, deviations * final_deviation(oscillator, gamma_squared))
    exact = 2 * norm.sf(deviations)
    np.testing.assert_allclose(pf, exact, rtol=0.01)
    assert (np.abs(pf - exact) <= error + 1e-5 * exact).all()  # the envelope's table is itself good to 1e-5


def test_a_linear_spring_stays_gaussian_on_a_grid_where_it_yields():
    oscillator = Oscillator(1, 1, 1, 0.5, 3, PAPER.intensity[:1500])
    thresholds = np.array([1, 2, 3]) * final_deviation(oscillator, gamma_squared)
    grids = [make_grid(oscillator, FINAL, 1, Extent(3), refinement) for refinement in (2, 4)]
    coarse, fine = (probabilities(oscillator, FINAL, thresholds, grid)[0] for grid in grids)
    np.testing.assert_allclose((4 * fine - coarse) / 3, 2 * norm.sf([1, 2, 3]), rtol=0.01)


def test_the_error_falls_at_second_order():
    oscillator = Oscillator(2, 0.5, 1, 0.01, 3, np.ones(3000))
    threshold = np.array([2 * final_deviation(oscillator, lambda t: 1)])
    grids = [make_grid(oscillator, FINAL, 1, Extent(3, 5.5), refinement) for refinement in (1, 2, 4)]
    errors = np.abs([probabilities(oscillator, FINAL, threshold, grid)[0][0] - 2 * norm.sf(2) for grid in grids])
    assert (errors[:-1] / errors[1:] > 3).all()


def test_first_passage_converges_under_refinement():
    grids = [make_grid(PAPER, ULTIMATE, 1, Extent(0), refinement) for refinement in (1.5, 3, 6)]
    coarse, medium, fine = (solve_backward(PAPER, grid) for grid in grids)
    # The solution is singular where paths turn at the threshold, which leaves only first order.
    assert np.log2((medium - coarse) / (fine - medium)) == pytest.approx(1, abs=0.25)
    assert fine == pytest.approx(0.1795, abs=3 * 0.00014)


def test_one_adjoint_solve_equals_a_backward_solve_of_any_final_field():
    grid = make_grid(PAPER, SERVICEABILITY, 0.5, Extent(2), 1)
    final = np.random.default_rng(1).random(grid.shape)
    weights = solve_adjoint(PAPER, grid)
    assert (weights * final).sum() == pytest.approx(solve_backward(PAPER, grid, final), rel=1e-7)
    assert weights.sum() == pytest.approx(1, abs=1e-7)


@pytest.mark.parametrize(
    ("criterion", "thresholds", "reference"),
    [
        (ULTIMATE, [1, 1.5, 2, 2.5, 3], [0.1795, 0.036053, 0.005115, 0.00050062, 3.2375e-05]),
        (SERVICEABILITY, [0.25, 0.5, 0.8], [0.34092, 0.16288, 0.033711]),
    ],
)
def test_the_papers_oscillator_against_eight_million_paths(criterion, thresholds, reference):
    reference = np.array(reference)
    pf, error = solve(PAPER, criterion, thresholds)
    assert (np.abs(pf - reference) < error + 3 * np.sqrt(reference / 8e6)).all()
    assert (error < 0.01 * pf)[reference > 1e-3].all()


def test_units_do_not_matter():
    length, time = 3e-4, 0.07
    scaled = Oscillator(1 / time, 1 / time, 0.5, 0.5 * length, 10 * time, PAPER.intensity * length**2 / time**3)
    assert solve(scaled, ULTIMATE, [1.5 * length])[0] == pytest.approx(solve(PAPER, ULTIMATE, [1.5])[0], rel=1e-6)


@pytest.mark.parametrize("two_sided", [True, False])
def test_a_threshold_may_cross_the_yield_limit(two_sided):
    pf, error = solve(PAPER, Criterion("displacement", two_sided=two_sided), [0.499, 0.5, 0.501])
    assert np.ptp(pf) < 2 * error.max() + 0.003  # the density of the peak is below 1.5
    assert error.max() < 0.01


def test_one_side_has_half_of_a_rare_probability():
    upper, error = solve(PAPER, Criterion("displacement", two_sided=False), [2])
    assert upper == pytest.approx(0.005115 / 2, abs=error[0] + 3 * 1.3e-5)


@pytest.mark.parametrize(
    ("oscillator", "criterion", "threshold"),
    [
        (replace(PAPER, intensity=np.zeros(10)), ULTIMATE, 1),
        (replace(PAPER, limit=1e9), SERVICEABILITY, 0.1),
        (PAPER, ULTIMATE, 1e9),
    ],
)
def test_an_impossible_failure_has_a_bound(oscillator, criterion, threshold):
    pf, error = solve(oscillator, criterion, [threshold])
    assert pf[0] == 0
    assert 0 < error[0] < 1e-10


def test_a_threshold_finer_than_the_grid_has_an_error_to_match():
    pf, error = solve(PAPER, SERVICEABILITY, [1e-4], effort=0.05)
    ever_yields = solve(PAPER, ULTIMATE, [0.5])[0]
    assert abs(pf - ever_yields) < error


def test_a_barrier_next_to_the_start_has_an_error_to_match():
    pf, error = solve(PAPER, Criterion("displacement", two_sided=False), [1e-6], effort=0.05)
    assert abs(pf - 0.992) < error  # from 20,000 paths


def test_too_little_effort_for_an_error_estimate_is_refused():
    with pytest.raises(GridTooLarge):
        solve(PAPER, ULTIMATE, [1], effort=1e-4)
