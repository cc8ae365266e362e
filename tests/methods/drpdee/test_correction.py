"""Correcting the equation's probabilities by counts."""

import numpy as np
import pytest

from drpdee_cli.methods.drpdee.correction import along_stand_in, confirmed, corrected
from drpdee_cli.reliability.counts import Counts
from drpdee_cli.reliability.estimate import Estimate

TRUE = np.array([1e-1, 1e-2, 1e-3, 1e-4, 1e-5])[:, None]
LEVELS = np.arange(1.0, 6.0)


def noisy_counts(rng, error=0.15, reach=5):
    groups = TRUE * (1 + error * np.sqrt(12) * rng.standard_normal((12, *TRUE.shape)))
    reached = np.arange(5)[:, None] < reach
    return Counts(groups * reached, np.zeros((12, 5, 1)), 100.0 * reached)


@pytest.mark.parametrize("power", [1.0, 1.05, 0.9, 0.5])
def test_the_interval_holds_whatever_the_equations_bias(power):
    rng, trials = np.random.default_rng(0), 100
    found = [corrected(TRUE**power, LEVELS, noisy_counts(rng), 800, unexplained=1.0) for _ in range(trials)]
    held = np.mean([(own.low <= TRUE) & (own.high >= TRUE) for own in found])
    assert held > 0.9 - 3 * np.sqrt(0.09 / trials)
    assert np.median([own.high / own.low for own in found]) < 2


def test_beyond_the_samples_the_trend_carries_on_and_the_interval_widens():
    found = corrected(TRUE**1.15, LEVELS, noisy_counts(np.random.default_rng(0), 0.03, reach=3), 800, unexplained=1.0)
    assert found.supported[:, 0].tolist() == [True, True, True, False, False]
    assert abs(np.log(found.pf[-1, 0] / 1e-5)) < abs(np.log(1e-5**0.15)) / 2
    assert (np.diff((found.high / found.low)[2:, 0]) > 0).all()


def test_an_equation_that_is_decades_too_thin_does_not_send_the_extrapolation_wild():
    equation = np.array([1e-1, 1e-3, 1e-7, 1e-15, 1e-28])[:, None]
    found = corrected(equation, LEVELS, noisy_counts(np.random.default_rng(0), reach=4), 800, unexplained=np.inf)
    assert found.pf[:4] == pytest.approx(TRUE[:4], rel=0.5)
    assert found.pf[4] < found.pf[3] / 2
    assert found.high[4] > TRUE[4]


def test_no_failures_where_the_equation_expects_many_pull_it_down():
    found = corrected(
        np.full((5, 1), 0.2), LEVELS, noisy_counts(np.random.default_rng(0), reach=0), 800, unexplained=1.0
    )
    assert (found.pf < 0.01).all()


def test_counts_with_no_failures_give_a_bound_and_not_zero():
    found = noisy_counts(np.random.default_rng(0), reach=0).estimate(800)
    assert not found.supported.any()
    assert found.high == pytest.approx(3 / 800)


def test_ordering_keeps_the_end_and_the_lower_threshold():
    values = Estimate.exact(np.array([[0.1, 0.3, 0.2], [0.0, 0.1, 0.25]])).ordered(lasting=True).pf
    assert values.tolist() == [[0.1, 0.2, 0.2], [0.0, 0.1, 0.2]]


def test_a_threshold_that_gives_way_takes_its_own_interval_down():
    found = Estimate(np.array([[1e-4], [1e-3]]), np.array([[8e-5], [1e-5]]), np.array([[2e-4], [1e-1]]))
    assert found.ordered(lasting=True).low[:, 0] == pytest.approx([8e-5, 1e-6])


@pytest.mark.parametrize("factor", [1 / 6, 6])
def test_a_rough_count_does_not_drag_an_exact_equation_but_a_precise_one_does(factor):
    def moved(error):
        groups = factor * TRUE * (1 + error * np.sqrt(11) * np.resize([1.0, -1.0], 12)[:, None, None])
        counts = Counts(groups, np.zeros((12, 5, 1)), np.full((5, 1), 100.0))
        return np.log(confirmed(TRUE, counts, 800, 0 * TRUE).pf / TRUE) / np.log(factor)

    assert (moved(0.6) < 0.2).all()
    assert (moved(0.03) > 0.8).all()


def test_one_level_at_which_an_exact_equation_is_wrong_does_not_carry_off_the_others():
    equation = TRUE * np.array([1, 0.12, 1, 1, 1])[:, None]
    errors = np.array([0.05, 0.08, 0.45, 0.5, 0.6])[:, None]
    groups = TRUE * (1 + errors * np.sqrt(11) * np.resize([0.99, -1.0], 12)[:, None, None])
    found = confirmed(equation, Counts(groups, np.zeros((12, 5, 1)), np.full((5, 1), 100.0)), 800, 0 * TRUE)
    assert np.abs(np.log(found.pf / TRUE)[2:]).max() < np.log(2)


def test_a_stand_ins_tail_carries_on_the_last_good_counts():
    pf, hits = np.array([[2e-3], [2e-4], [0.0]]), np.array([[40], [20], [0]])
    counts = Counts(pf * np.linspace(0.5, 1.5, 20)[:, None, None], np.zeros((20, 3, 1)), hits)
    found = Estimate(*(np.array([[2e-3], [2e-4], [9e-5]]) * factor for factor in (1, 0.5, 2)))
    carried = along_stand_in(found, counts, np.array([1e-3, 1e-4, 1e-5]))
    assert carried.pf[:, 0] == pytest.approx([2e-3, 2e-4, 2e-5])
    assert (carried.low[2, 0], carried.high[2, 0]) == pytest.approx((2e-5, 1.8e-4))
