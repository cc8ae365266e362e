"""What counts as failure."""

import numpy as np
import pytest
from scipy import stats

from drpdee_cli.probability.marginals import Marginal
from drpdee_cli.reliability.events import Event, Extremes, Limit

# Two signals of three paths, of which the last has collapsed.
VALUE = np.array([[1.0, -1.0, 0.1], [0.0, 2.0, 0.1]])
SEEN = Extremes(VALUE, VALUE + 1, VALUE - 2, np.array([False, False, True]))


@pytest.mark.parametrize(
    ("side", "at_end", "expected"),
    [("both", False, [2, 3]), ("upper", False, [2, 0]), ("lower", False, [1, 3]), ("lower", True, [-1, 1])],
)
def test_a_demand_is_the_extreme_on_the_failing_side_and_a_collapse_passes_all(side, at_end, expected):
    assert Limit("x", (0,), side, at_end).demand(SEEN).tolist() == [*expected, np.inf]


@pytest.mark.parametrize("all_of", [False, True])
def test_random_capacities_are_integrated_exactly(all_of):
    limits = tuple(Limit("x", (signal,), capacity=Marginal("normal", (), 2.5, 0.5)) for signal in (0, 1))
    event, each = Event("system", limits, np.ones(1), all_of), stats.norm.cdf([2, 3], 2.5, 0.5)
    whole = each**2 if all_of else 1 - (1 - each) ** 2
    assert event.chances(event.demands(SEEN))[:, 0] == pytest.approx(np.column_stack([[whole, each, each], [1, 1, 1]]))
