"""Finite-element matrices: sparse, stiff, and with dofs that have no mass."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy import io, sparse
from scipy.linalg import expm

from drpdee_cli.errors import InputError
from drpdee_cli.models.linear import dense
from drpdee_cli.models.modal import exact_step

BEAM = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "cantilever.py"))
QUAKE = BEAM["QUAKE"]


def moments(problem):
    return problem.analyser.gaussian_moments(np.array([problem.analyser.steps]))[:, 0]


@pytest.mark.parametrize("coupled", [False, True])
def test_the_step_is_exact_however_stiff_or_damped(coupled):
    frequency, ratio = np.array([3, 40, 40, 900, 2e4]), np.array([0, 0.05, 1, 3, 50])
    inertia, damping, load = frequency**-2.0, np.diag(2 * ratio / frequency), np.arange(1, 6.0)[:, None]
    damping[1, 2] = damping[2, 1] = 1e-3 * coupled
    whole = np.zeros((11, 11))
    whole[:5, 5:10], whole[5:10] = np.eye(5), np.hstack([-np.eye(5), -damping, load]) / inertia[:, None]
    blocks = exact_step(inertia[None], (damping if coupled else damping.diagonal())[None], load[None], 0.01)
    found = 0.01 * np.hstack(dense(blocks, 10, 1)) + np.eye(10, 11)
    np.testing.assert_allclose(found, expm(0.01 * whole)[:10], rtol=1e-6, atol=1e-7)


@pytest.mark.parametrize("lumped", [False, True], ids=["consistent", "massless rotations"])
def test_a_cantilever_of_500_dofs_has_the_exact_standard_deviations(problem_of, tmp_path, lumped):
    model = BEAM["write_beam"](tmp_path, 250, lumped)
    problem = problem_of(model, QUAKE, 15, 0.005, BEAM["responses"](250))
    assert moments(problem)[1] == pytest.approx(BEAM["exact_stds"](250, lumped), rel=0.01)
    assert problem.structure.size < 40
    assert not problem.notes
    assert problem.overview()["modes"]["periods"][0] == pytest.approx(BEAM["PERIOD"], rel=1e-3)


def test_the_static_correction_mends_too_few_modes_and_the_error_is_stated(problem_of, tmp_path):
    model, responses = BEAM["write_beam"](tmp_path, 40) | {"modes": 1}, BEAM["responses"](40)
    steady = {"type": "none", "mean": 1}
    problem = problem_of(model | {"damping": {"ratio": 0.5}}, steady, 8, 0.01, responses)
    tip, _, base = problem.analyser.analyse(problem.analyser.batch("test", range(1)), np.array([800])).value[0, :, 0]
    weight = BEAM["DENSITY"] * BEAM["LENGTH"]
    assert tip == pytest.approx(-weight * BEAM["LENGTH"] ** 3 / (8 * BEAM["RIGIDITY"]), rel=1e-4)
    assert base == pytest.approx(-weight, rel=1 / 40)  # the support takes the lowest element's share itself

    problem = problem_of(model, QUAKE, 15, 0.005, responses)
    missed = np.abs(moments(problem)[1] / BEAM["exact_stds"](40) - 1).max()
    assert 0.01 < missed < problem.overview()["reduction"]["error"]
    assert "Raise model.modes" in problem.notes[0]


def test_a_long_sparse_chain_has_the_modes_of_a_shear_beam(problem_of, tmp_path):
    n = 5000
    stiffness = sparse.diags_array(
        [np.append(np.full(n - 1, 2.0), 1), -np.ones(n - 1), -np.ones(n - 1)], offsets=[0, 1, -1]
    )
    sparse.save_npz(tmp_path / "k.npz", sparse.csr_array(stiffness * (4 * n + 2.0) ** 2))
    model = {"type": "matrices", "mass": 1, "stiffness": "k.npz", "damping": {"ratio": 0.05}}
    modes = problem_of(model, QUAKE, 2, 0.01, {"x": {"quantity": "displacement", "dof": n}}).overview()["modes"]
    assert modes["periods"][:3] == pytest.approx([1, 1 / 3, 1 / 5], rel=1e-5)
    assert np.ravel(modes["mass"])[:2] == pytest.approx(8 / np.pi**2 / np.array([1, 9]), rel=1e-3)


def test_random_factors_a_damper_and_a_start_act_as_in_the_whole_model(problem_of):
    spread = {"distribution": "uniform", "low": 0.5, "high": 2}
    model = {"type": "matrices", "mass": [2, 1.5, 1], "stiffness": [[160, -70, 0], [-70, 110, -40], [0, -40, 40]]}
    model |= {"damping-matrix": [4, 0, 0], "damping": {"ratio": 0.02}, "initial": {"displacement": [0, 0, 0.01]}}
    model["factors"] = dict.fromkeys(("mass", "damping", "stiffness"), spread)
    responses = {quantity: {"quantity": quantity, "dof": 2} for quantity in ("state", "acceleration", "storey-shear")}
    whole, modal = (problem_of(model | more, QUAKE, 1, 0.001, responses).analyser for more in ({}, {"modes": 3}))
    first, second = (one.analyse(one.batch("test", range(3)), np.arange(0, 1001, 50)).value for one in (whole, modal))
    assert (np.abs(first - second).max(axis=(0, 2)) < 1e-3 * np.abs(first).max(axis=(0, 2))).all()


def test_matrices_that_have_no_modes_are_refused(problem_of, tmp_path):
    model = BEAM["write_beam"](tmp_path, 250)
    with pytest.raises(InputError, match="a force of its own on each dof"):
        problem_of(model | {"modes": 5}, QUAKE | {"applied": "forces"})
    free = sparse.diags_array([[1.0, *[2.0] * 498, 1.0], -np.ones(499), -np.ones(499)], offsets=[0, 1, -1])
    for matrix, message in ((free, "not positive definite.*supports"), (sparse.triu(free), "not symmetric")):
        io.mmwrite(tmp_path / "stiffness.mtx", matrix)
        with pytest.raises(InputError, match=f"model.stiffness.*{message}"):
            problem_of(model)
