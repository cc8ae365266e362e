"""Sound cases that once got a wrong probability, or none. Each holds the median of five seeds within a factor 1.5."""

from pathlib import Path

import numpy as np
import pytest

from drpdee_cli import load_case
from drpdee_cli.methods.drpdee.density import solver
from drpdee_cli.pipeline.runner import evaluate

ANSWERS = Path(__file__).with_name("answers")
SEEDS = range(1, 6)


def case(name, *settings):
    return load_case(ANSWERS / f"{name}.yaml", ["simulate.paths=800", *settings])


def assert_median_near(runs, response, exact):
    ratio = np.median([run.responses("solve")[response].pf[:, -1] for run in runs], axis=0) / exact
    assert np.abs(np.log(ratio)).max() < np.log(1.5), ratio


def test_monte_carlo_counts_an_escape_as_a_failure():
    found = evaluate(case("softening", "mcs.paths=20000"), ("mcs",)).responses("mcs")["x"]
    exact = np.array([0.0881, 6.6e-3, 2.05e-3, 1.98e-3])
    assert (np.abs(found.pf[:, -1] - exact) < 4 * np.sqrt(exact / 20000)).all()
    assert found.std[-1] < 0.2


def test_an_oscillator_that_gravity_overturns_is_solved():
    assert_median_near([evaluate(case("p-delta", f"seed={seed}")) for seed in SEEDS], "u", [0.461, 0.118, 0.0277])


def test_an_equation_that_would_take_too_long_gives_way_to_the_samples(monkeypatch):
    monkeypatch.setattr(solver, "_MOST_WORK", 1e5)
    results = evaluate(case("p-delta"))
    solved = results.read("solve")["u"]
    assert any("too fast for its grid" in warning for warning in results.warnings)
    assert solved["pf"][:, -1] == pytest.approx(solved["pf_samples"][:, -1])
    assert np.trapezoid(solved["pdf"][-1], solved["x"]) == pytest.approx(1, abs=0.01)
