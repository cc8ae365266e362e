"""Drift ratios, accelerations, shears, combinations, resultants and residual drifts of the built-in models."""

import numpy as np
import pytest
from scipy.linalg import block_diag, solve_continuous_lyapunov

from drpdee_cli.api import open_results
from drpdee_cli.assembly import build_problem
from drpdee_cli.assembly.methods import build_method
from drpdee_cli.case.loader import case_from_data
from drpdee_cli.compute.work import Work
from drpdee_cli.errors import InputError
from drpdee_cli.models.stand_in.analyser import StandIn
from drpdee_cli.results import plain
from drpdee_cli.sampling.stand_in.fitting import ChainFitter
from drpdee_cli.sampling.stand_in.lessons import Lessons

MASS, K = np.array([2, 1.5, 1]), np.array([[1600, -700, 0], [-700, 1100, -400], [0, -400, 400.0]])
DAMPING = {"mass": 0.8, "stiffness": 0.003}
CHAIN = {"type": "chain", "dofs": 3, "mass": MASS.tolist(), "stiffness": [900, 700, 400], "damping": DAMPING}
MATRICES = {"type": "matrices", "mass": MASS.tolist(), "stiffness": K.tolist(), "damping": DAMPING}
YIELDING = CHAIN | {"spring": {"law": "bilinear", "hardening": 0.05, "yield": 0.01}}
WHITE = {"type": "white-noise", "intensity": 0.5}
QUAKE = {"type": "kanai-tajimi", "intensity": 0.1, "frequency": 15.6, "damping": 0.6}
FADING = QUAKE | {"envelope": {"type": "jennings", "rise": 0.5, "hold": 2, "decay": 3}}
FORCES = {"roof": {"quantity": "acceleration", "dof": 3}, "base": {"quantity": "base-shear"}}
FRAME = """
import numpy as np
K, M = np.array(%s), np.array(%s)
def drift(t, x, p, out):
    for i in range(3):
        out[i] = x[3 + i]
        out[3 + i] = -sum(K[i, j] * (x[j] + 0.003 * x[3 + j]) for j in range(3)) / M[i]
def noise(t, x, p, out):
    for i in range(3):
        out[3 + i, 0] = -1.0
"""


def histories(problem, paths=3):
    model = problem.analyser
    return model.analyse(model.batch("test", range(paths)), np.arange(model.steps + 1))


def solved(problem):
    method, work = build_method(problem), Work()
    simulated = plain(method.simulate(work))
    return plain(method.solve(simulated, plain(method.identify(simulated, work)), work))


def stationary_stds(load):
    """Of the roof's absolute acceleration and of the base shear, from Lyapunov's equation."""
    pull = -np.hstack([K, 0.8 * np.diag(MASS) + 0.003 * K]) / MASS[:, None]
    matrix, gain = np.vstack([np.eye(3, 6, 3), pull]), -np.repeat([0.0, 1.0], 3)
    if load["type"] != "white-noise":
        soil = [-(15.6**2), -2 * 0.6 * 15.6]
        matrix = block_diag(matrix, [[0, 1], soil])
        matrix[:6, 6:], gain = np.outer(gain, soil), np.eye(8)[7]
    covariance = solve_continuous_lyapunov(matrix, -load["intensity"] * np.outer(gain, gain))[:6, :6]
    rows = np.array([pull[2], [900, 0, 0, 0.003 * 900, 0, 0]])
    return np.sqrt(np.diag(rows @ covariance @ rows.T))


@pytest.mark.parametrize(
    ("model", "load", "keys"),
    [
        (CHAIN, WHITE, {}),
        (MATRICES, QUAKE, {}),
        (MATRICES | {"modes": 3}, QUAKE, {}),
        (CHAIN, QUAKE, {"identify": {"estimator": "closed-form"}}),
    ],
    ids=["chain", "matrices", "modal", "closed form"],
)
def test_a_linear_frame_has_the_exact_acceleration_and_base_shear(problem_of, model, load, keys):
    found = solved(problem_of(model, load, 6, 0.005, FORCES, simulate={"paths": 64}, **keys))
    assert [found[name]["std"][-1] for name in FORCES] == pytest.approx(stationary_stds(load), rel=0.03)


