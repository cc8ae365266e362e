"""The search against optima that are known exactly, and what it says when there is none."""

import math
from pathlib import Path

import numpy as np
import pytest
from scipy.special import ndtri

from drpdee_cli import load_case
from drpdee_cli.case.loader import case_text
from drpdee_cli.design import optimizer
from drpdee_cli.design.space import Space
from drpdee_cli.errors import InputError

CONFIGS = Path(__file__).resolve().parents[2] / "configs"
SIGMA = math.sqrt(math.log1p(0.2**2))
FORCE = 100 * math.exp(-ndtri(1e-2) * SIGMA - SIGMA**2 / 2)  # exceeded with probability 0.01


@pytest.fixture
def springs(settled):
    """Two springs in series under the random force, whose top may move by 0.4 with probability 0.01."""
    settled["model"] |= {"dofs": 2, "stiffness": [2500, 2500], "damping": {"stiffness": 0.01, "mass": 20}}
    settled["excitation"]["pattern"] = [0, 1]
    settled["responses"]["x"]["dof"] = 2
    section = {"variables": {"model.stiffness": {"low": 100, "high": 3000}}}
    section["minimize"] = {"sum": {"model.stiffness": [1, 4]}}
    section["constraints"] = [{"response": "x", "threshold": 0.4, "pf": 1e-2}]
    return settled | {"time": {"duration": 1, "step": 0.005}, "optimize": section, "simulate": {"paths": 200}}


def test_a_weighted_sum_through_the_command_line(springs, cli, write_case, tmp_path):
    """The least k1 + 4 k2 for a given 1 / k1 + 1 / k2 has k1 = 2 k2."""
    path, folder = write_case(springs), tmp_path / "runs/case"
    found = cli("run", path, "--json").json["optimize"]
    assert found["status"] == "feasible"
    assert found["model_runs"] <= 25 * 200
    assert found["variables"]["model.stiffness"] == pytest.approx(np.array([3, 1.5]) * FORCE / 0.4, rel=0.05)
    chosen = load_case(folder / "optimum.yaml")
    assert (chosen.model.stiffness, chosen.optimize) == (found["variables"]["model.stiffness"], None)
    assert chosen.responses["x"].thresholds == [0.4, 0.45]
    assert {"design.png", "design-search.png"} <= {file.name for file in (folder / "figures").iterdir()}

    outcome = cli("optimize", path, "--set", "optimize.variables.model.stiffness.high=500")
    assert "Design: infeasible" in outcome.out
    assert "The problem is infeasible" in outcome.err
    assert not (folder / "optimum.yaml").exists()


def test_a_python_cost_under_a_limit_on_a_system(springs, summary_of, tmp_path):
    """Each storey has its own limit, so the cheapest design just meets both."""
    (tmp_path / "cost.py").write_text("def cost(design):\n    return (design['model.stiffness'] ** 2).sum() * 1e-15\n")
    changes = {f"responses.d{i}": {"quantity": "drift", "dof": i, "failure": "at-end"} for i in (1, 2)}
    changes["failures.either.any-of"] = [{"response": "d1", "threshold": 0.1}, {"response": "d2", "threshold": 0.3}]
    changes |= {"optimize.minimize": {"file": "cost.py"}, "optimize.constraints": [{"response": "either", "pf": 1e-2}]}
    found = summary_of("optimize", springs, changes)["optimize"]
    assert found["variables"]["model.stiffness"] == pytest.approx([FORCE / 0.1, FORCE / 0.3], rel=0.1)
    assert found["feasible"]


@pytest.mark.parametrize("start", [0.0, 8.0])
def test_a_viscous_damper_from_nearly_sure_failure_or_from_none(stationary, summary_of, start):
    """The variance is 1 / (8 c) for the total dashpot c, of which the structure has 0.1."""
    key = "model.devices.brace.coefficient"
    changes = {"model.damping.dashpots": 0.1, "model.devices.brace": {"type": "viscous-damper", "coefficient": start}}
    changes |= {"time": {"duration": 6, "step": 0.05}, "responses.x.thresholds": 0.8, "simulate.paths": 300}
    changes["optimize"] = {
        "variables": {key: {"low": 0, "high": 8}},
        "minimize": {"sum": key},
        "constraints": [{"response": "x", "pf": 1e-3}],
    }
    found = summary_of("optimize", stationary, changes)["optimize"]
    assert found["objective"] == pytest.approx((ndtri(5e-4) / 0.8) ** 2 / 8 - 0.1, rel=0.12)


