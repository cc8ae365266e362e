"""The many-seed study of small probabilities from a few hundred analyses, on the structures of benchmarks/outside.

usage: python benchmarks/tail.py NAME ... [--seeds 1-10] [--set KEY=VALUE] [--workers N] [--keep FOLDER] [--each]

It prints a Markdown table for each structure, with a row for each decade of the reference over all responses and seeds.
A ratio is estimate over reference, and the mean ratio is the geometric mean of those that are not 0.

--keep holds each seed's result under its case and settings, so that an interrupted study goes on. It cannot see a
change to the product: name a new folder after one.
"""

import argparse
import hashlib
import json
import os
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
import yaml
from tables import table

import drpdee_cli

HERE = Path(__file__).resolve().parent
STRUCTURES = HERE / "outside"
FLAGS = ["-O3", "-march=native", "-ffast-math"]
BOUNDS = ("pf", "pf_low", "pf_high", "pf_equation")


class Unavailable(Exception):
    """Why a structure cannot be studied on this machine."""


def prepare(name: str, scratch: Path, shared: Path = HERE.parents[1] / "shared") -> Path:
    """Copy a structure into a scratch folder, with its solver or its record, and return the case file."""
    folder = Path(shutil.copytree(STRUCTURES / name, scratch / name, dirs_exist_ok=True))
    if (folder / "law.h").exists():
        if not shutil.which("gcc"):
            raise Unavailable("its solver needs gcc")
        source = STRUCTURES / "solver.c"
        subprocess.run(["gcc", *FLAGS, "-I", folder, source, "-o", folder / "solver", "-lm"], check=True)
    if record := yaml.safe_load((folder / "case.yaml").read_text())["excitation"].get("file"):
        places = [HERE.parent / "configs" / record, shared / "records" / record]
        if not (found := [place for place in places if place.exists()]):
            raise Unavailable(f"its record {places[-1]} is absent; name the shared folder with --shared")
        shutil.copyfile(found[0], folder / record)
    return folder / "case.yaml"


def run(file: Path, settings: list[str], seed: int, workers: int) -> dict:
    """One seed's probabilities at the end, standard deviations, warnings and seconds."""
    case = drpdee_cli.load_case(file, [f"seed={seed}", *settings])
    with tempfile.TemporaryDirectory() as out:
        started = time.perf_counter()
        results = drpdee_cli.run(case, ("simulate", "identify", "solve"), out=out, workers=workers)
        seconds = time.perf_counter() - started
        if results.read("simulate")["model_runs"] > case.simulate.paths:
            raise SystemExit(f"{case.name} ran more analyses than its budget")
        solved, responses = results.read("solve"), {}
        for name in results.responses("solve"):
            own = solved[name]
            responses[name] = {key: own[key][:, -1].tolist() for key in BOUNDS if key in own}
            responses[name] |= {key: own[key].tolist() for key in ("thresholds", "t", "std") if key in own}
        return {"seconds": seconds, "warnings": list(map(str, results.warnings)), "responses": responses}


def kept_run(file: Path, settings: list[str], seed: int, workers: int, keep: Path) -> dict:
    """The result of `run`, from the folder `keep` if it is there."""
    inputs = [path.read_text() for path in sorted((STRUCTURES / file.parent.name).iterdir()) if path.suffix != ".json"]
    digest = hashlib.sha256(json.dumps([inputs, settings]).encode()).hexdigest()[:10]
    kept = keep / f"{file.parent.name}-{digest}-{seed}.json"
    if not kept.exists():
        partial = kept.with_suffix(".partial")
        partial.write_text(json.dumps(run(file, settings, seed, workers)))
        partial.replace(kept)
    return json.loads(kept.read_text())


def ratios(runs: list[dict], name: str, reference: dict) -> np.ndarray:
    """(thresholds, seeds, 4) Each of BOUNDS over the reference; NaN for one that the method does not give."""
    own = [run["responses"][name] for run in runs]
    if own[0]["thresholds"] != reference["thresholds"]:
        raise SystemExit(f"the thresholds of {name} are not those of its reference")
    absent = [np.nan] * len(reference["pf"])
    return (np.array([[seed.get(key, absent) for key in BOUNDS] for seed in own]) / reference["pf"]).transpose(2, 0, 1)


def within(ratio: np.ndarray, factor: float) -> str:
    """The share of the ratios that lie within a factor of 1."""
    return "" if np.isnan(ratio).all() else f"{((ratio >= 1 / factor) & (ratio <= factor)).mean():.0%}"


