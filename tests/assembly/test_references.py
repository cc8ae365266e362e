"""Plain Monte Carlo of the benchmark cases, against their reference figures."""

import json
from pathlib import Path

import numpy as np
import pytest

from drpdee_cli.assembly import build_problem
from drpdee_cli.case.loader import load_case

CONFIGS = Path(__file__).resolve().parents[2] / "configs"
PATHS = {"frame30-record": 1000, "ou20": 8000, "plastic-white": 10_000, "nonlinear-damping": 20_000}


@pytest.mark.parametrize(
    "name",
    [
        *("frame10-white", "frame10-drift", "frame10-earthquake", "frame30-record"),
        *("plastic-white", "plastic-centred", "plastic-uncentred"),
        *("ou20", "nonlinear-damping", "vibro-impact", "duffing-chain"),
    ],
)
def test_monte_carlo_agrees_within_four_standard_errors(name):
    problem, paths = build_problem(load_case(CONFIGS / f"{name}.yaml")), PATHS.get(name, 4000)
    file = CONFIGS.parent / "benchmarks" / "accuracy_cases" / f"{name.replace('-record', '-synthetic')}.json"
    references = json.loads(file.read_text())["responses"]
    histories = problem.analyser.analyse(
        problem.analyser.batch("test", range(paths)), np.array([problem.analyser.steps])
    )
    for response in problem.question.responses:
        reference = references[response.name]
        if "std" in reference:
            values, std = histories.value[-1, response.signals[0]], reference["std"][-1]
            assert values.mean() == pytest.approx(reference["mean"][-1], abs=4 * std / np.sqrt(paths))
            assert values.std() == pytest.approx(std, rel=2 * np.sqrt((reference["kurtosis"][-1] - 1) / paths))
        for threshold, pf in zip(response.thresholds, reference.get("pf", []), strict=True):
            if pf * paths > 10:
                found = (response.limit.demand(histories.extremes)[-1] >= threshold).mean()
                assert found == pytest.approx(pf, abs=4 * np.sqrt(pf * (1 - pf) / paths))