def test_the_exact_moments_are_those_of_the_paths(problem_of):
    model = problem_of(CHAIN | {"initial": {"velocity": 0.3}}, FADING | {"mean": 1}, 2.4, 0.005, FORCES).analyser
    steps, paths = np.array([40, 200, 480]), 4000
    mean, std = model.gaussian_moments(steps)
    value = model.analyse(model.batch("test", range(paths)), steps).value
    assert np.abs((value.mean(axis=2) - mean) / std).max() < 4 / np.sqrt(paths)
    np.testing.assert_allclose(value.std(axis=2), std, rtol=4 / np.sqrt(2 * paths))


@pytest.mark.parametrize("compiled", [True, False])
def test_every_kind_of_model_gives_the_same_quantities(problem_of, tmp_path, compiled):
    (tmp_path / "frame.py").write_text(FRAME % (K.tolist(), MASS.tolist()))
    python = {"type": "python", "file": "frame.py", "states": 6, "dofs": 3, "mass": MASS.tolist(), "compile": compiled}
    common = {"heights": [4, 3, 2]}
    responses = FORCES | {
        "upper": {"quantity": "storey-shear", "storey": 2},
        "ratio": {"quantity": "drift-ratio", "dof": 3},
        "sum": {"quantity": "combination", "weights": {3: 0.5, 2: -0.5}},
        "left": {"quantity": "residual-drift", "dof": 2},
    }
    models = [model | {"damping": {"stiffness": 0.003}} for model in (CHAIN, MATRICES)] + [python]
    chain, *others = (histories(problem_of(model | common, FADING, 3.5, 0.005, responses)).value for model in models)
    np.testing.assert_allclose(chain[:, 3], chain[:, 4])
    for other in others:
        np.testing.assert_allclose(other, chain, atol=1e-9)


def test_the_shears_of_a_yielding_frame_with_dampers_balance_its_inertia(problem_of):
    model = YIELDING | {"damping": {"stiffness": 0.003}, "mass": {"distribution": "uniform", "low": 1, "high": 2}}
    model["devices"] = {"oil": {"type": "viscous-damper", "coefficient": 3}}
    floors = {f"a{dof}": {"quantity": "acceleration", "dof": dof} for dof in (1, 2, 3)}
    problem = problem_of(model, QUAKE, 2, 0.005, floors | {"base": {"quantity": "base-shear"}})
    seen, mass = histories(problem), problem.analyser.values(problem.analyser.batch("test", range(3)))[:, 0]
    assert seen.high[-1, 3].max() > 900 * 0.01
    np.testing.assert_allclose(seen.value[:, 3], -mass * seen.value[:, :3].sum(axis=1), atol=1e-9)
    np.testing.assert_allclose(seen.high[-1], seen.value.max(axis=0))


@pytest.mark.parametrize("model", [CHAIN, MATRICES, MATRICES | {"modes": 3}], ids=["chain", "matrices", "modal"])
def test_under_forces_an_acceleration_is_the_rate_of_the_velocity(problem_of, model):
    load = {"type": "none", "mean": 2, "applied": "forces", "pattern": [0, 1, 3]}
    responses = {"v": {"quantity": "velocity", "dof": 3}, "a": FORCES["roof"]}
    velocity, acceleration = histories(problem_of(model, load, 0.5, 0.001, responses), 1).value[..., 0].T
    np.testing.assert_allclose(acceleration[1:-1], (velocity[2:] - velocity[:-2]) / 0.002, atol=0.01)