def scores(found: np.ndarray) -> list[object]:
    """The cells of one row, from ratios of the shape (estimates, 4)."""
    pf, low, high, equation = found.T
    width = np.divide(high, low, out=np.full(len(low), np.inf), where=low > 0)
    mean = f"{np.exp(np.log(pf[pf > 0]).mean()):.2f}" if pf.any() else ""
    interval = f"{((low <= 1) & (high >= 1)).mean():.0%}", f"{np.median(width):.3g}"
    shares = within(pf, 1.5), within(pf, 2)
    return [len(pf), *shares, (pf == 0).sum(), *interval, mean, within(equation, 1.5), within(equation, 2)]


def report(runs: list[dict], references: dict, each: bool) -> None:
    """Print one structure's table, its standard deviations and, with `each`, every ratio and warning."""
    found = {name: ratios(runs, name, reference) for name, reference in references.items()}
    exact = np.concatenate([reference["pf"] for reference in references.values()])
    decades, together = np.rint(-np.log10(exact)).astype(int), np.concatenate(list(found.values()))
    rows = [[f"1e-{decade}", *scores(np.concatenate(together[decades == decade]))] for decade in np.unique(decades)]
    rows.append(["all", *scores(np.concatenate(together))])
    names = ["Pf", "estimates", "within 1.5", "within 2", "zeros", "interval holds", "high / low", "mean ratio"]
    print(table([*names, "equation within 1.5", "equation within 2"], rows), end="\n\n")
    for name, reference in references.items():
        own = [run["responses"][name] for run in runs]
        for instant, std in zip(reference.get("instants", []), reference.get("std", []), strict=True):
            ratio = np.array([np.interp(instant, seed["t"], seed["std"]) for seed in own]) / std
            spread = f"{ratio.min():.3f} to {ratio.max():.3f}, {(abs(ratio - 1) <= 0.07).mean():.0%} within 7%"
            print(f"- {name}, standard deviation at {instant} s: median ratio {np.median(ratio):.3f}, {spread}")
    if each:
        for name, reference in references.items():
            for pf, seeds in zip(reference["pf"], found[name], strict=True):
                print(f"- {name}, ratios at {pf:.1e}:", *(f"{ratio:.2f}" for ratio in seeds[:, 0]))
        for warning in sorted({warning for run in runs for warning in run["warnings"]}):
            print(f"- warning: {warning}")


def seed_list(text: str) -> list[int]:
    """The seeds of `3`, `1-10` or `1-4,7`."""
    spans = [part.split("-") for part in text.split(",")]
    return [seed for span in spans for seed in range(int(span[0]), int(span[-1]) + 1)]


def main() -> None:
    """Study the structures that the command line names."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    known = sorted(file.parent.name for file in STRUCTURES.glob("*/reference.json"))
    parser.add_argument("names", nargs="+", choices=known, metavar="NAME", help=", ".join(known))
    parser.add_argument("--seeds", type=seed_list, default="1-10", help="such as 3, 1-10 or 1-4,7")
    parser.add_argument("--set", action="append", default=[], help="change a key of every case")
    parser.add_argument("--workers", type=int, default=1, help="of each run")
    parser.add_argument("--keep", type=Path, help="a folder for each seed's result")
    parser.add_argument("--each", action="store_true", help="also print every ratio and warning")
    parser.add_argument("--shared", type=Path, default=HERE.parents[1] / "shared", help="holds records/")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        keep = given.keep or Path(scratch)
        keep.mkdir(parents=True, exist_ok=True)
        for name in given.names:
            try:
                file = prepare(name, Path(scratch), given.shared)
            except Unavailable as reason:
                print(f"\n## {name}: skipped, since {reason}")
                continue
            try:
                runs = [kept_run(file, given.set, seed, given.workers, keep) for seed in given.seeds]
            except (drpdee_cli.InputError, drpdee_cli.RunError) as error:
                raise SystemExit(f"{name}: {error}") from error
            seconds, warnings = np.median([run["seconds"] for run in runs]), sum(len(run["warnings"]) for run in runs)
            print(f"\n## {name}: {len(runs)} seeds, {seconds:.1f} s a seed, {warnings} warnings in all\n")
            report(runs, json.loads((STRUCTURES / name / "reference.json").read_text())["responses"], given.each)


if __name__ == "__main__":
    main()
