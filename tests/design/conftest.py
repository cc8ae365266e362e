"""Small cases whose probabilities are known exactly."""

import pytest

from drpdee_cli.case.loader import case_from_data, vary
from drpdee_cli.pipeline.runner import evaluate
from drpdee_cli.report.summary import summarise


@pytest.fixture
def stationary(oscillator):
    """The oscillator at an instant long after its start: Gaussian, with variance intensity / (2 dashpot stiffness)."""
    response = {"quantity": "displacement", "dof": 1, "failure": "at-end", "thresholds": [1.0]}
    return oscillator | {"time": {"duration": 8, "step": 0.04}, "responses": {"x": response}}


@pytest.fixture
def settled():
    """An oscillator that has come to rest under a steady force, at force / stiffness. Both are lognormal."""
    stiffness, force = (
        {"distribution": "lognormal", "mean": mean, "cov": cov} for mean, cov in ((400, 0.1), (100, 0.2))
    )
    return {
        "model": {"type": "chain", "dofs": 1, "mass": 1, "stiffness": stiffness, "damping": {"dashpots": 30}},
        "excitation": {"type": "none", "applied": "forces", "mean": force},
        "time": {"duration": 1, "step": 0.01},
        "responses": {"x": {"quantity": "displacement", "dof": 1, "failure": "at-end", "thresholds": [0.45]}},
        "simulate": {"paths": 300},
    }


@pytest.fixture
def summary_of(tmp_path):
    """Run one stage in memory on a case with some keys changed, and return the summary."""

    def run(stage, data, changes=()):
        return summarise(evaluate(vary(case_from_data(data, folder=tmp_path), dict(changes)), [stage]))

    return run
