import h5py
import numpy as np
import pytest
from scipy import stats

from drpdee_cli.case.loader import case_from_data, vary
from drpdee_cli.pipeline.runner import evaluate

STIFFNESS = stats.lognorm(0.25, scale=9)
KICK = stats.lognorm(0.2, scale=1)


def free_vibration(**changes):
    """x = cos(sqrt(k) t), with a lognormal k."""
    data = {
        "model": {
            "type": "chain",
            "dofs": 1,
            "mass": 1,
            "stiffness": {"distribution": "lognormal", "median": 9, "sigma": 0.25},
            "initial": {"displacement": 1},
        },
        "excitation": {"type": "none"},
        "time": {"duration": 2, "step": 0.001},
        "responses": {"x": {"quantity": "displacement", "dof": 1, "instants": [0.5, 2]}},
        "simulate": {"paths": 256},
    }
    return vary(case_from_data(data), changes)


def kicked(**changes):
    """From a lognormal velocity v, the peak of x is v / sqrt(k), which is lognormal too, and that of x' is v."""
    return free_vibration(
        **{
            "model.initial": {"velocity": {"distribution": "lognormal", "median": 1, "sigma": 0.2}},
            "time.step": 0.004,
            "responses.x.thresholds": [0.5, 0.8],
            "responses.v": {"quantity": "velocity", "dof": 1},
        }
        | changes
    )


PEAK = stats.lognorm(np.hypot(0.2, 0.125), scale=1 / 3)


def density_error(result, instant):
    """The L1 distance from the exact density, whose integral over each cell sums over the branches of the cosine."""
    cell = result.x[1] - result.x[0]
    angle = np.arccos(np.clip(np.append(result.x - cell / 2, result.x[-1] + cell / 2), -1, 1))
    turns = 2 * np.pi * np.arange(6)[:, None]
    below = STIFFNESS.cdf(((turns + 2 * np.pi - angle) / instant) ** 2) - STIFFNESS.cdf(
        ((turns + angle) / instant) ** 2
    )
    return np.abs(result.pdf[result.index(instant)] * cell - np.diff(below.sum(0))).sum()


def test_free_vibration_matches_its_exact_density_and_converges():
    results = [evaluate(free_vibration(**{"simulate.paths": n})).responses("solve")["x"] for n in (64, 512, 4096)]
    smooth, singular = np.array([[density_error(result, t) for result in results] for t in (0.5, 2)])
    assert smooth[1] < 0.02
    assert singular[1] < 0.15  # the exact density is infinite at x = 1
    assert (smooth[1:] < smooth[:-1] / 2).all()
    assert (singular[1:] < singular[:-1] / 1.4).all()
    middle = results[1]
    np.testing.assert_allclose(middle.pdf.sum(1) * (middle.x[1] - middle.x[0]), 1)
    assert middle.mean[-1] == pytest.approx(STIFFNESS.expect(lambda k: np.cos(2 * np.sqrt(k))), abs=2e-3)


def test_the_unsmoothed_scheme_converges_as_its_grid_is_refined():
    cases = [free_vibration(**{"simulate.paths": 2048, "gdee.solver.cells": cells}) for cells in (25, 50, 100)]
    errors = np.array([density_error(evaluate(case).responses("solve")["x"], 0.5) for case in cases])
    assert (errors[1:] < errors[:-1] / 2).all()


def assert_near(result, exact):
    assert (result.pf_stderr[:, -1] < 0.35 * np.asarray(exact)).all()
    assert (np.abs(np.log(result.pf[:, -1] / exact)) < np.log(1.5)).all()


def test_first_passage_by_extreme_value_and_by_absorbing_boundary():
    results = evaluate(kicked())
    counted, extremes = results.responses("solve")["x"], results.read("solve", "x")
    assert not results.warnings
    assert_near(counted, PEAK.sf([0.5, 0.8]))
    assert (np.diff(counted.pf) >= -1e-15).all()
    np.testing.assert_allclose(extremes["extreme_exceedance"][-1], PEAK.sf(extremes["extreme_x"]), atol=0.03)
    assert (
        np.trapezoid(np.abs(extremes["extreme_pdf"][-1] - PEAK.pdf(extremes["extreme_x"])), extremes["extreme_x"])
        < 0.15
    )
    absorbed = evaluate(kicked(**{"gdee.solver.first-passage": "absorbing"})).responses("solve")["x"]
    np.testing.assert_allclose(absorbed.pf[:, -1], counted.pf[:, -1], rtol=0.05)


