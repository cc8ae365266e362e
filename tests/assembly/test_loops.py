"""The example hysteresis loops."""

import numpy as np
import pytest

from drpdee_cli.assembly import build_problem
from drpdee_cli.assembly.loops import example_loops
from drpdee_cli.case.loader import case_from_data
from drpdee_cli.results import plain

BILINEAR = {"law": "bilinear", "hardening": 0.1, "yield": 0.05}


def problem_with(oscillator, **model):
    return build_problem(case_from_data(oscillator | {"model": oscillator["model"] | model}))


def loops_of(problem):
    return example_loops(problem.structure, problem.analyser)


def test_springs_without_memory_have_no_loops(oscillator):
    assert loops_of(problem_with(oscillator)) == {}


def test_a_bilinear_loop_runs_between_its_two_yield_lines(oscillator):
    stiffness = np.array([8.0, 7.0, 0.5, 6.0, 5.0])
    loops = plain(loops_of(problem_with(oscillator, dofs=5, stiffness=stiffness.tolist(), spring=BILINEAR)))
    assert list(loops["storeys"]) == [1, 3, 5]
    z = (loops["force"] / stiffness[[0, 2, 4], None] - 0.1 * loops["storey_drift"]) / 0.9
    assert np.abs(z).max() == pytest.approx(0.05)
    elastic = np.maximum.accumulate(np.abs(loops["storey_drift"]), axis=1) < 0.04
    assert z[elastic] == pytest.approx(loops["storey_drift"][elastic], abs=1e-12)


def test_the_drift_is_that_of_the_responses_with_drawn_parameters(oscillator):
    oscillator["responses"] = {"top": {"quantity": "drift", "dof": 2}}
    stiffness = {"distribution": "lognormal", "mean": 4, "cov": 0.3}
    problem = problem_with(oscillator, dofs=2, stiffness=stiffness, spring=BILINEAR)
    loops, batch = plain(example_loops(problem.structure, problem.analyser)), problem.analyser.batch("loops", range(1))
    recorded = problem.analyser.analyse(batch, np.arange(problem.analyser.steps + 1)).value[:, 0, 0]
    assert loops["storey_drift"][1] == pytest.approx(recorded, abs=1e-12)
    assert loops["force"][0, 1] / loops["storey_drift"][0, 1] == pytest.approx(problem.analyser.values(batch)[0, 0])
