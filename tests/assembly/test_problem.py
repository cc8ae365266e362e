"""What a problem decides from its case."""

import pickle
import re

import numpy as np
import pytest

from drpdee_cli.compute.work import Work
from drpdee_cli.errors import InputError
from drpdee_cli.models.kinematics import signal_motion

FRAME = {"type": "chain", "dofs": 3, "mass": 1, "stiffness": 100, "damping": {"ratio": 0.05}}
WHITE = {"type": "white-noise", "intensity": 1}
NORMAL = {"distribution": "normal", "mean": 1, "cov": 0.1}
STOP = {"dof": 1, "gap": 0.1, "stiffness": 100}
TUNED = {"type": "tuned-mass-damper", "mass": 0.1, "frequency": 4, "damping-ratio": 0.1}


@pytest.mark.parametrize(
    ("model", "load", "symmetric", "method"),
    [
        ({"mass": NORMAL, "barriers": [STOP]}, WHITE, True, "dr-pdee"),
        ({"barriers": [STOP | {"side": "upper"}]}, WHITE, False, "dr-pdee"),
        ({"initial": {"velocity": [0, 0, 1]}}, WHITE, False, "dr-pdee"),
        ({"initial": {"displacement": {"distribution": "gumbel", "mean": 0, "std": 1}}}, WHITE, False, "dr-pdee"),
        ({}, WHITE | {"mean": 1}, False, "dr-pdee"),
        ({}, WHITE | {"intensity": 0}, True, "gdee"),
        ({"initial": {"displacement": NORMAL}}, {"type": "none"}, False, "gdee"),
    ],
)
def test_symmetry_and_method(problem_of, model, load, symmetric, method):
    problem = problem_of(FRAME | model, load)
    assert (problem.analyser.symmetric, problem.method) == (symmetric, method)


def test_the_dr_pdee_cannot_be_forced_without_noise(problem_of):
    with pytest.raises(InputError, match="needs white noise"):
        problem_of(FRAME, {"type": "none"}, method="dr-pdee")


def test_responses_share_signals_and_know_their_demand(problem_of):
    responses = {
        "any": {"quantity": "largest-drift"},
        "second": {"quantity": "drift", "dof": 2, "side": "lower", "thresholds": [2, 1]},
        "speed": {"quantity": "velocity", "dof": 3, "failure": "at-end", "side": "upper"},
        "stroke": {"quantity": "drift", "device": "tuned"},
    }
    problem = problem_of(FRAME | {"devices": {"tuned": TUNED}}, responses=responses)
    x = np.array([1.0, 3, 7, 0, 0, 11, 20, 0])
    np.testing.assert_array_equal(problem.analyser.signal_matrix @ x, [1, 2, 4, 11, 13])
    largest, second, speed, _ = problem.question.responses
    assert (second.signals, list(second.thresholds), second.instants, speed.unit) == ((1,), [1, 2], (1.0,), "m/s")
    histories = problem.analyser.analyse(problem.analyser.batch("test", range(9)), np.arange(101))
    np.testing.assert_array_equal(
        largest.limit.demand(histories.extremes)[-1], abs(histories.value[:, :3]).max(axis=(0, 1))
    )
    np.testing.assert_array_equal(second.limit.demand(histories.extremes)[-1], -histories.value[:, 1].min(axis=0))
    np.testing.assert_array_equal(speed.limit.demand(histories.extremes), histories.value[:, 3])


def test_a_path_is_the_same_in_any_batch_and_in_another_process(problem_of):
    model = FRAME | {"mass": NORMAL | {"mean": [1, 2, 3]}, "devices": {"tuned": TUNED | {"frequency": NORMAL}}}
    model |= {"initial": {"velocity": [0, NORMAL, 0]}, "barriers": [STOP | {"gap": NORMAL | {"mean": 0.1}}]}
    problem = problem_of(model, {"type": "kanai-tajimi", "intensity": 1, "frequency": NORMAL, "damping": 0.6})
    copy, end = pickle.loads(pickle.dumps(problem.analyser)), np.array([100])
    together = problem.analyser.analyse(problem.analyser.batch("test", range(40)), end).value
    for some in (range(17, 18), range(30, 40)):
        np.testing.assert_array_equal(copy.analyse(copy.batch("test", some), end).value, together[..., some])


def test_an_unphysical_draw_is_reported_with_its_cause(problem_of):
    problem = problem_of(FRAME | {"stiffness": {"distribution": "normal", "mean": 100, "cov": 0.6}})
    with pytest.raises(InputError, match=r"model.stiffness: a draw of -.* not physical.*normal"):
        problem.analyser.values(problem.analyser.batch("test", range(500)))


