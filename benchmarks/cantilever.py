"""A cantilever from its finite-element matrices: the error of its standard deviations, its cost, and its memory.

    python benchmarks/cantilever.py

The exact figures are integrals of the whole model's frequency response, with no modes and no time step.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import yaml
from scipy import io, sparse
from scipy.sparse.linalg import spsolve

LENGTH, DENSITY, RIGIDITY = 40.0, 2e4, 2e11  # m, kg/m and N m2: a concrete core
PERIOD = 2 * np.pi / (1.87510407**2 * np.sqrt(RIGIDITY / (DENSITY * LENGTH**4)))
RAYLEIGH = {"mass": 0.6, "stiffness": 0.002}  # 5% in the first two modes, nearly
QUAKE = {"type": "kanai-tajimi", "intensity": 0.012, "frequency": 15.6, "damping": 0.6}
ROOT = Path(__file__).resolve().parents[1]


def beam(elements, lumped=False):
    """M and K of Euler-Bernoulli elements, each node with a displacement and then a rotation, and the influence."""
    h = LENGTH / elements
    arms = np.outer([1, h, 1, h], [1, h, 1, h])
    stiffness = RIGIDITY / h**3 * arms * [[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]]
    mass = DENSITY * h / 420 * arms * [[156, 22, 54, -13], [22, 4, 13, -3], [54, 13, 156, -22], [-13, -3, -22, 4]]
    mass = DENSITY * h / 2 * np.diag([1.0, 0, 1, 0]) if lumped else mass
    dofs = 2 * np.arange(elements)[:, None] + np.arange(4)
    places = np.repeat(dofs, 4, axis=1).ravel(), np.tile(dofs, 4).ravel()
    whole = [sparse.csc_array((np.tile(one.ravel(), elements), places))[2:, 2:] for one in (mass, stiffness)]
    return *whole, np.tile([1.0, 0.0], elements)


def plate(columns, rows):
    """The same of a shear wall's grid of springs and masses, which stays well conditioned however fine it is."""
    up = sparse.diags_array([[*[2.0] * (rows - 1), 1.0], -np.ones(rows - 1), -np.ones(rows - 1)], offsets=[0, 1, -1])
    ties = -np.ones(columns - 1)
    across = sparse.diags_array([[1.0, *[2.0] * (columns - 2), 1.0], ties, ties], offsets=[0, 1, -1])
    masses = np.random.default_rng(0).uniform(20, 60, rows * columns)
    return sparse.diags_array(masses), 40 * (4 * rows / PERIOD) ** 2 * sparse.kronsum(across, up), np.ones(len(masses))


def write_model(folder, mass, stiffness, influence):
    """Write the three files, and return the case's model."""
    io.mmwrite(folder / "mass.mtx", sparse.coo_array(mass))
    io.mmwrite(folder / "stiffness.mtx", sparse.coo_array(stiffness))
    np.savetxt(folder / "influence.txt", influence)
    files = {"mass": "mass.mtx", "stiffness": "stiffness.mtx", "influence": "influence.txt"}
    return {"type": "matrices", "unit": "m", **files, "damping": RAYLEIGH}


def write_beam(folder, elements, lumped=False):
    """The cantilever's model."""
    return write_model(folder, *beam(elements, lumped))


def responses(elements):
    """The tip's displacement and absolute acceleration, and the base shear."""
    tip = {"dof": 2 * elements - 1}
    return {
        "tip": {"quantity": "displacement", **tip},
        "shaking": {"quantity": "acceleration", **tip},
        "base": {"quantity": "base-shear"},
    }


def exact_stds(elements, lumped=False):
    """The stationary standard deviations of those."""
    mass, stiffness, influence = beam(elements, lumped)
    omega, inertial, squares = np.geomspace(0.02, 3000, 900), mass @ influence, []
    for s in 1j * omega:
        viscous, heavy = 1 + s * RAYLEIGH["stiffness"], s**2 + s * RAYLEIGH["mass"]
        x = spsolve(viscous * stiffness + heavy * mass, -inertial + 0j)
        soil = QUAKE["frequency"] ** 2 + 2 * QUAKE["damping"] * QUAKE["frequency"] * s
        shear = -inertial @ (influence + heavy * x)
        squares.append(np.abs(np.array([x[-2], s**2 * x[-2] + 1, shear]) * soil / (s**2 + soil)) ** 2)
    return np.sqrt(QUAKE["intensity"] / np.pi * np.trapezoid(squares, omega, axis=0))


def run(case, out):
    """The summary, CPU seconds and peak megabytes of simulate, identify, solve and the report."""
    command = [sys.executable, "-m", "drpdee_cli", "run", case, "--out", out, "--set", "mcs=null", "--force"]
    with subprocess.Popen([*command, "--workers", "1", "--json", "--quiet"], stdout=subprocess.PIPE) as process:
        summary = json.loads(process.stdout.read())
        usage = os.wait4(process.pid, 0)[2]
    return summary, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def main():
    """Print the three figures."""
    with tempfile.TemporaryDirectory() as name:
        folder, exact = Path(name), exact_stds(250)
        asked = {
            key: one | {"thresholds": (std * np.array([3, 4, 5])).tolist()}
            for (key, one), std in zip(responses(250).items(), exact, strict=True)
        }
        case = {"excitation": QUAKE, "time": {"duration": 10, "step": 0.005}, "simulate": {"paths": 800}}
        (folder / "beam.yaml").write_text(yaml.safe_dump(case | {"model": write_beam(folder, 250), "responses": asked}))
        cases = {"beam": folder / "beam.yaml", "frame": ROOT / "configs" / "frame10-earthquake.yaml"}
        found = {
            key: min((run(path, folder / key) for _ in range(2)), key=lambda one: one[1]) for key, path in cases.items()
        }
        for key, std in zip(asked, exact, strict=True):
            print(
                f"500 dofs, {key}: standard deviation {found['beam'][0]['solve'][key]['std'][0] / std:.4f} of the exact"
            )
        print(f"CPU time: {found['beam'][1]:.1f} s, against {found['frame'][1]:.1f} s for frame10-earthquake")
        top = {"top": {"quantity": "displacement", "dof": 20_000, "thresholds": [0.05]}}
        large = case | {
            "model": write_model(folder, *plate(100, 200)),
            "responses": top | {"base": {"quantity": "base-shear"}},
        }
        (folder / "large.yaml").write_text(yaml.safe_dump(large))
        _, seconds, megabytes = run(folder / "large.yaml", folder / "large")
        print(f"20,000 dofs: {seconds:.1f} s of CPU time, {megabytes:.0f} MB")


if __name__ == "__main__":
    main()
