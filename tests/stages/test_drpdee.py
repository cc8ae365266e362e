"""simulate, identify and solve together, on problems whose answers are known."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from drpdee_cli import load_case
from drpdee_cli.case.loader import case_from_data, vary
from drpdee_cli.errors import InputError
from drpdee_cli.pipeline.runner import evaluate

ROOT = Path(__file__).resolve().parents[2]
# The steady standard deviation of the displacement is 1.
OSCILLATOR = {
    "model": {"type": "chain", "dofs": 1, "mass": 1, "stiffness": 4, "damping": {"mass": 1}},
    "excitation": {"type": "white-noise", "intensity": 8},
    "time": {"duration": 12, "step": 0.02},
    "responses": {"x": {"quantity": "displacement", "dof": 1, "thresholds": [2, 3.5, 5]}},
    "simulate": {"paths": 600},
}
QUAKE = {"type": "kanai-tajimi", "intensity": 0.5, "frequency": 6, "damping": 0.6}


def oscillator(changes=None, folder=None):
    return vary(case_from_data(OSCILLATOR, folder=folder or Path.cwd()), changes or {})


def example(name, **changes):
    return load_case(ROOT / "configs" / f"{name}.yaml", {key.replace("__", "."): own for key, own in changes.items()})


def reference(name):
    return json.loads((ROOT / "benchmarks" / "accuracy_cases" / f"{name}.json").read_text())["responses"]


def assert_accurate(result, exact, which=slice(None)):
    """Within what the manual promises of a few hundred analyses, whatever interval the product gives."""
    pf, allowed = result.pf[which, -1], np.where(np.asarray(exact) > 1e-3, 1.5, 2.5)
    assert ((pf < exact * allowed) & (pf > exact / allowed)).all(), (pf, exact)


def density_ratio(result, x, exact):
    return np.exp(np.interp(x, result.x, np.log(result.pdf[-1] + 1e-300))) / exact


@pytest.fixture(scope="module")
def passage():
    """The oscillator's first-passage probabilities. Its pair is Markov, so the closed form holds for them."""
    return evaluate(oscillator({"identify.estimator": "closed-form"})).responses("solve")["x"].pf[:, -1]


def test_the_closed_form_agrees_with_monte_carlo(passage):
    counted = evaluate(oscillator({"mcs.paths": 40_000}), ("mcs",)).responses("mcs")["x"]
    assert (np.abs(counted.pf[:2, -1] - passage[:2]) < 4 * np.sqrt(passage[:2] / 40_000) + 0.02 * passage[:2]).all()


@pytest.mark.parametrize("scheme", ["splitting", "tilted"])
def test_steered_samples_count_a_rare_failure_without_the_equation(scheme, passage):
    results = evaluate(oscillator({"simulate.sampling": scheme}), ("simulate",)).read("simulate")
    groups = results["counts"]["x"]["groups"][..., -1]
    error = groups.std(axis=0, ddof=1) / np.sqrt(len(groups))
    assert results["model_runs"] <= 600
    assert passage[-1] < 1e-4
    assert (error < 0.35 * passage).all()
    assert (np.abs(np.log(groups.mean(axis=0) / passage)) < np.log([1.5, 1.5, 2.5])).all()


@pytest.mark.parametrize("scheme", ["splitting", "tilted"])
def test_nine_intervals_in_ten_hold_the_truth_and_none_is_needlessly_wide(scheme):
    short = {"time.duration": 4, "responses.x.thresholds": [2, 3.2, 4.2]}
    exact = evaluate(oscillator(short | {"identify.estimator": "closed-form"})).responses("solve")["x"].pf[:, -1]
    cases = (oscillator(short | {"seed": seed, "simulate": {"paths": 300, "sampling": scheme}}) for seed in range(30))
    found = [evaluate(case).responses()["x"] for case in cases]
    low, high = np.array([x.pf_low[:, -1] for x in found]), np.array([x.pf_high[:, -1] for x in found])
    assert exact[-1] < 2e-4
    # A seed's thresholds fail together, so the seeds are the trials; this is three standard errors of their share.
    assert ((low <= exact) & (exact <= high)).mean() > 0.9 - 3 * np.sqrt(0.09 / 30)
    assert np.median(high / low) < 2.5


