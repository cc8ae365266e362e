import numpy as np
import pytest
from scipy import special

from drpdee_cli.reliability.estimate import Estimate
from drpdee_cli.reliability.events import Event, Limit
from drpdee_cli.sampling.representative.selection import Outcome, PointPlan, select_points


def select(demands, plan, seed=1):
    """Also checks that exactly the points that get weights are run, in order, and the last round is marked."""
    rounds = []

    def run(points, last):
        rounds.append((points.copy(), last))
        return Outcome(demands(points), demands(points))

    chosen = select_points(plan, run, np.random.default_rng(seed))
    assert [last for _, last in rounds] == [False] * (len(rounds) - 1) + [True]
    np.testing.assert_array_equal(np.vstack([points for points, _ in rounds]), chosen.points)
    assert len(chosen.points) == plan.count
    assert chosen.weights.min() > 0
    assert chosen.weights.sum() == pytest.approx(1)
    return chosen


def assert_resolves(chosen, margin, exact):
    found = Estimate.stratified(1.0 * (margin >= 0)[None], margin[None], chosen.weights, chosen.stratum)
    assert found.stderr[0] < 0.4 * exact
    assert exact / 2 < found.pf[0] < 2 * exact


def any_of(columns, level):
    return [Event("x", (Limit("x", tuple(range(columns))),), np.array([level]))]


@pytest.mark.parametrize("design", ["balanced", "sobol", "rearranged", "voronoi", "random"])
def test_every_design_resolves_what_even_points_cannot(design):
    chosen = select(lambda u: u.sum(1, keepdims=True) / 2, PointPlan(256, 4, design, targets=any_of(1, 3.7)))
    assert chosen.steered == 64
    assert_resolves(chosen, chosen.points.sum(1) / 2 - 3.7, special.ndtr(-3.7))


def test_a_weakest_link_is_found_in_each_of_its_modes():
    chosen = select(lambda u: np.exp(-0.3 * u[:, :8]), PointPlan(512, 16, targets=any_of(8, np.exp(0.3 * 3.8))))
    assert_resolves(chosen, -chosen.points[:, :8].min(1) - 3.8, 8 * special.ndtr(-3.8))
    assert (chosen.points[:, :8] < -3.8).any(0).all()


def test_a_parallel_system_is_sought_where_all_its_limits_fail():
    both = Event("both", tuple(Limit("x", (column,)) for column in (0, 1)), np.array([2.3]), all_of=True)
    chosen = select(lambda u: u[:, :2], PointPlan(256, 4, targets=[both]))
    assert_resolves(chosen, chosen.points[:, :2].min(1) - 2.3, special.ndtr(-2.3) ** 2)


@pytest.mark.parametrize(
    ("demands", "level"),
    [(lambda u: np.sin(1e4 * u[:, :1]), 0.999), (lambda u: u[:, :1], 0.1), (lambda u: 0 * u[:, :1], 1.0)],
    ids=["unpredictable", "common", "constant"],
)
def test_nothing_is_steered_where_that_cannot_help(demands, level):
    chosen = select(demands, PointPlan(128, 3, targets=any_of(1, level)))
    assert chosen.steered == 0
    np.testing.assert_allclose(chosen.weights, 1 / 128)


@pytest.mark.parametrize(("count", "share"), [(16, 0.25), (64, 0.25), (65, 0.6)])
def test_small_budgets_are_spent_exactly(count, share):
    select(lambda u: u[:, :1], PointPlan(count, 3, tail_share=share, targets=any_of(1, 3.0)))
