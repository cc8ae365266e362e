"""Whether a change leaves every number as it was: the stored arrays, summaries and warnings of all the examples.

    python benchmarks/same_numbers.py record CHECKOUT FOLDER [NAME ...]   run them with the code of that checkout
    python benchmarks/same_numbers.py compare BEFORE AFTER                list what differs by more than 1e-9

The variants reach the schemes, events and stages that no example uses as it stands.
"""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np

TOLERANCE = 1e-9
SYSTEMS = (
    "failures={either: {any-of: [{response: roof, threshold: 0.1}, {response: base, threshold: 0.06}]}, "
    "both: {all-of: [{response: roof, threshold: 0.1}, {response: base, threshold: 0.05}]}, "
    "weak: {response: roof, threshold: {distribution: lognormal, mean: 0.14, cov: 0.15}}}"
)
SMALL = [
    "model={type: chain, dofs: 2, mass: 1.0e5, stiffness: 1.0e7, damping: {ratio: 0.05}, "
    "spring: {law: bilinear, hardening: 0.3, yield: 0.03}}",
    "responses.base={quantity: drift, dof: 1, thresholds: [0.05, 0.08], side: lower}",
    "responses.any={quantity: largest-drift, thresholds: [0.05, 0.08, 0.3]}",
    "responses.last={quantity: velocity, dof: 2, thresholds: [0.2, 0.4], side: upper, failure: at-end}",
    SYSTEMS,
]
RANDOM = [*SMALL, "model.stiffness={distribution: lognormal, mean: [1.0e7, 1.0e7], cov: 0.1}"]
DESIGN = (
    "optimize={variables: {model.stiffness: {low: 3.0e6, high: 6.0e7}}, minimize: {sum: model.stiffness}, "
    "constraints: [{response: any, threshold: 0.05, pf: 0.01}, {response: both, pf: 0.01}], runs: 5000}"
)
VARIANTS = {
    "split": ("external", [*SMALL, "mcs={paths: 3000}", "sensitivity={}"]),
    "split-twice": ("external", [*SMALL, "simulate.paths=2400", "mcs={paths: 600, method: splitting}"]),
    "split-random": ("external", [*RANDOM, "simulate.sampling=splitting", "sensitivity={}"]),
    "tilted": ("external", [*RANDOM, "sensitivity={}"]),
    "plain": ("external", [*RANDOM, "simulate.sampling=plain", "solve.correct=false", "sensitivity.method=resample"]),
    "amplified": ("external", [*SMALL, "simulate.sampling=amplified"]),
    "points": ("external", [*RANDOM, "method=gdee", "gdee.solver.first-passage=absorbing", "sensitivity={}"]),
    "design": ("external", [*SMALL, DESIGN]),
    "closed-form": ("ou20", ["identify={estimator: closed-form}"]),
    "outside-points": ("external", ["method=gdee", "simulate.paths=32", "mcs={paths: 16}"]),
    "outside-replay": ("external", ["simulate.paths=112", "sensitivity={parameters: [model.parameters.hardening]}"]),
    "differences": ("samples", ["model.acceleration=null", "mcs={}"]),
    "sweep": ("plastic-centred", ["control-variate={paths: 4000, sweep: [0.1, 0.4], tolerance: 0.1}"]),
}


def record(checkout, folder, names):
    examples = {path.stem: (path.stem, []) for path in sorted((checkout / "configs").glob("*.yaml"))}
    environment = os.environ | {"PYTHONPATH": str(checkout)}
    for name, (example, settings) in (VARIANTS | examples).items():
        if names and name not in names:
            continue
        here = folder / name
        # An outside solver's finished analyses stay, since running them again would show nothing.
        shutil.rmtree(here / "run" / "parts", ignore_errors=True)
        here.mkdir(parents=True, exist_ok=True)
        run = ["run", f"{example}.yaml", "--out=run", "--force", *(f"--set={setting}" for setting in settings)]
        for arguments in (["new", example, "--force"], run):
            command = [sys.executable, "-m", "drpdee_cli", *arguments]
            done = subprocess.run(command, cwd=here, env=environment, capture_output=True, text=True)
        print(name, "ran" if done.returncode == 0 else f"FAILED: {done.stderr[-600:]}", flush=True)


def stored(run):
    """Every array, single value and warning of a run directory, and every entry of its summary, by name."""
    found = {}

    def visit(name, item):
        found.update({f"{name}@{key}": value for key, value in item.attrs.items() if key != "description"})
        if isinstance(item, h5py.Dataset):
            found[name] = item[()]

    def flatten(name, value):
        if isinstance(value, list) and value and isinstance(value[0], dict):
            value = dict(enumerate(value))
        if not isinstance(value, dict):
            found[name] = value
        for key, inner in value.items() if isinstance(value, dict) else ():
            flatten(f"{name}/{key}", inner)

    for path in run.glob("*.h5"):
        if path.stem not in ("store", "report"):
            with h5py.File(path) as file:
                file.visititems(visit)
                found[f"{path.stem} warnings"] = file.attrs["warnings"]
    flatten("summary", json.loads((run / "summary.json").read_text()) | {"seconds": 0})
    return found


def same(before, after):
    try:
        before, after = np.array(before, float), np.array(after, float)
    except (TypeError, ValueError):
        return np.array_equal(np.array(before, object), np.array(after, object))
    scale = np.abs(before[np.isfinite(before)]).max(initial=0.0)
    # Rounding in a sum leaves an error in proportion to its largest term.
    return before.shape == after.shape and np.allclose(after, before, TOLERANCE, 1e-15 * scale, equal_nan=True)


def compare(before, after):
    differing = 0
    for run in sorted(after.glob("*/run")):
        old, new = stored(before / run.parent.name / "run"), stored(run)
        changed = [key for key in old if key not in new or not same(old[key], new[key])]
        differing += bool(changed)
        print(f"{run.parent.name}: {len(old) - len(changed)} of {len(old)} the same", *changed[:8], sep="\n    ")
    return differing


if __name__ == "__main__":
    action, first, second, *chosen = sys.argv[1:]
    first, second = Path(first).resolve(), Path(second).resolve()
    sys.exit(record(first, second, chosen) if action == "record" else compare(first, second))
