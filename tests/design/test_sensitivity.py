"""Elasticities against closed forms, by each method and sampling scheme."""

import math

import numpy as np
import pytest
from scipy.special import log_ndtr

from drpdee_cli.design.elasticity import Boundary
from drpdee_cli.design.tail import Tail, hazard
from drpdee_cli.errors import InputError

# Pf = 2 Phi(-b / sigma), with sigma^2 = intensity / (2 dashpot stiffness) = 1 / 8.
TO_INTENSITY = float(hazard(np.sqrt(8)) * np.sqrt(8) / 2)
SETTLED_KEYS = ["excitation.mean.mean", "excitation.mean.cov", "model.stiffness.mean", "model.stiffness.cov"]


def settled_elasticity(index, threshold=0.45, capacity_cov=0.0):
    """To the force's mean or cov, or to the stiffness's."""

    def log_pf(change):
        numbers = np.array([100, 0.2, 400, 0.1]) * np.exp(change * (np.arange(4) == index))
        spreads = np.log1p(np.array([numbers[1], numbers[3], capacity_cov]) ** 2)
        centre = math.log(numbers[0] / numbers[2] / threshold) + spreads @ [-0.5, 0.5, 0.5]
        return log_ndtr(centre / math.sqrt(spreads.sum()))

    return (log_pf(1e-4) - log_pf(-1e-4)) / 2e-4


def assert_near(found, key, exact, widest=0.2):
    """The value and its standard error are both within a share of the exact figure, and the error is honest."""
    [value], [error] = found["elasticity"][key], found["stderr"][key]
    assert error < widest * abs(exact)
    assert value == pytest.approx(exact, rel=widest)
    assert value == pytest.approx(exact, abs=4 * error + 0.02 * abs(exact))


@pytest.mark.parametrize("scheme", ["splitting", "tilted"])
def test_replays_give_the_default_parameters_of_a_linear_oscillator(stationary, summary_of, scheme):
    # So many leave an error of about 5%.
    keys = {"simulate.sampling": scheme, "simulate.paths": 3200, "sensitivity.replays": 1600}
    found = summary_of("sensitivity", stationary, keys)["sensitivity"]["x"]
    assert list(found["elasticity"]) == [
        "excitation.intensity",
        "model.stiffness",
        "model.mass",
        "model.damping.dashpots",
    ]
    assert_near(found, "excitation.intensity", TO_INTENSITY)
    assert_near(found, "model.stiffness", -TO_INTENSITY)
    assert_near(found, "model.damping.dashpots", -TO_INTENSITY)
    assert_near(found, "model.mass", 2 * TO_INTENSITY)


def test_a_probability_that_comes_from_rare_escapes_is_resampled(oscillator, summary_of):
    softening = {"model.spring": {"law": "cubic", "alpha": -1}, "responses.x.thresholds": [3], "time.duration": 8}
    softening |= {"sensitivity.parameters": "excitation.intensity", "simulate.paths": 4000}

    def counted(side):
        changes = softening | {"excitation.intensity": 0.4 * math.exp(side), "mcs.paths": 200_000}
        return summary_of("mcs", oscillator, changes)["mcs"]["x"]["pf"][0]

    found = summary_of("sensitivity", oscillator, softening | {"excitation.intensity": 0.4})["sensitivity"]["x"]
    assert found["method"] == {"excitation.intensity": "resample"}
    assert_near(found, "excitation.intensity", math.log(counted(0.15) / counted(-0.15)) / 0.3, widest=0.3)


def test_resampling_agrees(stationary, summary_of):
    section = {"parameters": "excitation.intensity", "method": "resample"}
    found = summary_of("sensitivity", stationary, {"sensitivity": section, "simulate.paths": 8000})["sensitivity"]["x"]
    assert found["method"] == {"excitation.intensity": "resample"}
    assert_near(found, "excitation.intensity", TO_INTENSITY)


def test_each_entry_of_a_list_has_its_own_elasticity(settled, summary_of):
    """Two springs in series under a force at the top: each counts by its share of the flexibility."""
    changes = {"model.dofs": 2, "model.stiffness": [600, 1200], "excitation.pattern": [0, 1], "responses.x.dof": 2}
    changes |= {"time.duration": 2, "sensitivity.parameters": ["model.stiffness"], "responses.x.thresholds": 0.4}
    found = summary_of("sensitivity", settled, changes)["sensitivity"]["x"]
    [total] = found["elasticity"]["model.stiffness"]
    assert np.ravel(found["entries"]["model.stiffness"]) == pytest.approx([total * 2 / 3, total / 3], rel=0.01)
    sigma = math.sqrt(math.log1p(0.04))
    assert_near(found, "model.stiffness", -hazard(math.log(1.6) / sigma + sigma / 2) / sigma)


def test_the_change_of_measure_is_right_and_runs_no_analysis(settled, cli, write_case, monkeypatch):
    path = write_case(settled | {"sensitivity": {"parameters": SETTLED_KEYS}})
    assert cli("simulate", path).status == 0
    monkeypatch.setattr("drpdee_cli.models.built_in.BuiltIn.analyse", None)
    found = cli("sensitivity", path, "--json").json["sensitivity"]["x"]
    for index, key in enumerate(SETTLED_KEYS):
        assert found["method"][key] == "change of measure"
        assert found["elasticity"][key][0] == pytest.approx(settled_elasticity(index), rel=0.1)