def test_systems_and_random_thresholds():
    limits = [{"response": "x", "threshold": 0.6}, {"response": "v", "threshold": 1.7}]
    capacity = {"distribution": "lognormal", "median": 0.9, "sigma": 0.15}
    failures = {"any": {"any-of": limits}, "all": {"all-of": limits}, "weak": {"response": "x", "threshold": capacity}}
    solved = evaluate(kicked(**{"failures": failures, "simulate.paths": 512})).responses("solve")
    both = KICK.expect(lambda v: STIFFNESS.cdf((v / 0.6) ** 2), lb=1.7)
    assert_near(solved["all"], both)
    assert_near(solved["any"], PEAK.sf(0.6) + KICK.sf(1.7) - both)
    assert_near(solved["weak"], stats.norm.sf(np.log(0.9 * 3) / np.linalg.norm([0.2, 0.125, 0.15])))


def test_an_unreached_threshold_is_flagged_and_bounded():
    results = evaluate(free_vibration(**{"responses.x.thresholds": [0.5, 3]}))
    result = results.responses("solve")["x"]
    assert result.pf[:, -1] == pytest.approx([1, 0])
    assert result.extrapolated.tolist() == [False, True]
    assert 0 < result.pf_high[1, -1] < 0.02
    assert "at 3" in results.warnings[0]


def test_a_case_with_nothing_random_takes_one_analysis():
    results = evaluate(free_vibration(**{"model.stiffness": 9, "responses.x.thresholds": [0.5, 3]}))
    result = results.responses("solve")["x"]
    assert results.read("simulate")["model_runs"] == 1
    assert result.pf_high[:, -1].tolist() == result.pf_low[:, -1].tolist() == [1, 0]
    assert np.isfinite(result.pdf).all()


def test_draws_that_could_be_unphysical_are_warned_of():
    case = free_vibration(**{"model.stiffness": {"distribution": "normal", "mean": 9, "cov": 0.25}})
    assert "model.stiffness" in evaluate(case, ["simulate"]).warnings[0]


@pytest.mark.parametrize(
    "load",
    [
        {"type": "white-noise", "intensity": 1},
        {
            "type": "spectrum",
            "spectrum": {"type": "table", "points": [[0, 2], [5, 2]], "frequency-unit": "hz", "sided": "one"},
        },
    ],
)
def test_a_random_load_gives_the_stationary_variance(oscillator, load):
    case = case_from_data(oscillator | {"method": "gdee", "excitation": load, "simulate": {"paths": 1000}})
    result = evaluate(vary(case, {"time.duration": 8})).responses("solve")["x"]
    assert result.std[-1] == pytest.approx((1 / 8) ** 0.5, rel=3.5 / 2000**0.5)


def test_workers_and_shards_give_the_same_numbers_and_the_points_are_stored(cli, write_case, tmp_path):
    mass = {"distribution": "gamma", "mean": 1, "cov": 0.1}
    path = write_case(kicked(**{"model.mass": mass, "simulate.paths": 128}).origin.data)
    assert cli("simulate", path, "--out", "one", "--workers", 1).status == 0
    for extra in (["--shard", "2/2"], ["--shard", "1/2"], []):
        assert cli("simulate", path, "--out", "two", "--workers", 2, *extra).status == 0
    with h5py.File(tmp_path / "one" / "store.h5") as one, h5py.File(tmp_path / "two" / "store.h5") as two:
        for key in ("weights", "values", "responses/x/value"):
            np.testing.assert_array_equal(one["simulate"][key], two["simulate"][key])
        mass, stiffness, velocity = one["simulate/values"][:].T
        np.testing.assert_allclose(one["simulate/responses/x/extremes"][0], velocity * np.sqrt(mass / stiffness), 1e-3)
