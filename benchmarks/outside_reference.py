"""Write reference.json for a structure of benchmarks/outside that solver.c analyses. No code of the product runs.

usage: python benchmarks/outside_reference.py NAME [--repeats N] [--choose] [--shared FOLDER]

The probabilities come from the subset simulation of baseline/rare.py in the shared folder, and the standard
deviations from plain Monte Carlo. --choose first writes thresholds for 1e-1 ... 1e-6 into the case, and --repeats 0
keeps the probabilities that are there.
"""

import argparse
import ctypes
import json
import re
import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np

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


def main() -> None:
    """Make the reference that the command line names."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("name")
    parser.add_argument("--repeats", type=int, default=24)
    parser.add_argument("--choose", action="store_true")
    parser.add_argument("--shared", type=Path, default=HERE.parents[1] / "shared")
    given = parser.parse_args()
    if not (script := given.shared / "baseline" / "rare.py").exists():
        raise SystemExit(f"{script} is absent; name its shared folder with --shared")
    rare, folder = SimpleNamespace(**runpy.run_path(str(script))), HERE / "outside" / given.name
    model, rng = rare.Model(folder / "case.yaml"), np.random.default_rng(20261222)
    model.solver = rare.build(folder.parent / "solver.c", folder / "law.h")
    if given.choose:
        rare.choose(model, rng)
        write_thresholds(folder / "case.yaml", model.responses)
    if given.repeats:
        method = f"subset simulation, {given.repeats} repeats"
        reference = {"case": "case.yaml", "method": method, "responses": probabilities(rare, model, given.repeats, rng)}
    else:
        reference = json.loads((folder / "reference.json").read_text())
    instants = model.responses["roof"]["instants"]
    std = np.array([deviations(rare, model, instant, rng) for instant in instants])
    reference["std_paths"] = BLOCK * BLOCKS
    for name, response in model.responses.items():
        if "instants" in response:
            column = response["dof"] - 1 if response["quantity"] == "drift" else -1
            reference["responses"][name] |= {"instants": instants, "std": digits(std[:, column])}
    text = re.sub(r"\[[^]]*]", lambda found: json.dumps(json.loads(found[0])), json.dumps(reference, indent=1))
    (folder / "reference.json").write_text(text + "\n")


if __name__ == "__main__":
    main()
