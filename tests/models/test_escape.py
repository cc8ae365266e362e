"""Paths that escape are stopped and have failed; those that only go far are not."""

from pathlib import Path

import numpy as np
import pytest

from drpdee_cli import load_case
from drpdee_cli.assembly import build_problem
from drpdee_cli.errors import RunError
from drpdee_cli.pipeline.runner import evaluate

ANSWERS = Path(__file__).resolve().parents[1] / "stages" / "answers"
X = {"x": {"quantity": "displacement", "dof": 1, "thresholds": [0.05]}}


def python_model(tmp_path, acceleration):
    (tmp_path / "model.py").write_text(
        "import numpy as np\n\ndef drift(t, x, p, out):\n    u, v = x\n    out[0] = v\n"
        f"    out[1] = {acceleration}\n\ndef noise(t, x, p, out):\n    out[1] = 1.0\n"
    )
    return {"type": "python", "file": "model.py", "states": 2, "dofs": 1, "compile": False}


def analysed(problem, paths, every=1):
    model = problem.analyser
    return model.analyse(model.batch("mcs", range(paths)), np.arange(0, model.steps + 1, every))


def test_an_escaped_path_is_held_from_its_own_step_whatever_is_recorded():
    problem = build_problem(load_case(ANSWERS / "softening.yaml", ["excitation.intensity=0.2", "time.duration=20"]))
    close, sparse = analysed(problem, 64), analysed(problem, 64, every=500)
    fallen = np.isfinite(close.collapsed)
    assert 5 < fallen.sum() < 60
    assert np.array_equal(close.collapsed, sparse.collapsed)
    assert np.array_equal(close.value[-1], sparse.value[-1])
    # The well ends at 1, and the highest threshold is 1.5.
    assert (np.abs(close.value[-1, 0, fallen]) > 1.5).all() and np.abs(close.value).max() < 10
    assert not np.diff(close.value[:, 0], axis=0)[close.extremes.collapsed[:-1]].any()


def test_a_collapse_in_a_storey_that_is_not_watched_fails_the_one_that_is(problem_of):
    model = {"type": "chain", "dofs": 4, "mass": 1, "stiffness": [400, 400, 400, 4], "damping": {"mass": 0.2}}
    model["spring"] = {"law": "cubic", "alpha": [0, 0, 0, -1]}
    load, responses = {"type": "white-noise", "intensity": 0.2}, {"top": {"quantity": "drift", "dof": 4}}
    watched = analysed(problem_of(model, load, 20.0, 0.005, responses), 64, every=100)
    unwatched = analysed(problem_of(model, load, 20.0, 0.005, X), 64, every=100)
    assert np.isfinite(watched.collapsed).sum() > 5
    assert np.array_equal(watched.collapsed < 19, unwatched.collapsed < 19)
    assert np.isfinite(unwatched.value).all()


def test_a_snap_through_far_beyond_every_threshold_is_no_collapse(problem_of, tmp_path):
    model = python_model(tmp_path, "-0.3 * v - u * (u - 0.25) * (u - 4)")
    seen = analysed(problem_of(model, {"type": "white-noise", "intensity": 0.003}, 20.0, 0.05, X), 200)
    assert (seen.high[-1] > 4).any() and np.median(seen.high[-1]) < 0.2
    assert not np.isfinite(seen.collapsed).any()


def test_equations_that_are_undefined_in_ordinary_motion_end_the_run(problem_of, tmp_path):
    model = python_model(tmp_path, "-v - u * np.sqrt(1.5 - u)")
    responses = {"x": X["x"] | {"thresholds": [5]}}
    with pytest.raises(RunError, match=r"path \d+ overflowed .* defined wherever"):
        analysed(problem_of(model, duration=10.0, step=0.05, responses=responses), 200)


@pytest.mark.parametrize("how", ["simulate.sampling=splitting", "simulate.sampling=tilted", "method=gdee"])
def test_a_collapse_fails_a_response_that_would_never_reach_its_threshold(how):
    other = "responses.end={quantity: displacement, dof: 1, side: upper, failure: at-end, thresholds: [0.5]}"
    settings = [how, other, "excitation.intensity=0.2", "time.duration=10", "simulate.paths=190", "mcs.paths=4000"]
    results = evaluate(load_case(ANSWERS / "p-delta.yaml", settings), ("simulate", "identify", "solve", "mcs"))
    solved, counted = (results.responses(stage) for stage in ("solve", "mcs"))
    # Half of the collapses are to the other side.
    assert counted["end"].pf[0, -1] > 0.7 * counted["u"].pf[-1, -1]
    assert solved["end"].pf[0, -1] == pytest.approx(counted["end"].pf[0, -1], rel=0.4)
    assert any("escaped or collapsed" in warning for warning in results.warnings)
