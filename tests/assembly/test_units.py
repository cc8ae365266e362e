"""Units of the model, the load and the thresholds, and warnings of a slip in them."""

import numpy as np
import pytest

from drpdee_cli.assembly.slips import far_thresholds, trial_peaks
from drpdee_cli.errors import InputError

METRES = {"m": 1.0, "mm": 0.001, "in": 0.0254}
QUAKE = {"type": "kanai-tajimi", "intensity": 0.05, "frequency": 15.6, "damping": 0.6}
RESPONSES = {
    "drift": {"quantity": "drift", "dof": 1, "unit": "mm", "thresholds": [20]},
    "ratio": {"quantity": "largest-drift-ratio", "unit": "%", "thresholds": [0.6]},
    "speed": {"quantity": "velocity", "dof": 3, "unit": "ft/s"},
    "roof": {"quantity": "acceleration", "dof": 3, "unit": "g", "thresholds": [0.6]},
    "base": {"quantity": "base-shear", "unit": "kN"},
}


def frame(unit=None, force=None, newtons=1.0):
    """One yielding frame, in any units."""
    size = METRES[unit or "m"]
    return {
        "type": "chain",
        "dofs": 3,
        "mass": [mass * size / newtons for mass in (2e5, 2e5, 1.5e5)],
        "stiffness": [k * size / newtons for k in (1.2e8, 1e8, 0.8e8)],
        "spring": {"law": "bilinear", "hardening": 0.05, "yield": 0.015 / size},
        "damping": {"ratio": 0.05},
        "heights": [4 / size, 3 / size, 3 / size],
    } | {key: value for key, value in (("unit", unit), ("force-unit", force)) if value}


def histories(problem):
    model = problem.analyser
    return model.analyse(model.batch("test", range(4)), np.arange(0, model.steps + 1, 10)).value


@pytest.fixture
def record(tmp_path):
    np.savetxt(tmp_path / "quake.txt", 0.4 * np.sin(0.11 * np.arange(200)))
    return {"type": "record", "file": "quake.txt", "unit": "g", "step": 0.01}


@pytest.mark.parametrize("load", ["noise", "record"])
def test_a_frame_moves_alike_in_metres_millimetres_and_inches(problem_of, record, load):
    load = record if load == "record" else QUAKE | {"unit": "m/s2"}
    models = frame("m"), frame("mm", "kN", 1e3), frame("in", "kip", 4448.2216152605)
    first, *others = (histories(problem_of(model | {"p-delta": True}, load, 4, 0.005, RESPONSES)) for model in models)
    assert np.abs(first[:, 0]).max() > 15
    for other in others:
        np.testing.assert_allclose(other, first, rtol=1e-7, atol=1e-7)


def test_thresholds_in_millimetres_give_the_probability_of_those_in_metres(cli, write_case):
    case = {"model": frame(), "excitation": QUAKE, "time": {"duration": 3, "step": 0.005}, "simulate": {"paths": 100}}
    case["responses"] = {"r": {"quantity": "drift", "dof": 1, "thresholds": [0.02, 0.03]}}
    path, in_mm = write_case(case), ("--set", "responses.r.unit=mm", "--set", "responses.r.thresholds=[20, 30]")
    found = []
    for more in ((), (*in_mm, "--set", "model.unit=m")):
        assert cli("simulate", path, *more).status == cli("identify", path, *more).status == 0
        found.append(cli("solve", path, *more, "--json").json["solve"]["r"])
    plain, converted = found
    assert converted["unit"] == "mm"
    assert converted["pf"] == pytest.approx(plain["pf"], rel=0.01)
    assert converted["std"][0] == pytest.approx(1000 * plain["std"][0], rel=0.001)

    labelled = cli("mcs", path, *in_mm, "--set", "mcs.paths=64", "--json").json
    assert labelled["mcs"]["r"]["pf"] == [0, 0]
    assert any("model.unit" in warning and "about 1,000 times" in warning for warning in labelled["warnings"])
    assert (
        "taken as 1,000 times what you mean. State model.unit"
        in cli("check", path, *in_mm, "--json").json["warnings"][0]
    )


@pytest.mark.parametrize(
    ("response", "words"),
    [
        ({"quantity": "drift-ratio", "dof": 1, "thresholds": [2]}, "A drift ratio of 2% is 0.02"),
        ({"quantity": "drift", "dof": 1, "unit": "mm", "thresholds": [0.03]}, "times less than"),
        ({"quantity": "drift", "dof": 1, "thresholds": [0.08, 5]}, None),
    ],
)
def test_only_absurd_thresholds_are_warned_of(problem_of, response, words):
    problem = problem_of(frame("m"), QUAKE, 3, 0.005, {"r": response})
    notes = far_thresholds(problem.case, problem.question, trial_peaks(problem.analyser))
    assert (words in notes[0]) if words else not notes


@pytest.mark.parametrize(
    ("model", "response", "message"),
    [
        (frame(), RESPONSES["roof"], "responses.r.unit.*add model.unit"),
        (frame("in"), RESPONSES["base"], "add model.force-unit"),
        (frame("m"), RESPONSES["drift"] | {"unit": "g"}, "no unit of length"),
        (frame("m"), RESPONSES["ratio"] | {"unit": "mm"}, "no unit of ratio"),
        (frame() | {"unit": "furlong"}, RESPONSES["drift"], "model.unit"),
        (frame() | {"heights": [3, 3]}, RESPONSES["ratio"], "model.heights.*2 values for 3 storeys"),
        (frame() | {"heights": None}, RESPONSES["ratio"], "add model.heights"),
    ],
)
def test_what_cannot_be_converted_is_refused(problem_of, model, response, message):
    model = {key: value for key, value in model.items() if value is not None}
    with pytest.raises(InputError, match=message):
        problem_of(model, QUAKE, 1, 0.005, {"r": response})


def test_an_intensity_in_si_on_a_model_in_millimetres_is_warned_of(problem_of):
    assert "add `unit: m/s2`" in problem_of(frame("mm"), QUAKE, 3, 0.005).notes[0]
    assert not problem_of(frame("mm"), QUAKE | {"intensity": 5e4}, 3, 0.005).notes


def test_check_gives_the_periods_the_mass_and_the_peak(cli, write_case, record):
    model = {"type": "chain", "dofs": 2, "mass": 1, "stiffness": 100, "unit": "inches"}
    case = {"model": model, "excitation": record, "time": {"duration": 2, "step": 0.002}}
    path = write_case(case | {"responses": {"x": {"quantity": "displacement", "dof": 2}}})
    found, golden = cli("check", path, "--json").json, (1 + np.sqrt(5)) / 2
    assert found["modes"]["periods"] == pytest.approx([2 * np.pi * golden / 10, 2 * np.pi / golden / 10])
    assert np.ravel(found["modes"]["mass"]) == pytest.approx([0.5 + 0.2 * np.sqrt(5), 0.5 - 0.2 * np.sqrt(5)])
    assert found["load"]["peak_g"] == pytest.approx(0.4, rel=1e-3)
    assert found["load"]["peak"] == pytest.approx(0.4 * 386.09, rel=1e-3)
    assert all(words in cli("check", path).out for words in ("1.017", "94.7%", "0.4 g"))


def test_the_typical_peak_is_that_of_the_paths(problem_of):
    problem = problem_of(frame("m"), QUAKE, 5, 0.005)
    forces = problem.analyser.load().histories(problem.analyser.batch("test", range(400)).keys)[0]
    assert problem.overview()["load"]["peak"] == pytest.approx(np.median(np.abs(forces).max(axis=0)), rel=0.12)
