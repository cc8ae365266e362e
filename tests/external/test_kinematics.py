"""Rates and checks, on a linear oscillator whose true acceleration is known."""

import numpy as np
import pytest

from drpdee_cli import load_case
from drpdee_cli.assembly import build_problem
from drpdee_cli.compute.work import Work
from drpdee_cli.errors import InputError

STIFFNESS, DAMPING, STEP, STEPS, PATHS = 25.0, 0.5, 0.01, 500, 40
SOIL = {"type": "kanai-tajimi", "intensity": 0.3, "frequency": 15, "damping": 0.6}


def newmark(load):
    """Displacement, velocity and relative acceleration (times, paths) by the average-acceleration scheme."""
    x, v, a = np.zeros((3, *load.shape))
    for k in range(STEPS):
        guess_v, guess_x = v[k] + STEP / 2 * a[k], x[k] + STEP * v[k] + STEP**2 / 4 * a[k]
        a[k + 1] = -(load[k + 1] + DAMPING * guess_v + STIFFNESS * guess_x)
        a[k + 1] /= 1 + DAMPING * STEP / 2 + STIFFNESS * STEP**2 / 4
        x[k + 1], v[k + 1] = guess_x + STEP**2 / 4 * a[k + 1], guess_v + STEP / 2 * a[k + 1]
    return x, v, a


@pytest.fixture
def analyse(cli, write_case, tmp_path):
    """Solve the written loads, then read the named arrays back. Returns the rates, the truth and the warnings."""

    def call(arrays, known=True, factor=1.0, excitation=None, settings=None):
        data = {
            "model": {"type": "samples", "loads": "loads", "displacement": {"file": "r.npz", "variable": "x"}},
            "excitation": excitation or {"type": "white-noise", "intensity": 0.3},
            "time": {"duration": STEP * STEPS, "step": STEP},
            "responses": {"x": {"quantity": "displacement", "dof": 1}},
            "simulate": {"paths": PATHS},
        }
        assert cli("loads", write_case(data), "--format", "npz").status == 0
        written = np.load(tmp_path / "loads" / "loads.npz")
        x, v, a = newmark(factor * written["load"])
        force = -STIFFNESS * x - DAMPING * v
        np.savez(tmp_path / "r.npz", t=written["t"], x=x, v=v, relative=a, absolute=force, shuffled=v[:, ::-1])
        data["model"] |= {quantity: {"file": "r.npz", "variable": name} for quantity, name in arrays.items()}
        if not known:
            del data["model"]["loads"]
        model, work = build_problem(load_case(write_case(data), settings or {})).analyser, Work()
        model.prepare(work)
        _, rates = model.follow(model.batch("simulate", range(PATHS)), np.arange(STEPS + 1))
        return rates, {"force": force, "relative": a, "velocity": v}, work.warnings

    return call


def relative_error(found, truth):
    return np.std(found[2:-2, 0] - truth[2:-2]) / np.std(truth)


RECORDED = [{}, {"velocity": "v"}, {"velocity": "v", "acceleration": "relative"}, {"acceleration": "absolute"}]


@pytest.mark.parametrize("arrays", RECORDED)
def test_a_known_white_noise_is_taken_out_of_the_acceleration(analyse, arrays):
    rates, truth, warnings = analyse(arrays)
    assert relative_error(rates.acceleration, truth["force"]) < 0.01
    assert relative_error(rates.rate, truth["velocity"]) < 0.01
    assert not warnings


@pytest.mark.parametrize("name", ["relative", "absolute"])
def test_a_coloured_load_stays_in_the_acceleration(analyse, name):
    rates, truth, warnings = analyse({"velocity": "v", "acceleration": name}, excitation=SOIL)
    assert relative_error(rates.acceleration, truth["relative"]) < 1e-9
    assert not warnings


def test_under_unknown_noise_only_a_noise_free_acceleration_is_used(analyse):
    rates, truth, warnings = analyse({"velocity": "v", "acceleration": "absolute"}, known=False)
    assert relative_error(rates.acceleration, truth["force"]) < 1e-9
    assert not warnings
    for arrays in RECORDED[1:3]:
        rates, _, warnings = analyse(arrays, known=False)
        assert np.isnan(rates.acceleration).all()
        assert not warnings


@pytest.mark.parametrize("arrays", RECORDED)
@pytest.mark.parametrize("stated", [0.15, 0.6, 0.3 / (2 * np.pi)])
def test_a_wrong_intensity_is_refused(analyse, arrays, stated):
    with pytest.raises(InputError, match="excitation.intensity.*times as intense"):
        analyse(arrays, known=False, settings={"excitation.intensity": stated})


def test_a_doubtful_intensity_gives_a_warning(analyse):
    *_, warnings = analyse({"velocity": "v"}, known=False, settings={"excitation.intensity": 0.23})
    assert "1.3 times as intense" in warnings[0]


@pytest.mark.parametrize(("factor", "measured"), [(9.81, "-9.[789]"), (-1, "(1|0.99)")])
def test_a_load_that_the_solver_misread_is_refused(analyse, factor, measured):
    with pytest.raises(InputError, match=f"accelerates by {measured} per unit of load"):
        analyse({}, factor=factor)


def test_a_stiff_structure_is_not_taken_for_a_misread_load(analyse, monkeypatch):
    monkeypatch.setitem(globals(), "STIFFNESS", 50.0**2)
    assert not analyse({}, excitation=SOIL)[2]


def test_velocities_of_other_paths_are_refused(analyse):
    with pytest.raises(InputError, match="model.velocity"):
        analyse({"velocity": "shuffled"})
