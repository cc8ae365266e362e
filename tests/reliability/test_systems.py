"""Named failures against their parts."""

from dataclasses import replace

import numpy as np
import pytest

from drpdee_cli.probability.marginals import Marginal
from drpdee_cli.reliability import Estimate, Event, Limit
from drpdee_cli.reliability.systems import within_parts


def estimate(*pf):
    pf = np.array(pf)[:, None]
    return Estimate(pf, pf / 2, 2 * pf, supported=pf > 0)


RESPONSES = {name: (np.array([1.0, 2.0]), estimate(1e-2, pf)) for name, pf in (("a", 1e-4), ("b", 3e-4))}


def event(first, second, all_of=False):
    limits = (Limit(name, (0,), capacity=Marginal.constant(level)) for name, level in (("a", first), ("b", second)))
    return Event("system", tuple(limits), np.ones(1), all_of)


def test_a_union_takes_its_parts_from_the_responses_and_their_overlap_from_the_count():
    found = within_parts(event(2, 2), estimate(1.8e-3), np.array([1e-3, 1e-3]), RESPONSES)
    assert found.pf.item() == pytest.approx(0.9 * 4e-4)
    assert found.high.item() <= 8e-4


def test_a_union_that_no_sample_reached_is_bounded_by_its_parts():
    found = within_parts(event(2, 2), replace(estimate(0.0), high=np.full((1, 1), 0.004)), np.zeros(2), RESPONSES)
    assert [found.low.item(), found.pf.item(), found.high.item()] == pytest.approx([1.5e-4, 4e-4, 8e-4])


def test_between_thresholds_only_their_bounds_hold():
    assert within_parts(event(1.5, 1.5), estimate(1e-3), np.full(2, 6e-4), RESPONSES).pf.item() == 1e-3
    assert within_parts(event(1.5, 1.5), estimate(1e-5), np.full(2, 6e-6), RESPONSES).pf.item() == 3e-4
    assert within_parts(event(3, 1.5, all_of=True), estimate(1e-3), np.full(2, 1e-3), RESPONSES).pf.item() == 1e-4
