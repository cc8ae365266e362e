"""That results are from their loads: every correct solver passes, and a wrong unit, sign or pairing does not."""

from functools import cache

import numpy as np
import pytest

from drpdee_cli import load_case
from drpdee_cli.assembly import build_problem
from drpdee_cli.compute.work import Work
from drpdee_cli.errors import InputError
from drpdee_cli.external import checks
from drpdee_cli.external.load_effect import load_effect
from drpdee_cli.external.motion import Motion
from tests.external.schemes import SCHEMES, Frame, grounds, printed, solve

STEP, STEPS = 0.01, 600
LOADS = ["white noise", "filtered noise", "record", "smooth record"]


@cache
def solved(scheme):
    """Each load thrice: as it is, which is elastic; scaled up; and with a resonant pulse, as a sampler steers it."""
    ground, time = grounds(STEPS, STEP, seed=1), STEP * np.arange(STEPS + 1)[:, None]
    ground = np.hstack([ground, 10 * ground, 4 * ground + 6 * np.sin(7 * time) * np.exp(-((time - 3) ** 2))])
    states = solve(scheme, Frame(3, 7.0, np.repeat([np.inf, 0.03, 0.03], 4)), ground, STEP)
    assert (np.abs(states[0, :, 0, 4:]).max(axis=0) > 0.045).all()
    return ground, *states


def finding(displacement, load, white=False, stated=-1.0):
    effect, stated = load_effect(displacement, load, STEP), np.broadcast_to(stated, displacement.shape[1])
    return checks.check_participation(effect, stated, white) or checks.check_pairing(effect, stated, 1)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_every_correct_scheme_passes(scheme):
    ground, x, v = solved(scheme)
    for path, load in enumerate(ground.T):
        exact = np.array([x[..., path], v[..., path]])
        for seen in (exact, exact.astype(np.float32).astype(float)[..., -1:], printed(exact, 4)):
            assert finding(seen[0], load, white=path % 4 == 0) is None, LOADS[path % 4]
            assert checks.check_velocities(Motion({"displacement": seen[0], "velocity": seen[1]}), STEP) is None


@pytest.mark.parametrize("load", LOADS)
@pytest.mark.parametrize("scheme", ["central difference", "HHT"])
def test_a_wrong_unit_sign_or_pairing_is_refused(scheme, load):
    ground, x, _ = solved(scheme)
    kind, white = LOADS.index(load), load == "white noise"
    for path in (kind, kind + 4):
        for factor in (9.81, 1 / 9.81, 1000, 3.28, -1):
            found = finding(x[..., path], ground[:, path] / factor, white)
            assert found.certain
            assert float(found.words.split()[5]) == pytest.approx(-factor, rel=0.15)
        found = finding(x[..., path], grounds(STEPS, STEP, seed=2)[:, kind] * ground[:, path].std(), white)
        assert found.certain
        assert "does not follow from its load" in found.words


@pytest.mark.parametrize("stated", [[-1, -1, -0.7], [-1, 0, -1]])
def test_under_white_noise_each_dof_is_held_to_its_own_figure(stated):
    ground, x, _ = solved("Runge-Kutta")
    found = finding(x[..., 0], ground[:, 0], True, np.array(stated, float))
    assert not found.certain
    assert f"dof {np.argmax(stated) + 1} accelerates" in found.words


@pytest.fixture
def stored(cli, write_case, tmp_path):
    """The analyser of 24 stored paths, solved under the written loads after `change`."""

    def build(change):
        case = write_case(
            {
                "model": {"type": "samples", "loads": "loads", "displacement": {"file": "r.npz", "variable": "x"}},
                "excitation": {"type": "white-noise", "intensity": 0.3},
                "time": {"duration": STEP * STEPS, "step": STEP},
                "responses": {"x": {"quantity": "displacement", "dof": 1}},
                "simulate": {"paths": 24},
            }
        )
        assert cli("loads", case, "--format", "npz").status == 0
        written = np.load(tmp_path / "loads" / "loads.npz")
        x = solve("central difference", Frame(1, 7.0), change(written["load"]), STEP)[0, :, 0]
        np.savez(tmp_path / "r.npz", t=written["t"], x=x)
        return build_problem(load_case(case)).analyser

    return build


def warnings_in_chunks(model, size, how="follow"):
    model.prepare(work := Work())
    for first in reversed(range(0, 24, size)):
        getattr(model, how)(model.batch("simulate", range(first, first + size)), np.array([0, STEPS]))
    return work.warnings


def test_one_warning_is_given_however_the_paths_are_chunked(stored):
    model = stored(lambda load: 1.3 * load)
    (warning,) = warnings_in_chunks(model, 24)
    assert "accelerates by -1.3 " in warning
    assert warnings_in_chunks(model, 1) == warnings_in_chunks(model, 4) == [warning]


@pytest.mark.parametrize("size", [1, 24])
def test_two_late_results_that_changed_places_are_refused(stored, size):
    with pytest.raises(InputError, match="path 2[34] does not follow from its load"):
        warnings_in_chunks(stored(lambda load: load[:, [*range(22), 23, 22]]), size)


def test_a_stage_that_only_counts_warns_of_a_wrong_unit(stored):
    (warning,) = warnings_in_chunks(stored(lambda load: 9.81 * load), 4, "analyse")
    assert "accelerates by -9.8 " in warning