def test_the_change_of_measure_follows_split_paths_back_to_their_draws(stationary, summary_of):
    changes = {"excitation.intensity": {"distribution": "lognormal", "mean": 1, "cov": 0.5}, "simulate.paths": 2400}
    changes |= {"simulate.sampling": "splitting"}
    summary = summary_of("sensitivity", stationary, changes | {"sensitivity.parameters": "excitation.intensity"})
    nodes, weights = np.polynomial.hermite_e.hermegauss(60)
    index = np.sqrt(8 / np.exp(math.sqrt(math.log(1.25)) * nodes - math.log(1.25) / 2))
    exact = np.average(hazard(index) * index / 2, weights=weights * np.exp(log_ndtr(-index)))
    assert summary["sensitivity"]["x"]["method"]["excitation.intensity"] == "change of measure"
    assert_near(summary["sensitivity"]["x"], "excitation.intensity", exact)


def test_degenerate_weights_are_warned_of_and_an_unseen_failure_has_no_elasticity(settled, summary_of):
    changes = {"gdee.points.design": "sobol", "gdee.points.tail-share": 0, "responses.x.thresholds": [0.4, 2]}
    summary = summary_of(
        "sensitivity", settled, changes | {"sensitivity.parameters": ["model.stiffness", "model.mass"]}
    )
    assert any("degenerate" in warning for warning in summary["warnings"])
    for key in ("model.stiffness", "model.mass"):
        assert summary["sensitivity"]["x"]["elasticity"][key][1] is None
        assert "too few paths" in summary["sensitivity"]["x"]["notes"][key][1]


def test_a_distribution_whose_range_moves_is_replayed(settled, summary_of):
    """With the force uniform from 50 to 150, failure is a force above 140: Pf = (1.5 m - 140) / m at the mean m."""
    changes = {"model.stiffness": 400, "excitation.mean": {"distribution": "uniform", "low": 50, "high": 150}}
    changes |= {"responses.x.thresholds": 0.35, "sensitivity.parameters": "excitation.mean"}
    found = summary_of("sensitivity", settled, changes)["sensitivity"]["x"]
    assert found["method"]["excitation.mean"] == "replay"
    assert_near(found, "excitation.mean", 14)


def test_a_failure_with_a_random_threshold(settled, summary_of):
    capacity = {"distribution": "lognormal", "mean": 0.5, "cov": 0.15}
    keys = ["excitation.mean", "failures.breaks.threshold"]
    changes = {"failures.breaks": {"response": "x", "threshold": capacity}, "sensitivity.parameters": keys}
    found = summary_of("sensitivity", settled, changes)["sensitivity"]["breaks"]
    assert_near(found, keys[0], settled_elasticity(0, 0.5, 0.15))
    assert_near(found, keys[1], -settled_elasticity(0, 0.5, 0.15))


def test_an_external_solver_is_replayed_and_keeps_its_analyses(cli, write_case, tmp_path):
    (tmp_path / "solver.sh").write_text('awk "BEGIN { for (t = 0; t <= 4; t++) print t, t * $1 / $2 / 4 }" > out.txt')
    model = {"type": "external", "command": ["sh", "solver.sh", "{{force}}", "{{k}}"], "displacement": "out.txt"}
    model["parameters"] = {"force": {"distribution": "lognormal", "median": 1, "sigma": 0.25}, "k": 2}
    response = {"quantity": "displacement", "dof": 1, "thresholds": 0.5 * math.exp(0.25)}
    data = {
        "model": model,
        "excitation": {"type": "none"},
        "time": {"duration": 4, "step": 1},
        "responses": {"x": response},
    }
    path = write_case(data | {"simulate": {"paths": 100}})
    found = cli("sensitivity", path, "--json").json["sensitivity"]["x"]
    assert found["method"] == {"model.parameters.force": "change of measure", "model.parameters.k": "replay"}
    assert_near(found, "model.parameters.force", 4 * hazard(1.0), widest=0.3)
    assert_near(found, "model.parameters.k", -4 * hazard(1.0), widest=0.3)
    assert len(list((tmp_path / "runs/case/analyses").iterdir())) > 100


def test_paths_that_fall_back_whichever_way_they_are_nudged_are_noticed():
    tail = Tail(0.0, np.full(5, 3.0), np.full(5, 3.0))
    boundary = Boundary(tail, np.linspace(-0.1, 0.1, 40), np.full(40, 1 / 40), np.arange(40) % 4)
    step, scatter = np.tile([1e-3, -1e-3], 20), np.random.default_rng(1).standard_normal(40)
    assert not boundary.is_bent(step * (50 + 50 * scatter), step)
    assert boundary.is_bent(-0.1 * np.abs(scatter), step)


def test_the_table_and_the_ranked_chart(oscillator, cli, write_case, tmp_path):
    path = write_case(oscillator | {"sensitivity": None})
    outcome = cli("run", path)
    assert "x: elasticity of Pf" in outcome.out
    assert "model.damping.dashpots" in outcome.out
    assert (tmp_path / "runs/oscillator/figures/x-sensitivity.png").is_file()


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"sensitivity.parameters": ["model.stifness"]}, "did you mean stiffness"),
        ({"sensitivity.parameters": ["model.dofs"]}, "no real number"),
        ({"sensitivity.parameters": ["time.step"]}, "cannot be varied"),
        ({"sensitivity.parameters": ["model.mass.cov"]}, "model.mass has no cov"),
        ({"responses.x.thresholds": []}, "give a response `thresholds`"),
        ({"excitation": {"type": "none"}}, "nothing in this case is random"),
    ],
)
def test_refusals(oscillator, summary_of, changes, words):
    with pytest.raises(InputError, match=words):
        summary_of("sensitivity", oscillator, changes)