def test_a_residual_drift_is_where_the_storey_comes_to_rest(problem_of):
    responses = {"left": {"quantity": "residual-drift", "dof": 1}, "drift": {"quantity": "drift", "dof": 1}}
    early = histories(problem_of(YIELDING, FADING, 6, 0.005, responses), 16).value[-1]
    rest = histories(problem_of(YIELDING, FADING, 20, 0.005, responses), 16).value[-1, 1]
    assert np.abs(early[0] - rest).max() < 0.02 * np.abs(rest).max() < np.abs(early[1] - rest).max()
    with pytest.raises(InputError, match="still strong at the end"):
        problem_of(YIELDING, QUAKE, 6, 0.005, responses)
    assert "Lengthen it" in problem_of(YIELDING, FADING, 3.5, 0.005, responses).notes[0]


def test_two_directions_move_as_two_frames_do_and_have_a_resultant(problem_of, tmp_path):
    ground = np.random.default_rng(1).standard_normal((200, 2)) * [9, 5]
    np.savetxt(tmp_path / "pair.csv", ground, delimiter=",", header="north,east", comments="")
    load, base = {"type": "record", "file": "pair.csv", "unit": "m/s2", "step": 0.01}, FORCES["base"]
    other = {"stiffness": [500, 450, 300], "spring": {"law": "peak-oriented", "yield": 0.004, "hardening": 0.02}}
    responses = {str(way): base | {"direction": way} for way in (1, 2, "resultant")}
    both = problem_of(YIELDING | {"second-direction": other}, load | {"component": ["north", 2]}, 2, 0.005, responses)
    seen = histories(both, 1)
    for index, (model, component) in enumerate([(YIELDING, 1), (YIELDING | other, "east")]):
        alone = histories(problem_of(model, load | {"component": component}, 2, 0.005, {"base": base}), 1)
        np.testing.assert_allclose(seen.value[:, index], alone.value[:, 0], atol=1e-10)
    length = np.maximum.accumulate(np.hypot(*seen.value[:, :2, 0].T))
    np.testing.assert_allclose(both.question.responses[2].limit.demand(seen.extremes)[:, 0], length, rtol=0.003)
    with pytest.raises(InputError, match="1 component here, but the model takes 2"):
        problem_of(CHAIN | {"second-direction": {}}, load | {"component": 1}, 2, 0.005, responses)


def test_the_two_directions_have_independent_noise(problem_of):
    responses = {str(way): {"quantity": "displacement", "dof": 3, "direction": way} for way in (1, 2)}
    problem = problem_of(CHAIN | {"second-direction": {}}, QUAKE | {"intensity": [0.4, 0.1]}, 1, 0.005, responses)
    ends = problem.analyser.analyse(problem.analyser.batch("test", range(2000)), np.array([200])).value[0]
    assert abs(np.corrcoef(ends)[0, 1]) < 4 / np.sqrt(2000)
    assert ends[0].std() / ends[1].std() == pytest.approx(2, rel=4 / np.sqrt(2000))


ROTATIONS = {
    "type": "matrices",
    "mass": [1e5, 1e4, 1e5, 1e4],
    "stiffness": (2.4e7 * np.array([[4, 0, -2, 3], [0, 12, -3, 3], [-2, -3, 2, -3], [3, 3, -3, 6]])).tolist(),
    "damping": {"ratio": 0.02},
    "influence": [1, 0, 1, 0],
}


def test_the_floors_of_matrices_are_stated_or_warned_of(problem_of):
    responses = {"s2": {"quantity": "drift", "dof": 3}, "any": {"quantity": "largest-drift"}}
    assert "model.floors" in problem_of(ROTATIONS, QUAKE, 1, 0.001, responses).notes[0]
    assert not problem_of(MATRICES, QUAKE, 1, 0.001, responses).notes
    problem = problem_of(ROTATIONS | {"floors": [1, 3]}, QUAKE, 1, 0.001, responses)
    rows = [problem.analyser.signal_matrix[list(one.signals), :4].tolist() for one in problem.question.responses]
    assert rows == [[[-1, 0, 1, 0]], [[1, 0, 0, 0], [-1, 0, 1, 0]]]
    assert not problem.notes


