"""Envelopes, records and steady loads."""

import numpy as np
import pytest

from drpdee_cli.errors import InputError

OSCILLATOR = {"type": "chain", "dofs": 1, "mass": 2, "stiffness": 2, "damping": {"mass": 1}}
WHITE = {"type": "white-noise", "intensity": 1}


@pytest.mark.parametrize(
    ("envelope", "at_0_1_3_5"),
    [
        ({"type": "jennings", "rise": 2, "hold": 4, "decay": 0.5}, [0, 0.25, 1, np.exp(-0.5)]),
        ({"type": "jennings", "rise": 0, "hold": 0, "decay": 1}, np.exp([0, -1, -3, -5])),
        ({"type": "gamma", "a": 2, "b": 2, "c": 1}, [0, 2 / np.e, 18 / np.e**3, 50 / np.e**5]),
        ({"type": "table", "points": [[0, 0], [2, 1], [4, 0]]}, [0, 0.5, 0.5, 0]),
        ({"type": "table", "file": "envelope.csv"}, [1, 1.2, 1.6, 2]),
    ],
)
def test_envelopes(problem_of, tmp_path, envelope, at_0_1_3_5):
    (tmp_path / "envelope.csv").write_text("t,e\n0,1\n5,2\n")
    load = problem_of(OSCILLATOR, WHITE | {"envelope": envelope}, duration=5, step=0.1).analyser.load()
    np.testing.assert_allclose(load.envelope[[0, 10, 30, 50], 0], at_0_1_3_5, atol=1e-12)


def test_a_table_that_stops_short_is_refused(problem_of):
    with pytest.raises(InputError, match=r"covers 0 to 2 s, but the analysis 0 to 5 s"):
        problem_of(OSCILLATOR, WHITE | {"envelope": {"type": "table", "points": [[0, 0], [2, 1]]}}, duration=5)


@pytest.fixture
def record(tmp_path):
    (tmp_path / "shake.txt").write_text("0 0\n0.1 -0.2\n0.2 0.1\n0.3 0.1\n")
    return {"type": "record", "file": "shake.txt", "unit": "g"}


def test_a_record_is_scaled_interpolated_and_zero_after_its_end(problem_of, record):
    problem = problem_of(OSCILLATOR, record | {"peak": 0.4}, duration=0.4, step=0.05)
    wanted = 9.80665 * np.array([0, -0.2, -0.4, -0.1, 0.2, 0.2, 0.2, 0, 0])
    np.testing.assert_allclose(problem.analyser.load().envelope[:, 0], wanted, atol=1e-10)
    assert (problem.method, problem.analyser.symmetric, problem.notes) == ("gdee", False, ())


def test_a_random_peak_scales_each_path(problem_of, record):
    problem = problem_of(OSCILLATOR, record | {"peak": {"distribution": "lognormal", "mean": 0.4, "cov": 0.5}})
    batch = problem.analyser.batch("test", range(20))
    per_peak = problem.analyser.analyse(batch, np.array([100])).value.ravel() / problem.analyser.values(batch)[:, 0]
    assert per_peak[0] != 0
    np.testing.assert_allclose(per_peak, per_peak[0])


def test_skipping_points_of_a_record_is_noted(problem_of, record):
    assert "points are skipped" in problem_of(OSCILLATOR, record, step=0.2).notes[0]


def test_one_history_cannot_be_independent_forces(problem_of, record):
    with pytest.raises(InputError, match=r"excitation.applied.*`pattern`"):
        problem_of(OSCILLATOR | {"dofs": 2}, record | {"applied": "forces"})


@pytest.mark.parametrize(("where", "static"), [({}, -3), ({"applied": "forces", "pattern": 4}, 6)])
def test_a_steady_load_gives_the_static_displacement(problem_of, where, static):
    problem = problem_of(OSCILLATOR, {"type": "none", "mean": 3, **where}, duration=40, step=0.05)
    assert problem.analyser.analyse(
        problem.analyser.batch("test", range(1)), np.array([800])
    ).value.item() == pytest.approx(static)