def test_a_mass_damper_is_tuned(summary_of):
    data = load_case(CONFIGS / "mass-damper.yaml").origin.data
    changes = {"time": {"duration": 8, "step": 0.02}, "simulate.paths": 300, "optimize.runs": 3000}
    found = summary_of("optimize", data, changes)["optimize"]
    assert found["variables"]["model.devices.tmd.frequency-ratio"] == pytest.approx([0.886], rel=0.05)


def test_an_isolator_is_stiffened_until_its_stroke_is_allowed(summary_of, stationary):
    """On soft bearings the building is a rigid mass, and the stroke's variance is intensity / (4 ratio omega^3)."""
    key = "model.devices.base.period"
    changes = {"model.stiffness": 400, "model.damping": {"stiffness": 0.01}, "time": {"duration": 6, "step": 0.02}}
    changes["model.devices.base"] = {"type": "base-isolator", "mass": 1, "period": 4, "damping-ratio": 0.25}
    changes |= {"responses.x.dof": None, "responses.x.device": "base", "simulate.paths": 200, "optimize.runs": 3000}
    changes["optimize.variables"] = {key: {"low": 1, "high": 5}}
    changes |= {"optimize.minimize.sum": {key: -1}, "optimize.constraints": [{"response": "x", "pf": 1e-2}]}
    found = summary_of("optimize", stationary, changes)["optimize"]
    assert found["variables"][key] == pytest.approx([2 * math.pi / ndtri(1 - 5e-3) ** (2 / 3)], rel=0.08)


def test_an_interrupted_search_resumes_to_the_same_design(springs, cli, write_case, monkeypatch):
    springs["optimize"]["runs"] = 2000
    path, tried, original = write_case(springs), [], optimizer.try_design
    whole = cli("optimize", path, "--json", "--out", "whole", "--workers", 2).json["optimize"]

    def interrupted_once(*arguments):
        tried.append(arguments[3])
        if tried == [0, 1, 2]:
            raise KeyboardInterrupt
        return original(*arguments)

    monkeypatch.setattr(optimizer, "try_design", interrupted_once)
    assert cli("optimize", path).status == 130
    assert cli("optimize", path, "--json", "--workers", 1).json["optimize"] == whole
    assert tried[:5] == [0, 1, 2, 2, 3]


def test_the_search_turns_back_from_a_design_too_stiff_for_the_step(springs, summary_of):
    changes = {"optimize.variables": {"model.stiffness": {"low": 100, "high": 1e6}}, "optimize.runs": 3000}
    changes["optimize.constraints.1.threshold"] = 1e-4
    summary = summary_of("optimize", springs, changes)
    assert not summary["optimize"]["feasible"]
    assert any("turned back" in warning and "time.step" in warning for warning in summary["warnings"])


@pytest.mark.parametrize("name", ["ou20", "external", "multiplicative-noise"])
def test_a_case_written_elsewhere_finds_its_files(name, tmp_path):
    case = load_case(CONFIGS / f"{name}.yaml")
    (tmp_path / "moved.yaml").write_text(case_text(case, tmp_path))
    assert {path.resolve() for path in load_case(tmp_path / "moved.yaml").files()} == set(case.files()) != set()


def test_coordinates_are_reversible_for_any_signs():
    space, values = Space(np.array([1e7, 0, -3, -5]), np.array([3e8, 1, 2, -1])), np.array([2e7, 0, -1, -2])
    np.testing.assert_allclose(space.values(space.coordinates(values)), values)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"optimize": None}, "add this section"),
        ({"optimize.constraints": None}, "needs at least one limit"),
        ({"optimize.constraints.1.response": "y"}, "there is no response y"),
        ({"optimize.variables.model.stiffness.low": 4000}, "must be below `high`"),
        ({"optimize.variables.model.stiffness.low": [1, 2, 3]}, "3 values for 2 numbers"),
        ({"optimize.variables.model.stiffness.low": 0}, "cannot be its `low`"),
        ({"optimize.minimize.sum": "model.mass"}, "model.mass is no variable"),
        ({"optimize.minimize": {"file": "empty.py"}}, "there is no function cost"),
        ({"optimize.minimize": {"file": "broken.py"}}, "broken.py, line 2: KeyError"),
        ({"optimize.minimize": {"file": "silent.py"}}, "return one finite number"),
        ({"optimize.runs": 500}, "too few"),
    ],
)
def test_refusals(springs, summary_of, tmp_path, changes, words):
    for name, text in {"empty": "", "broken": "def cost(d):\n    return d['k']", "silent": "def cost(d): pass"}.items():
        (tmp_path / f"{name}.py").write_text(text)
    with pytest.raises(InputError, match=words):
        summary_of("optimize", springs, changes)
