"""A chain of bilinear springs in OpenSees against the built-in one, under the same loads.

python benchmarks/opensees_chain.py [--paths 10]
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np

from drpdee_cli.assembly import build_problem
from drpdee_cli.case.loader import case_from_data
from drpdee_cli.compute.work import Work
from drpdee_cli.external.kinematics import midpoints
from drpdee_cli.external.loads import at_step_ends
from drpdee_cli.probability.streams import normals
from drpdee_cli.sampling.recording import Recording

DOFS, MASS, STIFFNESS, YIELD, HARDENING, DAMPING = 5, 2.6e5, 8.5e7, 0.01, 0.1, {"mass": 0.35, "stiffness": 0.005}
BUILT_IN = {
    "type": "chain",
    "mass": MASS,
    "stiffness": STIFFNESS,
    "spring": {"law": "bilinear", "hardening": HARDENING, "yield": YIELD},
    "damping": DAMPING,
}
OPENSEES = {
    "type": "external",
    "command": ["{{python}}", "chain.py"],
    "parameters": {"dofs": DOFS, "mass": MASS, "stiffness": STIFFNESS, "yield": YIELD, "hardening": HARDENING}
    | {f"{name}_damping": value for name, value in DAMPING.items()},
    "displacement": "disp.out",
    "velocity": "vel.out",
}
LOADS = {
    "white-noise": {"type": "white-noise", "intensity": 0.02},
    "smoothed white noise": {"type": "white-noise", "intensity": 0.02},
    "kanai-tajimi": {"type": "kanai-tajimi", "intensity": 0.02, "frequency": 15.6, "damping": 0.6},
}


def histories(model: dict, load: str, paths: int):
    """The displacement and velocity of every mass at every step."""
    data = {
        "model": model | {"dofs": DOFS},
        "excitation": LOADS[load],
        "time": {"duration": 10, "step": 0.002},
        "responses": {f"x{dof}": {"quantity": "displacement", "dof": dof} for dof in range(1, DOFS + 1)},
    }
    problem = build_problem(case_from_data(data, folder=Path(__file__).parent / "opensees"))
    batch = problem.analyser.batch("simulate", range(paths))
    if load.startswith("smoothed") and model is BUILT_IN:
        # A solver draws straight lines through the noise, where the built-in model holds it constant over each step.
        # That shows in the velocities. This gives the built-in model the solver's very load.
        noise = midpoints(at_step_ends(normals(batch.keys, problem.analyser.steps, 1)[:, 0]))
        batch = replace(batch, noise=noise[:, None])
    with (work := Work()).resources:
        problem.prepare(work)
        return Recording(np.arange(problem.analyser.steps + 1)).run(problem.analyser, batch)


def compare(load: str, paths: int) -> dict[str, float]:
    """The relative RMS difference of the worst history, and how far the first storey goes beyond yield."""
    own, theirs = histories(BUILT_IN, load, paths), histories(OPENSEES, load, paths)
    found = {"ductility": float(np.abs(own.value[:, 0]).max() / YIELD)}
    for name, field in (("displacement", "value"), ("velocity", "rate")):
        one, other = getattr(own, field), getattr(theirs, field)
        found[name] = float((np.linalg.norm(one - other, axis=0) / np.linalg.norm(one, axis=0)).max())
    return found


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--paths", type=int, default=10)
    count = parser.parse_args().paths
    for name in LOADS:
        print(
            name,
            "displacement {displacement:.2%}, velocity {velocity:.2%}, ductility {ductility:.1f}".format(
                **compare(name, count)
            ),
        )