@pytest.mark.parametrize(
    "model",
    [
        FRAME | {"stiffness": [100, 1e5, 100]},
        FRAME | {"stiffness": 2000, "damping": {}},
        FRAME | {"devices": {"oil": {"type": "viscous-damper", "storeys": [2], "coefficient": 150}}},
        FRAME | {"barriers": [STOP | {"stiffness": 1e5, "exponent": 1}]},
        FRAME | {"barriers": [STOP | {"stiffness": 1e7}]},
        FRAME | {"dofs": 250, "stiffness": 1e5},
        {"type": "linear", "matrix": [-1, -300], "input": 1},
    ],
)
def test_a_step_too_long_is_refused_with_one_that_works(problem_of, model):
    with pytest.raises(InputError, match=r"time.step.*stiffest mode") as refusal:
        problem_of(model, duration=3)
    step = float(re.search(r"a step of (\S+) s works", str(refusal.value))[1])
    problem = problem_of(model, duration=3, step=step)
    assert not problem.notes
    assert (
        abs(
            problem.analyser.analyse(
                problem.analyser.batch("test", range(16)), np.array([problem.analyser.steps])
            ).value
        ).max()
        < 5
    )


def test_the_note_on_a_long_step_gives_the_true_error(problem_of):
    model = {"type": "chain", "dofs": 1, "mass": 1, "stiffness": 1, "damping": {"ratio": 0.02}}
    problem = problem_of(model, {"type": "white-noise", "intensity": 0.08}, duration=300, step=0.3)
    noted = float(re.search(r"by (\d+)%", problem.notes[0])[1]) / 100
    variance = problem.analyser.analyse(problem.analyser.batch("test", range(20_000)), np.array([1000])).value.var()
    assert variance == pytest.approx(1 + noted, rel=4 * np.sqrt(2 / 20_000))


@pytest.mark.parametrize("load", [WHITE, {"type": "kanai-tajimi", "intensity": 1, "frequency": 15, "damping": 0.6}])
def test_a_damper_that_locks_within_a_step_is_warned_of(problem_of, load):
    def warnings(coefficient):
        devices = {"fluid": {"type": "viscous-damper", "coefficient": coefficient, "exponent": 0.3}}
        problem_of(FRAME | {"devices": devices}, load, duration=3, step=0.005).prepare(work := Work())
        return work.warnings

    assert not warnings(0.5)
    assert "halving it changes a peak response" in warnings(100)[0]


def test_a_system_that_really_grows_is_not_blamed_on_the_step(problem_of):
    assert not problem_of({"type": "linear", "matrix": [[0.5, 1], [0, 0]], "input": 1}, duration=20).notes


@pytest.mark.parametrize("dof", [1, 2])
def test_the_known_acceleration_leaves_only_the_neighbours_pull(problem_of, dof):
    model = {"type": "chain", "dofs": 2, "mass": [2, 3], "stiffness": [5, 7], "spring": {"law": "cubic", "alpha": 2}}
    model |= {"damping": {"dashpots": [0.4, 0.6]}, "barriers": [STOP, STOP | {"dof": 2}]}
    problem = problem_of(model, responses={"x": {"quantity": "displacement", "dof": dof}})
    state = np.random.default_rng(0).standard_normal((4, 30))
    rest = signal_motion(problem.analyser.system(), 0, state)[1][0] - problem.analyser.known_acceleration(
        0, state[dof - 1], state[dof + 1]
    )
    d = state[1] - state[0]
    np.testing.assert_allclose(rest, 7 * (d + 2 * d**3) / (2 if dof == 1 else -3), atol=1e-7)


@pytest.mark.parametrize(
    ("model", "load", "response", "message"),
    [
        ({"spring": {"law": "cubic", "alpha": [1, 2]}}, {}, {}, "model.spring.alpha.*2 values for 3"),
        ({"mass": NORMAL | {"mean": [1, 2]}}, {}, {}, "model.mass.*2 values for 3"),
        ({"barriers": [STOP | {"dof": 4}]}, {}, {}, "no number 4"),
        ({"damping": {"ratio": 0.05, "mass": 1}}, {}, {}, "not both"),
        ({"devices": {"tuned": TUNED | {"stiffness": 1}}}, {}, {}, "just one of `stiffness`, `frequency`"),
        ({}, {"intensity": [1, 2, 3]}, {}, "excitation.intensity.*3 values"),
        ({}, {"applied": "forces", "pattern": [1, 2]}, {}, "excitation.pattern.*2 values"),
        ({}, {}, {"dof": 4}, "responses.y.dof.*no number 4"),
        ({}, {}, {"quantity": "state", "dof": 7}, "responses.y.dof.*no number 7"),
        ({}, {}, {"quantity": "plastic-deformation"}, "hysteretic"),
        ({}, {}, {"dof": None, "device": "tuned"}, "responses.y.device"),
        ({}, {}, {"instants": [2]}, "past the end"),
    ],
)
def test_parts_that_do_not_fit_are_refused(problem_of, model, load, response, message):
    with pytest.raises(InputError, match=message):
        problem_of(FRAME | model, WHITE | load, responses={"y": {"quantity": "drift", "dof": 1} | response})
