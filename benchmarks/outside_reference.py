"""Write reference.json for a structure of benchmarks/outside, with baseline/ of the shared folder and not the product.

usage: python benchmarks/outside_reference.py NAME [--repeats N] [--choose] [--paths N] [--shared FOLDER]

A structure of solver.c gets its probabilities from the subset simulation of rare.py, and its standard deviations from
plain Monte Carlo. --choose first writes thresholds for 1e-1 ... 1e-6 into the case, and --repeats 0 keeps the
probabilities that are there. A frame under a record of configs/ gets both from --paths plain paths of reference.py.
"""

import argparse
import ctypes
import json
import re
import runpy
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import yaml

HERE = Path(__file__).resolve().parent
BLOCK, BLOCKS = 4000, 50


def digits(values: np.ndarray) -> list[float]:
    """Four figures of each."""
    return [float(f"{value:.4g}") for value in values]


def write_thresholds(file: Path, responses: dict) -> None:
    """Put each response's thresholds on its line of the case."""
    text = file.read_text()
    for name, response in responses.items():
        text = re.sub(rf"(?m)^(  {name}: .*thresholds: )\[.*?\]", rf"\g<1>{response['thresholds']}", text)
    file.write_text(text)


def probabilities(rare, model, repeats: int, rng: np.random.Generator) -> dict:
    """Each response's mean Pf over the repeats, and its standard error."""
    levels = [response["thresholds"] for response in model.responses.values()]
    runs = [tuple(rare.subset(model, rng, np.array([own[-1] for own in levels]))) for _ in range(repeats)]
    found = {}
    for j, name in enumerate(model.responses):
        pf = np.array([weight @ (peaks[:, j, None] >= levels[j]) for peaks, weight in runs])
        error = pf.std(axis=0, ddof=1) / np.sqrt(repeats)
        found[name] = {"thresholds": levels[j], "pf": digits(pf.mean(axis=0)), "pf_stderr": digits(error)}
    return found


def deviations(rare, model, instant: float, rng: np.random.Generator) -> np.ndarray:
    """(storeys + 1,) The standard deviation of each drift at an instant, then the roof's."""
    fixed = model.fixed.copy()
    fixed[2] = steps = round(instant / fixed[1])
    ground = np.empty((BLOCK, steps + 1), np.float32)
    peaks, ends = np.empty((2, BLOCKS, BLOCK, model.n + 1), np.float32)
    for block in range(BLOCKS):
        noise = rng.standard_normal(ground.shape, np.float32)
        drawn = np.stack([rare.draw(number, rng.standard_normal(BLOCK)) for number, _ in model.numbers], axis=1)
        rare.call(model.shaker.shake, BLOCK, steps + 1, steps, noise, model.filter, model.envelope, ground)
        arguments = fixed, drawn.astype(np.float32), ground, peaks[block], ends[block]
        rare.call(model.solver.integrate, BLOCK, *arguments, ctypes.c_void_p())
    return ends.std(axis=(0, 1), dtype=float)


def under_noise(folder: Path, baseline: Path, repeats: int, choose: bool) -> dict:
    """The reference of a structure that solver.c analyses."""
    rare = SimpleNamespace(**runpy.run_path(str(baseline / "rare.py")))
    model, rng = rare.Model(folder / "case.yaml"), np.random.default_rng(20261222)
    model.solver = rare.build(folder.parent / "solver.c", folder / "law.h")
    if choose:
        rare.choose(model, rng)
        write_thresholds(folder / "case.yaml", model.responses)
    if repeats:
        method = f"subset simulation, {repeats} repeats"
        reference = {"case": "case.yaml", "method": method, "responses": probabilities(rare, model, repeats, rng)}
    else:
        reference = json.loads((folder / "reference.json").read_text())
    instants = model.responses["roof"]["instants"]
    std = np.array([deviations(rare, model, instant, rng) for instant in instants])
    reference["std_paths"] = BLOCK * BLOCKS
    for name, response in model.responses.items():
        if "instants" in response:
            column = response["dof"] - 1 if response["quantity"] == "drift" else -1
            reference["responses"][name] |= {"instants": instants, "std": digits(std[:, column])}
    return reference


def under_record(folder: Path, baseline: Path, record: str, paths: int) -> dict:
    """The reference of a Bouc-Wen frame under a record."""
    with tempfile.TemporaryDirectory() as scratch:
        # The baseline reads two bare columns.
        np.savetxt(Path(scratch, record), np.loadtxt(HERE.parent / "configs" / record, delimiter=",", skiprows=1))
        case = shutil.copy(folder / "case.yaml", scratch)
        reference = json.loads(subprocess.check_output([sys.executable, baseline / "reference.py", case, str(paths)]))
    del reference["paths_per_second"]
    return reference


def main() -> None:
    """Make the reference that the command line names."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("name")
    parser.add_argument("--repeats", type=int, default=30)
    parser.add_argument("--choose", action="store_true")
    parser.add_argument("--paths", type=int, default=1_200_000)
    parser.add_argument("--shared", type=Path, default=HERE.parents[1] / "shared")
    given = parser.parse_args()
    folder, baseline = HERE / "outside" / given.name, given.shared / "baseline"
    if not baseline.is_dir():
        raise SystemExit(f"{baseline} is absent; name the shared folder with --shared")
    if record := yaml.safe_load((folder / "case.yaml").read_text())["excitation"].get("file"):
        reference = under_record(folder, baseline, record, given.paths)
    else:
        reference = under_noise(folder, baseline, given.repeats, given.choose)
    text = re.sub(r"\[[^]]*]", lambda found: json.dumps(json.loads(found[0])), json.dumps(reference, indent=1))
    (folder / "reference.json").write_text(text + "\n")


if __name__ == "__main__":
    main()
