"""The many-seed accuracy study of the DR-PDEE: ratios to the references, and how often the intervals hold them.

usage: python benchmarks/accuracy.py [frames] [others] [exact] [schemes] [CASE ...] [--seeds N] [--set KEY=VALUE]

frames   the three ten-storey cases, against 2 to 10 million plain Monte Carlo paths
others   three other frames, two of them with random parameters, against 2 to 3 million
exact    four systems whose densities are known exactly
schemes  those four under each sampling scheme, at the same budget

The default is the first three. It prints Markdown tables. A ratio is estimate over reference.
"""

import argparse
import json
import os
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

from drpdee_cli import load_case
from drpdee_cli.pipeline.runner import evaluate

HERE = Path(__file__).resolve().parent
CASES = HERE / "accuracy_cases"
GROUPS = {
    "frames": ["frame10-white", "frame10-earthquake", "frame10-drift"],
    "others": ["frame14-white", "frame8-random", "frame6-quake"],
    "exact": ["ou20", "nonlinear-damping", "vibro-impact", "duffing-chain"],
}
SCHEMES = ("plain", "amplified", "tilted", "splitting")
ROUGH_REFERENCE = 0.2


def run(name: str, settings: list[str], seed: int) -> tuple[dict, int]:
    """One seed's results by response, and its number of warnings."""
    own = CASES / f"{name}.yaml"
    case = load_case(own if own.exists() else HERE.parent / "configs" / own.name, [f"seed={seed}", *settings])
    results = evaluate(case)
    if results.read("simulate")["model_runs"] > case.simulate.paths:
        raise SystemExit(f"{name} ran more analyses than its budget")
    return results.read("solve"), len(results.warnings)


def row(*cells: object) -> None:
    """Print one row of a table."""
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def heading(*names: str) -> None:
    """Begin a table."""
    print()
    row(*names)
    row(*["---"] * len(names))


def at_instants(runs: list[dict], reference: dict, moment: str) -> str:
    """The median ratio of a moment at each of the reference's instants."""
    index = [np.abs(runs[0]["t"] - instant).argmin() for instant in reference["instants"]]
    return ", ".join(f"{r:.3f}" for r in np.median([own[moment][index] / reference[moment] for own in runs], axis=0))


def density_ratios(runs: list[dict], reference: dict) -> np.ndarray:
    """(seeds, points) At the peak, and where the exact density has fallen by each decade."""
    logs = [np.interp(reference["x"], own["x"], np.log(own["pdf"][-1] + 1e-300), -700, -700) for own in runs]
    return np.exp(logs) / reference["pdf"]


def probabilities(label: str, runs: list[dict], reference: dict) -> list[tuple[float, bool, float]]:
    """Print a row for each threshold, and return each (reference, held, width) whose reference is precise enough."""
    pf, low, high, equation = (
        np.array([own[key][:, -1] for own in runs]) for key in ("pf", "pf_low", "pf_high", "pf_equation")
    )
    for key in ("pf", "pf_low", "pf_high"):
        if any((np.diff(own[key], axis=1) < 0).any() or (np.diff(own[key], axis=0) > 0).any() for own in runs):
            raise SystemExit(f"{label}: {key} falls with time or rises with the threshold")
    pairs = []
    for i, (exact, error) in enumerate(zip(reference["pf"], reference["pf_stderr"], strict=True)):
        ratio, held = pf[:, i] / exact, (low[:, i] <= exact) & (exact <= high[:, i])
        width = high[:, i] / np.maximum(low[:, i], 1e-300)
        row(
            *(label, reference["thresholds"][i], f"{exact:.1e} ± {error / exact:.0%}", f"{np.median(ratio):.2f}"),
            *(f"{ratio.min():.2f} to {ratio.max():.2f}", ((ratio > 1 / 1.5) & (ratio < 1.5)).sum(), held.sum()),
            *(f"{np.median(width):.3g}", f"{np.median(equation[:, i]) / exact:.2f}"),
        )
        if error < ROUGH_REFERENCE * exact:
            pairs += [(exact, *pair) for pair in zip(held, width, strict=True)]
    return pairs


def report(studies: list[tuple[str, list[dict], dict]]) -> None:
    """Print the tables of some (label, each seed's result, reference)."""
    pairs = []
    if failing := [study for study in studies if "pf" in study[2]]:
        names = ("median ratio", "range", "seeds within 1.5", "intervals that hold", "width", "equation alone")
        heading("response", "threshold", "reference Pf", *names)
        for study in failing:
            pairs += probabilities(*study)
        exact, held, width = np.array(pairs).T
        print(f"\nThe interval holds the reference in {held.mean():.0%} of {len(held)} pairs; ", end="")
        print(f"its median width is {np.median(width[exact >= 1e-4]):.2f} for Pf >= 1e-4.")
    heading("response", "std ratio at the instants", "kurtosis ratio")
    for label, runs, reference in studies:
        if "std" in reference:
            row(label, at_instants(runs, reference, "std"), at_instants(runs, reference, "kurtosis"))
    for label, runs, reference in studies:
        for level, exact in reference.get("abs_beyond_at_last_instant", {}).items():
            beyond = [np.trapezoid(own["pdf"][-1] * (np.abs(own["x"]) > float(level)), own["x"]) for own in runs]
            print(f"{label}: P(|x| > {level}) at the end, median ratio {np.median(beyond) / exact:.2f}")
    if exact_densities := [study for study in studies if "pdf" in study[2]]:
        heading("density ratio at", "the peak", *(f"1e-{k}" for k in range(1, 7)), "range at 1e-6")
        for label, runs, reference in exact_densities:
            ratios = density_ratios(runs, reference)
            far = f"{ratios[:, -1].min():.2f} to {ratios[:, -1].max():.2f}"
            row(label, *(f"{ratio:.2f}" for ratio in np.median(ratios, axis=0)), far)


def main() -> None:
    """Run the studies that the command line names."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("studies", nargs="*", default=list(GROUPS))
    parser.add_argument("--seeds", type=int, default=10, help="use the seeds 1 to this")
    parser.add_argument("--set", action="append", default=[], help="change a key of every case")
    arguments = parser.parse_args()
    seeds = range(1, arguments.seeds + 1)
    with ProcessPoolExecutor() as pool:
        for study in arguments.studies:
            variants = [(name, []) for name in GROUPS.get(study, [study])]
            if study == "schemes":
                variants = [(name, [f"simulate.sampling={scheme}"]) for name in GROUPS["exact"] for scheme in SCHEMES]
            studies, warnings = [], 0
            for name, settings in variants:
                done = list(pool.map(run, [name] * len(seeds), [settings + arguments.set] * len(seeds), seeds))
                warnings += sum(count for _, count in done)
                for response, reference in json.loads((CASES / f"{name}.json").read_text())["responses"].items():
                    label = f"{name}, {settings[0].partition('=')[2] if settings else response}"
                    studies.append((label, [solved[response] for solved, _ in done], reference))
            print(f"\n## {study}: {len(seeds)} seeds, {warnings} warnings in all")
            report(studies)


if __name__ == "__main__":
    main()
