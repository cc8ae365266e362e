"""State-space systems and structures given by their matrices."""

import numpy as np
import pytest
from scipy.linalg import solve_continuous_lyapunov

from drpdee_cli.errors import InputError
from drpdee_cli.models.integrator import evaluate

K = [[160, -70, 0], [-70, 110, -40], [0, -40, 40]]
MATRICES = {"type": "matrices", "mass": [2, 1.5, 1], "stiffness": K}
CHAIN = {"type": "chain", "dofs": 3, "mass": [2, 1.5, 1], "stiffness": [90, 70, 40]}
TUNED = {"type": "tuned-mass-damper", "mass": 0.2, "frequency": 3, "damping-ratio": 0.1}
SLAB = {"type": "base-isolator", "mass": 1, "period": 3, "damping-ratio": 0.1}
FORCES = {"type": "white-noise", "intensity": [1, 2, 3], "applied": "forces"}
PATTERN = {"type": "white-noise", "intensity": 1, "applied": "forces", "pattern": [1, -2, 3]}


def compiled_matrices(system):
    """A and B, read off the compiled rates."""
    unit = np.eye(system.size + system.load.forces)
    return np.split(evaluate(system, 0.0, unit[: system.size], unit[system.size :]), [system.size], axis=1)


@pytest.mark.parametrize("load", [None, FORCES, PATTERN])
def test_matrices_from_files_are_the_same_structure_as_the_chain(problem_of, tmp_path, load):
    np.savetxt(tmp_path / "k.csv", K, delimiter=",")
    np.savetxt(tmp_path / "m.txt", [[2, 1.5, 1]])
    damping = {"damping": {"ratio": 0.03, "modes": [1, 3], "dashpots": [0.1, 0.2, 0.3]}}
    from_files = problem_of({"type": "matrices", "mass": "m.txt", "stiffness": "k.csv"} | damping, load)
    chain = problem_of(CHAIN | damping, load)
    for found in (
        from_files.structure.linear(),
        chain.structure.linear(),
        compiled_matrices(from_files.analyser.system()),
    ):
        for matrix, wanted in zip(found, compiled_matrices(chain.analyser.system()), strict=True):
            np.testing.assert_allclose(matrix, wanted, atol=1e-11)


def test_a_chain_with_linear_devices_has_exact_matrices(problem_of):
    devices = {"tuned": TUNED, "slab": SLAB, "oil": {"type": "viscous-damper", "coefficient": 2}}
    problem = problem_of(CHAIN | {"devices": devices, "damping": {"ratio": 0.02}})
    for matrix, wanted in zip(problem.structure.linear(), compiled_matrices(problem.analyser.system()), strict=True):
        np.testing.assert_allclose(matrix, wanted, atol=1e-11)


@pytest.mark.parametrize(
    "change",
    [
        {"spring": {"law": "cubic", "alpha": 1}},
        {"barriers": [{"dof": 1, "gap": 1, "stiffness": 1, "exponent": 1}]},
        {"devices": {"fluid": {"type": "viscous-damper", "coefficient": 2, "exponent": 0.5}}},
    ],
)
def test_other_chains_have_no_exact_matrices(problem_of, change):
    assert problem_of(CHAIN | change).structure.linear() is None


def test_factors_and_entries_may_be_random(problem_of):
    spread = {"distribution": "uniform", "low": 0.5, "high": 2}
    model = MATRICES | {"damping-matrix": [1, 2, 3], "damping": {"ratio": 0.05}}
    problem = problem_of(model | {"factors": {"mass": spread, "damping": spread, "stiffness": spread}})
    scaled = {"mass": [4, 3, 2], "damping-matrix": [0.5, 1, 1.5], "stiffness": (1.5 * np.array(K)).tolist()}
    found = compiled_matrices(problem.analyser.system(np.array([[2, 0.5, 1.5]])))
    np.testing.assert_allclose(found[0], problem_of(model | scaled).structure.linear()[0], atol=1e-11)

    system = problem_of({"type": "linear", "matrix": [[-1, spread], [0, -2]], "input": 1}).analyser.system(
        np.array([[5.0], [7]])
    )
    np.testing.assert_allclose(evaluate(system, 0.0, np.ones((2, 2)), np.zeros((1, 1))), [[4, 6], [-2, -2]])


def test_a_state_space_system_reaches_its_exact_variance(problem_of):
    matrix, gain = np.array([[-1.0, 2], [-1, -2]]), np.array([[1, 0.5], [0, 2]])
    model = {"type": "linear", "matrix": matrix.tolist(), "input": gain.tolist()}
    problem = problem_of(model, {"type": "white-noise", "intensity": [0.5, 2]}, duration=5)
    ends = problem.analyser.analyse(
        problem.analyser.batch("test", range(20_000)), np.array([problem.analyser.steps])
    ).value
    exact = solve_continuous_lyapunov(matrix, -gain * [0.5, 2] @ gain.T)[0, 0]
    assert ends.var() == pytest.approx(exact, rel=4 * np.sqrt(2 / 20_000))


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (MATRICES | {"stiffness": np.triu(K).tolist()}, "model.stiffness.*not symmetric"),
        (MATRICES | {"mass": [1, -1, 1]}, "model.mass.*not positive definite"),
        (MATRICES | {"mass": [1, 1]}, "model.mass.*2 rows"),
        (MATRICES | {"initial": {"velocity": [1, 2]}}, "model.initial.velocity.*2 values"),
        (MATRICES | {"damping": {"ratio": 0.05, "modes": [1, 4]}}, "model.damping.modes"),
        ({"type": "linear", "matrix": [[1, 2], [3]], "input": 1}, "model.matrix.*differ in length"),
        ({"type": "linear", "matrix": [[1, 2, 3], [4, 5, 6]], "input": 1}, "model.matrix.*square"),
        ({"type": "linear", "matrix": [-1, -2], "input": [1, 2, 3]}, "model.input.*3 rows"),
    ],
)
def test_matrices_that_do_not_fit_are_refused(problem_of, model, message):
    with pytest.raises(InputError, match=message):
        problem_of(model)
