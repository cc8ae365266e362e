"""Count the failures in 10,000 plain analyses of the OpenSees example, and write them to opensees_reference.json.

usage: python benchmarks/opensees_reference.py [--paths N] [--keep FOLDER]

`drpdee loads` gives the loads and parameters, under a seed that no study uses. The example's script then runs on each
in this one process, which saves starting Python and OpenSees every time. --keep holds the finished analyses, so
that an interrupted job goes on and other thresholds repeat nothing; name a new folder after a change to the model.
"""

import argparse
import contextlib
import csv
import json
import re
import runpy
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import yaml
from processes import CONFIGS, command

REFERENCE = Path(__file__).with_suffix(".json")
SEED, BLOCK = 1000, 100


def inputs(case: dict, paths: int, folder: Path) -> tuple[np.ndarray, list[dict]]:
    """The loads (paths, steps + 1), and what each path's parameters.json holds."""
    model = {key: case["model"][key] for key in ("dofs", "parameters")}
    model |= {"type": "samples", "loads": "loads", "displacement": "disp-*.out"}
    twin = folder / "twin.yaml"
    twin.write_text(
        yaml.safe_dump(case | {"seed": SEED, "model": model, "simulate": {"paths": paths}}, sort_keys=False)
    )
    subprocess.run(command("loads", twin, "--format=npz"), check=True, stdout=subprocess.DEVNULL)
    loads = np.load(folder / "loads" / "loads.npz")["load"].T
    grid = {"step": case["time"]["step"], "steps": loads.shape[1] - 1}
    with (folder / "loads" / "parameters.csv").open() as file:
        return loads, [{name: float(value) for name, value in row.items()} | grid for row in csv.DictReader(file)]


def displacements(analyse: Callable[[], bool], load: np.ndarray, given: dict) -> np.ndarray:
    """(steps + 1, floors) One analysis, in the current folder."""
    Path("load-values.txt").write_text("".join(f"{value:.9e}\n" for value in load))
    Path("parameters.json").write_text(json.dumps(given))
    if not analyse():
        raise SystemExit(f"path {given['path']:.0f} did not converge")
    return np.loadtxt("disp.out")[:, 1:]


def counts(case: dict, floors: np.ndarray) -> dict:
    """Each response's failures and standard deviations, from displacements (paths, steps + 1, floors)."""
    series, found = {"displacement": floors, "drift": np.diff(floors, axis=2, prepend=0)}, {}
    for name, response in case["responses"].items():
        history = series[response["quantity"]][:, :, response["dof"] - 1]
        steps = [round(instant / case["time"]["step"]) for instant in response["instants"]]
        found[name] = {
            "thresholds": response["thresholds"],
            "failures": (np.abs(history).max(axis=1)[:, None] >= response["thresholds"]).sum(axis=0).tolist(),
            "instants": response["instants"],
            "std": [float(f"{std:.4g}") for std in history[:, steps].std(axis=0)],
        }
    return found


def main() -> None:
    """Run the analyses that are not kept, and write the counts."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--paths", type=int, default=10_000)
    parser.add_argument("--keep", type=Path)
    given = parser.parse_args()
    case = yaml.safe_load((CONFIGS / "opensees.yaml").read_text())
    analyse, blocks = runpy.run_path(str(CONFIGS / "opensees_frame.py"))["analyse"], []
    with tempfile.TemporaryDirectory() as scratch:
        keep = (given.keep or Path(scratch)).resolve()
        keep.mkdir(parents=True, exist_ok=True)
        loads, parameters = inputs(case, given.paths, Path(scratch))
        for start in range(0, given.paths, BLOCK):
            paths = range(start, min(start + BLOCK, given.paths))
            if not (kept := keep / f"{paths.start}-{paths.stop}.npy").exists():
                with contextlib.chdir(scratch):
                    np.save(keep / "partial.npy", [displacements(analyse, loads[i], parameters[i]) for i in paths])
                (keep / "partial.npy").replace(kept)
            blocks.append(np.load(kept))
    reference = {"paths": given.paths, "seed": SEED, "responses": counts(case, np.concatenate(blocks))}
    text = re.sub(r"\[[^]]*]", lambda found: json.dumps(json.loads(found[0])), json.dumps(reference, indent=1))
    REFERENCE.write_text(text + "\n")


if __name__ == "__main__":
    main()