@pytest.mark.parametrize("scheme", ["plain", "amplified"])
def test_a_threshold_beyond_the_samples_is_flagged(scheme, passage):
    results = evaluate(oscillator({"simulate.sampling": scheme}))
    result = results.responses("solve")["x"]
    assert result.extrapolated[[0, 2]].tolist() == [False, True]
    assert any("too few samples reach" in warning for warning in results.warnings)
    assert not any("changes the drift" in warning for warning in results.warnings)
    assert_accurate(result, passage)


def test_without_the_correction_the_answer_is_the_equations(passage):
    solved = evaluate(oscillator({"simulate.sampling": "plain", "solve.correct": False})).read("solve")["x"]
    assert solved["pf"] == pytest.approx(solved["pf_equation"])
    assert solved["pf"][:, -1] == pytest.approx(passage, rel=0.1)


@pytest.mark.parametrize("side", ["both", "upper", "lower"])
def test_exceedance_at_the_end_is_gaussian(side):
    result = evaluate(oscillator({"responses.x.failure": "at-end", "responses.x.side": side})).responses("solve")["x"]
    assert_accurate(result, stats.norm.sf(result.thresholds) * (2 if side == "both" else 1))


def test_a_filtered_load_gives_the_closed_forms_spread_and_a_one_dimensional_velocity_too():
    for changes in ({"excitation": QUAKE}, {"responses.x.quantity": "velocity"}):
        changes |= {"responses.x.thresholds": []}
        fitted = evaluate(oscillator(changes)).responses("solve")["x"]
        exact = evaluate(oscillator(changes | {"identify.estimator": "closed-form"})).responses("solve")["x"]
        assert fitted.std[[30, -1]] == pytest.approx(exact.std[[30, -1]], rel=0.06)
        assert exact.kurtosis[-1] == pytest.approx(3, abs=0.02)


def test_the_frame_matches_its_reference_and_is_ordered():
    results, known = evaluate(example("frame10-drift")), reference("frame10-drift")
    for name, result in results.responses("solve").items():
        assert_accurate(result, known[name]["pf"][:5], slice(5))
        for values in (result.pf, result.pf_low, result.pf_high):
            assert (np.diff(values, axis=1) >= 0).all()
            assert (np.diff(values, axis=0) <= 0).all()
        assert np.median(result.pf_high[:5, -1] / result.pf_low[:5, -1]) < 2.5
    assert (results.responses("solve")["any-storey"].governing.argmax(axis=1) == 0).all()
    assert "drift 3" in results.read("identify")["storey3"]["variables"]


def test_amplifying_a_degrading_frame_is_caught():
    results = evaluate(example("frame10-white", simulate__sampling="amplified"), ("simulate", "identify"))
    assert any("changes the drift" in warning for warning in results.warnings)


def test_random_parameters_and_a_system_of_limits_agree_with_monte_carlo():
    case = oscillator(
        {
            "model.stiffness": {"distribution": "lognormal", "mean": 4, "cov": 0.25},
            "responses.x.thresholds": [3, 4.5],
            "failures.weak": {"response": "x", "threshold": {"distribution": "lognormal", "mean": 5, "cov": 0.15}},
            "mcs.paths": 100_000,
        }
    )
    results = evaluate(case, ("simulate", "identify", "solve", "mcs"))
    assert results.read("simulate")["sampling"] == "stand-in"
    for name, result in results.responses("solve").items():
        assert_accurate(result, results.responses("mcs")[name].pf[:, -1])


def test_closed_form_coefficients_need_no_samples_and_are_exact():
    results, known = evaluate(example("ou20", identify={"estimator": "closed-form"})), reference("ou20")["last"]
    assert results.read("simulate")["model_runs"] == 0
    assert density_ratio(results.responses("solve")["last"], known["x"], known["pdf"]) == pytest.approx(1, abs=0.02)


