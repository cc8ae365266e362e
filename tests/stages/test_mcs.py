"""Monte Carlo against exact answers, and against counting the same paths by hand."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from drpdee_cli import RunError, load_case
from drpdee_cli.assembly import build_problem
from drpdee_cli.case.loader import case_from_data
from drpdee_cli.pipeline.runner import evaluate

ROOT = Path(__file__).resolve().parents[2]


def monte_carlo(data, paths):
    return evaluate(case_from_data(data | {"mcs": {"paths": paths}}), ["mcs"]).responses("mcs")


def within_four_errors(found, exact, paths):
    return np.all(np.abs(found - exact) <= 4 * np.sqrt(exact * (1 - exact) / paths))


def test_a_stationary_oscillator_is_gaussian(oscillator):
    paths, std = 20_000, np.sqrt(1 / (2 * 1 * 4))  # intensity / (2 damping stiffness)
    oscillator["time"]["duration"] = 12
    oscillator["responses"]["x"] |= {"failure": "at-end", "side": "upper", "instants": [1.234, 12]}
    capacity = {"distribution": "normal", "mean": 0.8, "std": 0.1}
    found = monte_carlo(oscillator | {"failures": {"brittle": {"response": "x", "threshold": capacity}}}, paths)
    x = found["x"]
    assert x.t[[0, x.index(1.234), -1]] == pytest.approx([0, 1.24, 12])
    assert x.std[-1] == pytest.approx(std, rel=4 / np.sqrt(2 * paths))
    assert x.kurtosis[-1] == pytest.approx(3, abs=4 * np.sqrt(24 / paths))
    assert within_four_errors(x.pf[:, -1], stats.norm.sf(x.thresholds / std), paths)
    assert within_four_errors(found["brittle"].pf[0, -1], stats.norm.sf(0.8 / np.hypot(std, 0.1)), paths)
    width, core = x.x[1] - x.x[0], np.abs(x.x) < 2.5 * std
    assert within_four_errors(x.pdf[-1, core] * width, stats.norm.pdf(x.x[core], 0, std) * width, paths)
    assert x.pdf.sum(axis=1) * width == pytest.approx(1)


def test_sides_storeys_and_systems_match_a_count_over_every_step(oscillator):
    oscillator["model"]["dofs"] = 2
    level = {"thresholds": [0.6]}
    oscillator["responses"] = {
        "up": {"quantity": "drift", "dof": 1, "side": "upper"} | level,
        "down": {"quantity": "drift", "dof": 2, "side": "lower"} | level,
        "any": {"quantity": "largest-drift"} | level,
    }
    limits = [{"response": "up", "threshold": 0.6}, {"response": "down", "threshold": 0.6}]
    oscillator["failures"] = {"either": {"any-of": limits}, "both": {"all-of": limits}}
    found = monte_carlo(oscillator, 5000)
    problem = build_problem(case_from_data(oscillator))
    drifts = problem.analyser.analyse(problem.analyser.batch("mcs", range(5000)), np.arange(201)).value
    up, down, storeys = drifts[:, 0].max(0) >= 0.6, drifts[:, 1].min(0) <= -0.6, np.abs(drifts).max(0) >= 0.6
    by_hand = {"up": up, "down": down, "any": storeys.any(0), "either": up | down, "both": up & down}
    assert {name: result.pf[0, -1] for name, result in found.items()} == {k: v.mean() for k, v in by_hand.items()}
    assert list(found["any"].governing[0]) == list(storeys.mean(1))
    assert found["any"].pdf is None and (np.diff(found["any"].pf) >= 0).all()


def test_no_load_gives_zeros_and_a_bound(oscillator):
    oscillator["excitation"]["intensity"] = 0
    x = monte_carlo(oscillator, 100)["x"]
    assert all(np.isfinite(array).all() for array in (x.pdf, x.skewness, x.kurtosis))
    assert not x.pf.any() and not x.std.any() and x.caveat(0)
    assert x.pf_high[0, -1] == pytest.approx(1 - 0.05 ** (1 / 100))


def test_an_unstable_scheme_names_the_path_and_the_time(oscillator):
    oscillator["model"]["spring"] = {"law": "cubic", "alpha": 1e5}
    with pytest.raises(RunError, match=r"path \d+ .* t = .*Shorten time.step"):
        monte_carlo(oscillator, 100)


def test_the_ten_storey_frame_agrees_with_its_reference():
    case = load_case(ROOT / "configs/frame10-white.yaml", {"mcs.paths": 4000})
    found = evaluate(case, ["mcs"]).responses("mcs")["roof"].pf[:, -1]
    exact = np.array(
        json.loads((ROOT / "benchmarks/accuracy_cases/frame10-white.json").read_text())["responses"]["roof"]["pf"]
    )
    assert within_four_errors(found[exact > 5e-4], exact[exact > 5e-4], 4000)


def test_splitting_reaches_a_probability_that_plain_paths_cannot(oscillator):
    std = np.sqrt(1 / 8)
    oscillator["time"]["duration"] = 12
    oscillator["responses"]["x"] |= {"failure": "at-end", "thresholds": [2 * std, 4.75 * std]}
    # The estimator's error has a long upper tail, so it is judged by medians over seeds.
    cases = (oscillator | {"seed": seed, "mcs": {"paths": 2000, "method": "splitting"}} for seed in range(1, 6))
    runs = [evaluate(case_from_data(case), ["mcs"]).responses("mcs")["x"] for case in cases]
    pf, stderr = np.median([(x.pf[:, -1], x.pf_stderr[:, -1]) for x in runs], axis=0)
    exact = 2 * stats.norm.sf(runs[0].thresholds / std)
    assert exact[1] < 3e-6 and np.all(stderr < 0.25 * exact)
    assert pf == pytest.approx(exact, rel=0.3)  # a median of five with errors of a quarter has one of 14%
    assert np.median([x.std[-1] for x in runs]) == pytest.approx(
        std, rel=4 / np.sqrt(2 * 500)
    )  # a quarter are in the bulk