@pytest.mark.parametrize(
    ("model", "load", "response", "message"),
    [
        (ROTATIONS | {"floors": [1, 3]}, QUAKE, {"quantity": "drift", "dof": 2}, "not among model.floors"),
        (ROTATIONS | {"floors": [1, 5]}, QUAKE, {"quantity": "drift", "dof": 1}, "model.floors.*no dof 5"),
        (MATRICES | {"floors": [1, 3]}, QUAKE, {"quantity": "storey-shear", "storey": 2}, "all the mass"),
        (CHAIN, QUAKE, {"quantity": "drift", "storey": 4}, "no storey 4"),
        (CHAIN, QUAKE, {"quantity": "drift", "dof": 1, "direction": 2}, "add model.second-direction"),
        (CHAIN | {"second-direction": {}}, QUAKE, {"quantity": "drift", "dof": 1}, "add `direction`"),
        (CHAIN, WHITE | {"applied": "forces"}, FORCES["roof"], "no bound"),
        (CHAIN, QUAKE, {"quantity": "combination", "weights": [1, 0, 0, 1]}, "weights.*no number 4"),
        (CHAIN, QUAKE, {"quantity": "collapse"}, "add model.collapse"),
        (CHAIN, QUAKE, {"quantity": "output", "output": "n"}, "only an external or a samples model"),
        (CHAIN, QUAKE, {"quantity": "drift", "dof": 1, "thresholds": [0]}, "greater than 0"),
    ],
)
def test_a_quantity_that_the_model_cannot_give_is_refused(problem_of, model, load, response, message):
    with pytest.raises(InputError, match=message):
        problem_of(model, load, 1, 0.001, {"r": response})


def test_the_report_shows_the_modes_and_the_drift_profile(cli, write_case, tmp_path):
    model, roof = CHAIN | {"heights": [4, 3, 3], "stiffness": [900, 200, 400]}, {"roof": FORCES["roof"]}
    case = {"model": model, "excitation": QUAKE, "time": {"duration": 3, "step": 0.005}, "responses": roof}
    path = write_case(case | {"simulate": {"paths": 64}})
    assert cli("simulate", path, "--out", "out").status == cli("report", path, "--out", "out").status == 0
    assert all(words in (tmp_path / "out" / "report.html").read_text() for words in ("Drift profile", "period (s)"))
    found = open_results(path, tmp_path / "out").read("simulate", "profile")
    ratios = {"all": {"quantity": "largest-drift-ratio"}}
    analyser = build_problem(case_from_data(case | {"responses": ratios})).analyser
    seen = analyser.analyse(analyser.batch("test", range(1000)), np.array([600]))
    assert found["levels"].tolist() == [4, 7, 10]
    assert found["peaks"][0, :, 1] == pytest.approx(np.median(np.maximum(seen.high, -seen.low)[0], axis=1), rel=0.12)


def test_a_stand_in_gives_the_gauges_of_a_random_frame_with_p_delta_and_is_the_default_for_them(problem_of):
    model = YIELDING | {"unit": "m", "heights": 0.6, "p-delta": True, "collapse": {"drift": 0.04}}
    responses = {name: one | {"thresholds": [50]} for name, one in FORCES.items()}
    assert build_method(problem_of(model, FADING, 2, 0.005, responses)).scheme == "stand-in"
    assert build_method(problem_of(CHAIN, FADING, 2, 0.005, responses)).scheme == "splitting"

    model["mass"] = {"distribution": "lognormal", "mean": 2, "cov": 0.2}
    analyser = problem_of(model, FADING | {"intensity": 0.08}, 2.5, 0.005, responses).analyser
    first = Lessons.run(analyser, analyser.batch("test", range(24)), Work())
    chain = ChainFitter(first, analyser.floors.participation, Work()).first({})
    batch, end = analyser.batch("test", range(24, 88)), np.array([500])
    true, fitted = (one.analyse(batch, end) for one in (analyser, StandIn.of(analyser, chain)))
    fell = np.isfinite(true.collapsed)
    assert 3 < fell.sum() < 60
    assert (np.isfinite(fitted.collapsed) == fell).mean() > 0.9
    assert np.median(np.abs(fitted.high / true.high - 1)[0, :2, ~fell], axis=0).max() < 0.03