def test_a_barrier_is_not_smeared():
    result, known = evaluate(example("vibro-impact")).responses("solve")["second"], reference("vibro-impact")["second"]
    # The density falls by five decades within a tenth of its range, so this holds only if the wall is in its place.
    assert np.abs(np.log(density_ratio(result, known["x"], known["pdf"]))).max() < np.log(4)


@pytest.mark.parametrize(("calculus", "freedom"), [("ito", 11), ("stratonovich", 10)])
def test_multiplicative_noise_gives_students_density(calculus, freedom):
    case = example("multiplicative-noise", model__calculus=calculus, responses__x__thresholds=[])
    law = stats.t(freedom, scale=np.sqrt(1 / (0.2 * freedom)))
    x = np.linspace(0, 3.6, 7)
    assert law.pdf(x[-1]) < 1e-3 * law.pdf(0)
    assert density_ratio(evaluate(case).responses("solve")["x"], x, law.pdf(x)) == pytest.approx(1, abs=0.05)


def test_given_coefficients_go_straight_to_solve(tmp_path, passage):
    (tmp_path / "known.py").write_text(
        "def drift(t, x, v):\n    return -4 * x - v\n\ndef diffusion(t, x, v):\n    return 8\n"
    )
    results = evaluate(oscillator({"identify.given.x.file": "known.py"}, tmp_path))
    assert results.read("simulate")["model_runs"] == 0
    assert results.responses("solve")["x"].pf[:, -1] == pytest.approx(passage, rel=0.02)


def test_an_error_in_given_coefficients_names_its_line(tmp_path):
    (tmp_path / "known.py").write_text("def drift(t, x):\n    return -y\n\ndef diffusion(t, x):\n    return 1\n")
    with pytest.raises(InputError, match=r"known\.py, line 2"):
        evaluate(oscillator({"identify.given.x.file": "known.py"}, tmp_path))


def test_a_plastic_deformation_has_no_equation_and_follows_its_samples():
    results = evaluate(example("plastic-white", responses__ultimate=None, time__step=0.01))
    assert_accurate(results.responses("solve")["serviceability"], [0.34092, 0.16288, 0.033711], slice(3))


def test_no_noise_gives_certain_answers():
    changes = {"excitation.intensity": 0, "model.initial": {"displacement": 2.5}, "method": None}
    result = evaluate(oscillator(changes)).responses("solve")["x"]
    assert result.pf[:, -1].tolist() == [1, 0, 0]
    assert np.isfinite(result.pdf).all()


def test_a_narrow_grid_and_a_wrong_fit_are_both_reported():
    warnings = evaluate(oscillator({"solve.extent": 3})).warnings
    assert any("grid cuts the density" in warning and "solve.extent" in warning for warning in warnings)
    assert any("where its own samples give" in warning for warning in warnings)


def test_the_numbers_do_not_depend_on_the_workers():
    one, two = (evaluate(oscillator({"simulate.paths": 200}), workers=n).responses("solve")["x"] for n in (1, 2))
    assert np.array_equal(one.pf, two.pf)
    assert np.array_equal(one.pdf, two.pdf)


@pytest.mark.parametrize(
    ("changes", "blamed"),
    [
        ({"simulate.amplification": 2}, "simulate.amplification"),
        ({"simulate.sampling": "splitting", "simulate.paths": 20}, "simulate.paths"),
        ({"identify.estimator": "closed-form", "model.spring": {"law": "cubic", "alpha": 1}}, "identify.estimator"),
        ({"identify.mirror": True, "model.initial": {"displacement": 1}}, "identify.mirror"),
    ],
)
def test_settings_that_cannot_work_are_refused(changes, blamed):
    with pytest.raises(InputError, match=blamed):
        evaluate(oscillator(changes))


def test_the_closed_form_is_refused_for_a_random_structure():
    random = {"model.mass": {"distribution": "lognormal", "mean": 1, "cov": 0.1}, "identify.estimator": "closed-form"}
    with pytest.raises(InputError, match="a linear model with no random parameter"):
        evaluate(oscillator(random))
