"""The compiled chain against its equations, written again in plain NumPy, and against known motions."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from drpdee_cli.errors import InputError
from drpdee_cli.models.integrator import advance, evaluate

MASS, STIFFNESS = np.array([[2.0], [1.5], [1.0]]), np.array([[90.0], [70.0], [40.0]])
FRAME = {"type": "chain", "dofs": 3, "mass": MASS.ravel().tolist(), "stiffness": STIFFNESS.ravel().tolist()}
DEGRADING = {"law": "bouc-wen", "alpha": 0.1, "beta": 3, "gamma": 2, "degradation": {"strength": 4, "stiffness": 6}}
PINCHED = DEGRADING | {"pinching": {"zeta": 0.8, "p": 9, "q": 0.25, "psi": 0.2, "d_psi": 0.5, "lambda": 0.4}}
FREE = {"type": "none"}


def bouc_wen(spring, d, rate, z, e):
    a, n, beta, gamma = spring.get("A", 1), spring.get("n", 1), spring["beta"], spring["gamma"]
    loss = spring.get("degradation", {"strength": 0, "stiffness": 0})
    nu, eta, h = 1 + loss["strength"] * e, 1 + loss["stiffness"] * e, 1.0
    if pinch := spring.get("pinching"):
        zeta1 = pinch["zeta"] * (1 - np.exp(-pinch["p"] * e))
        zeta2 = (pinch["psi"] + pinch["d_psi"] * e) * (pinch["lambda"] + zeta1)
        ultimate = (a / (nu * (beta + gamma))) ** (1 / n)
        h = 1 - zeta1 * np.exp(-((z * np.sign(rate) - pinch["q"] * ultimate) ** 2) / zeta2**2)
    flow = a * rate - nu * (beta * abs(rate) * abs(z) ** (n - 1) * z + gamma * rate * abs(z) ** n)
    return spring["alpha"] * d + (1 - spring["alpha"]) * z, [h * flow / eta, z * rate]


def twin(spring, state, ground):
    """The rates of FRAME with damping 0.3 M + 0.01 K."""
    x, v, *internal = np.split(state, len(state) // 3)
    d, rate = np.diff(x, axis=0, prepend=0), np.diff(v, axis=0, prepend=0)
    if spring["law"] == "bouc-wen":
        force, own = bouc_wen(spring, d, rate, *internal)
    elif spring["law"] == "bilinear":
        force, own = spring["hardening"] * d + (1 - spring["hardening"]) * internal[0], [rate]
    else:
        force, own = d + np.reshape(spring.get("alpha", 0), (-1, 1)) * d**3, []
    shear = STIFFNESS * (force + 0.01 * rate)
    return np.concatenate([v, np.diff(shear, axis=0, append=0) / MASS - 0.3 * v - ground, *own])


@pytest.mark.parametrize(
    "spring",
    [
        {"law": "linear"},
        {"law": "cubic", "alpha": [1, -2, 3]},
        {"law": "bilinear", "hardening": 0.2, "yield": 0.1},
        {"law": "bouc-wen", "alpha": 0.1, "beta": 3, "gamma": -1},
        DEGRADING,
        PINCHED,
        DEGRADING | {"n": 2},
        PINCHED | {"A": 1.3, "n": 1.7},
    ],
)
def test_each_law_matches_its_twin(problem_of, spring):
    system = problem_of(FRAME | {"spring": spring, "damping": {"mass": 0.3, "stiffness": 0.01}}).analyser.system()
    rng = np.random.default_rng(0)
    state, ground = 0.2 * rng.standard_normal((system.size, 37)), rng.standard_normal((1, 37))
    state[9:] = abs(state[9:])
    np.testing.assert_allclose(evaluate(system, 0.0, state, ground), twin(spring, state, ground), atol=1e-9)


def test_attachments_match_their_twin(problem_of):
    devices = {
        "a-slab": {"type": "base-isolator", "mass": 3, "stiffness": 50, "damping": 2, "yield": 0.1, "hardening": 0.2},
        "b-tuned": {"type": "tuned-mass-damper", "dof": 2, "mass": 0.5, "stiffness": 8, "damping": 0.7},
        "fluid": {"type": "viscous-damper", "storeys": [1, 3], "coefficient": [4, 5], "exponent": 0.4},
        "oil": {"type": "viscous-damper", "storeys": [2], "coefficient": 6},
    }
    barriers = [
        {"dof": 3, "gap": 0.1, "stiffness": 70},
        {"dof": 1, "gap": 0.05, "stiffness": 30, "exponent": 2, "side": "lower"},
    ]
    system = problem_of(FRAME | {"devices": devices, "barriers": barriers, "damping": {"mass": 0.3}}).analyser.system()
    state = 0.3 * np.random.default_rng(0).standard_normal((11, 50))
    x, v, (slab, slab_rate, tuned, tuned_rate, z) = state[:3], state[3:6], state[6:]
    d, rate = np.diff(x, axis=0, prepend=slab[None]), np.diff(v, axis=0, prepend=slab_rate[None])
    stiffest = 0.5 / 0.01 / np.array([[1 / 3 + 1 / 2], [1], [1 / 1.5 + 1]])
    fluid = np.sign(rate) * np.minimum([[4], [0], [5]] * abs(rate) ** 0.4, stiffest * abs(rate))
    shear = STIFFNESS * d + fluid + [[0], [6], [0]] * rate
    drag, pull = 0.3 * MASS * (v - slab_rate), 8 * (tuned - x[1]) + 0.7 * (tuned_rate - v[1])
    force = np.diff(shear, axis=0, append=0) - drag
    force += [30 * (-x[0] - 0.05).clip(0) ** 2, pull, -70 * np.sign(x[2]) * (abs(x[2]) - 0.1).clip(0) ** 1.5]
    on_slab = shear[0] + drag.sum(axis=0) - 50 * (0.2 * slab + 0.8 * z) - 2 * slab_rate
    wanted = [*v, *(force / MASS - 2), slab_rate, on_slab / 3 - 2, tuned_rate, -pull / 0.5 - 2, slab_rate]
    np.testing.assert_allclose(evaluate(system, 0.0, state, np.full((1, 1), 2.0)), wanted, atol=1e-9)


def end_state(problem, paths=1, noise=None):
    system, keys = problem.analyser.system(), problem.analyser.batch("test", range(paths)).keys
    state = system.start(keys)
    advance(system, state, keys, 0, np.array([problem.analyser.steps]), noise)
    return state


def test_free_vibration_converges_at_second_order(problem_of):
    spring = {"law": "cubic", "alpha": [1, 2, 3]}
    model = FRAME | {"spring": spring, "damping": {"mass": 0.3, "stiffness": 0.01}}
    model |= {"initial": {"displacement": [0.1, 0.3, 0.2], "velocity": 1}}
    start = [0.1, 0.3, 0.2, 1, 1, 1]
    exact = solve_ivp(lambda t, y: twin(spring, y, 0), (0, 1), start, vectorized=True, rtol=1e-11, atol=1e-12).y[:, -1:]
    errors = [np.linalg.norm(end_state(problem_of(model, FREE, step=step)) - exact) for step in (0.004, 0.002, 0.001)]
    np.testing.assert_allclose(np.log2(np.divide(errors[:-1], errors[1:])), 2, atol=0.05)


def test_paths_under_white_noise_converge_at_first_order(problem_of):
    model = FRAME | {"spring": {"law": "cubic", "alpha": 2}, "damping": {"ratio": 0.1}}
    fine = np.random.default_rng(0).standard_normal((8192, 1, 400))

    def ends(steps):
        coarse = fine.reshape(steps, -1, 1, 400).sum(axis=1) * np.sqrt(steps / len(fine))
        return end_state(problem_of(model, step=1 / steps), 400, coarse)

    errors = [np.linalg.norm(ends(steps) - ends(8192)) for steps in (512, 1024)]
    assert np.log2(errors[0] / errors[1]) == pytest.approx(1, abs=0.2)  # each norm has a standard error of 3.5%


def test_a_bilinear_spring_dissipates_what_it_should(problem_of):
    """A mass thrown with energy 2 at a perfectly plastic spring of strength 1 stores 1/4 and slides for the rest."""
    model = {"type": "chain", "dofs": 1, "mass": 1, "stiffness": 2, "initial": {"velocity": 2}}
    model |= {"spring": {"law": "bilinear", "hardening": 0, "yield": 0.5}}
    watched = {"set": {"quantity": "plastic-deformation", "dof": 1}}
    problem = problem_of(model, FREE, duration=5, step=0.001, responses=watched)
    assert (problem.analyser.signal_matrix @ end_state(problem)).item() == pytest.approx(1.75, rel=1e-4)


def test_bearings_yield_like_a_storey(problem_of):
    law = {"hardening": 0.2, "yield": 0.05}
    slab = {"type": "base-isolator", "mass": 2, "stiffness": 90, **law}
    isolated = {"type": "chain", "dofs": 2, "mass": [1.5, 1], "stiffness": [70, 40], "devices": {"slab": slab}}
    storeys = FRAME | {"spring": {"law": "bilinear", "hardening": [0.2, 1, 1], "yield": 0.05}}
    found, wanted = end_state(problem_of(isolated), 20), end_state(problem_of(storeys), 20)
    assert abs(wanted[0] - wanted[6]).max() > 0.05
    np.testing.assert_allclose(found[[4, 0, 1, 6]], wanted[[0, 1, 2, 6]], atol=1e-10)


def test_an_initial_drift_starts_on_the_loading_curve(problem_of):
    model = FRAME | {"initial": {"displacement": [0.3, 0.25, 0.25]}}
    smooth = problem_of(model | {"spring": {"law": "bouc-wen", "alpha": 0.1, "beta": 3, "gamma": 2}})
    sharp = problem_of(model | {"spring": {"law": "bilinear", "hardening": 0.2, "yield": 0.1}})
    drifts = np.array([0.3, -0.05, 0])
    curve = np.sign(drifts) * (1 - np.exp(-5 * abs(drifts))) / 5
    np.testing.assert_allclose(smooth.analyser.system().model.initial[6:9, 0], curve, atol=1e-6)
    np.testing.assert_allclose(sharp.analyser.system().model.initial[6:9, 0], [0.1, -0.05, 0], atol=1e-12)


def test_each_path_has_the_damping_ratio_in_its_own_modes(problem_of):
    random = {"distribution": "lognormal", "mean": [90, 70, 40], "cov": 0.3}
    problem = problem_of(FRAME | {"stiffness": random, "damping": {"ratio": 0.04, "modes": [1, 3]}})
    for values in problem.analyser.values(problem.analyser.batch("test", range(3))):
        system = problem.analyser.system(values[None])
        poles = np.linalg.eigvals(evaluate(system, 0.0, np.eye(6), np.zeros((1, 1))))
        poles = poles[np.argsort(abs(poles))][[0, 4]]
        np.testing.assert_allclose(-poles.real / abs(poles), 0.04)


def test_ratios_of_devices_refer_to_the_structure(problem_of):
    tuned = {"type": "tuned-mass-damper", "mass-ratio": 0.1, "frequency-ratio": 0.9, "damping-ratio": 0.15}
    slab = {"type": "base-isolator", "mass": 1, "period": np.pi, "damping-ratio": 0.2, "yield": 1, "hardening": 0.1}
    model = {"type": "chain", "dofs": 1, "mass": 4, "stiffness": 100, "devices": {"a": tuned, "b": slab}}
    chain = problem_of(model).structure.mean
    np.testing.assert_allclose(chain.mass.ravel(), [4, 0.4, 1])
    np.testing.assert_allclose(np.ravel(chain.links[0].numbers), [0.4 * 4.5**2, 2 * 0.15 * 0.4 * 4.5])
    np.testing.assert_allclose(np.ravel(chain.links[1].numbers), [5 * 2**2 / 0.1, 2 * 0.2 * 5 * 2, 0.1])


def test_a_draw_that_never_yields_is_refused(problem_of):
    spring = DEGRADING | {"gamma": {"distribution": "normal", "mean": 0, "std": 2}}
    problem = problem_of(FRAME | {"spring": spring})
    with pytest.raises(InputError, match=r"model.spring.gamma: a draw has beta \+ gamma = -"):
        problem.analyser.system(problem.analyser.values(problem.analyser.batch("test", range(200))))
