"""Accuracy and cost of the GDEE.

usage: python benchmarks/gdee.py [frame] [designs] [exact] [--seeds N] [--first SEED]     (default: frame exact)

frame    the thirty-storey frame under El Centro against its reference, and its cost; needs ../shared and gcc
designs  the same frame with each design of points
exact    limit states whose probabilities are known exactly, down to 1e-6

Figures marked "limit" are required, and decide the exit status. Those marked "goal" are wished for.
"""

import argparse
import json
import os
import subprocess
import sys
import time
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
from scipy import special

from drpdee_cli import load_case
from drpdee_cli.pipeline.runner import evaluate
from drpdee_cli.reliability.estimate import Estimate
from drpdee_cli.reliability.events import Event, Limit
from drpdee_cli.sampling.representative.selection import Outcome, PointPlan, select_points

SHARED = Path(__file__).resolve().parents[2] / "shared"
FRAME = SHARED / "cases" / "frame30-record.yaml"
EXACT_PF = np.array([1e-2, 1e-4, 1e-6])
INDEX = -special.ndtri(EXACT_PF)

# Variables, the demands at standard normal points, and the levels that the largest demand passes with EXACT_PF.
LIMIT_STATES = {
    "one variable": (1, lambda u: np.exp(0.3 * u), np.exp(0.3 * INDEX)),
    "sum of 40": (40, lambda u: 10 + u.sum(1, keepdims=True) / 40**0.5, 10 + INDEX),
    "product of 10": (10, lambda u: np.exp(0.5 * u.sum(1, keepdims=True) / 10**0.5), np.exp(0.5 * INDEX)),
    "weakest of 12": (
        30,
        lambda u: np.exp(-0.3 * u[:, :12]),
        np.exp(-0.3 * special.ndtri(1 - (1 - EXACT_PF) ** (1 / 12))),
    ),
    "radius in 5": (5, lambda u: np.linalg.norm(u, axis=1, keepdims=True), special.chdtri(5, EXACT_PF) ** 0.5),
    "two-sided sum": (4, lambda u: u.sum(1, keepdims=True) * [0.5, -0.5], -special.ndtri(EXACT_PF / 2)),
}


def frame_run(seed, overrides):
    """Errors of the mean and the standard deviation, Pf over the reference, interval hits, and CPU seconds."""
    reference = json.loads((SHARED / "reference" / "frame30-record.json").read_text())["responses"]
    case, started = load_case(FRAME, {"seed": seed} | overrides), time.process_time()
    results = evaluate(case)
    seconds, solved = time.process_time() - started, results.responses("solve")
    first = solved["storey1"]
    at = [first.index(instant) for instant in reference["storey1"]["instants"]]
    exact = np.concatenate([one["pf"] for one in reference.values()])
    pf, low, high = (
        np.concatenate([getattr(solved[name], key)[:, -1] for name in reference]) for key in ("pf", "pf_low", "pf_high")
    )
    errors = {
        key: np.linalg.norm(getattr(first, key)[at] - reference["storey1"][key])
        / np.linalg.norm(reference["storey1"][key])
        for key in ("mean", "std")
    }
    extras = {"seconds": seconds, "discrepancy": results.read("simulate")["discrepancy"], "exact": exact}
    return errors | extras | {"ratio": pf / exact, "held": (low <= exact) & (exact <= high)}


def frame_study(seeds, overrides):
    runs = [frame_run(seed, overrides) for seed in seeds]
    return {key: np.array([run[key] for run in runs]) for key in runs[0]}


def judge(label, value, limit, goal=None):
    wish = "" if goal is None else f"; goal {goal:g}, {'met' if value <= goal else 'missed'}"
    print(f"{label}: {value:.4g} (limit {limit:g}, {'met' if value <= limit else 'MISSED'}{wish})")
    return value <= limit


def frame(seeds):
    study = frame_study(seeds, {"gdee.points.design": "balanced"})
    median = {key: np.median(values, axis=0) for key, values in study.items()}
    with np.errstate(divide="ignore"):
        factor = np.median(np.exp(np.abs(np.log(study["ratio"]))), axis=0)
    print("reference Pf   ", *(f"{value:8.2e}" for value in median["exact"]))
    print("median ratio   ", *(f"{value:8.2f}" for value in median["ratio"]))
    print("median factor  ", *(f"{value:8.2f}" for value in factor))
    print("mean ratio     ", *(f"{value:8.2f}" for value in study["ratio"].mean(axis=0)))
    print(f"GF-discrepancy: {median['discrepancy']:.4f}")
    command = [sys.executable, SHARED / "baseline" / "reference.py", FRAME, "5000"]
    before = sum(os.times()[2:4])
    subprocess.run([*command[:3], "16"], check=True, capture_output=True)
    start_up = sum(os.times()[2:4]) - before
    subprocess.run(command, check=True, capture_output=True)
    baseline = sum(os.times()[2:4]) - before - 2 * start_up
    common = median["exact"] >= 3e-3
    return all(
        [
            judge("error of the mean", median["mean"], 0.01, 0.0074 * 2 / 3),
            judge("error of the standard deviation", median["std"], 0.035, 0.0252 * 2 / 3),
            judge("worst median factor in Pf down to 3e-3", factor[common].max(), 1.5, 1.3),
            judge("worst median factor in rarer Pf", factor[~common].max(), 2.5, 1.3),
            judge("share of intervals that miss the reference", 1 - study["held"].mean(), 0.2),
            judge("CPU seconds of all three stages, against 5,000 baseline paths", median["seconds"], baseline),
        ]
    )


def designs(seeds):
    print("design      tail share  mean    std     GF-discrepancy  median ratio at the rarest thresholds")
    for design, share in [
        ("balanced", 0.25),
        ("sobol", 0.25),
        *((name, 0) for name in ("balanced", "rearranged", "sobol", "voronoi", "random")),
    ]:
        study = frame_study(seeds, {"gdee.points.design": design, "gdee.points.tail-share": share})
        mean, std, discrepancy, ratio = (
            np.median(study[key], axis=0) for key in ("mean", "std", "discrepancy", "ratio")
        )
        print(f"{design:11} {share:<11} {mean:.4f}  {std:.4f}  {discrepancy:<15.4f} {ratio[4]:.2f} {ratio[9]:.2f}")
    return True


def exact_run(dimension, demands, levels, seed):
    def run(points, last):
        return Outcome(demands(points), demands(points))

    columns = np.arange(demands(np.zeros((1, dimension))).shape[1])
    plan = PointPlan(
        512, dimension, targets=[Event("x", (Limit("x", tuple(columns)),), np.array([level])) for level in levels]
    )
    chosen = select_points(plan, run, np.random.default_rng(seed))
    largest = np.tile(demands(chosen.points).max(axis=1), (len(levels), 1))
    found = Estimate.stratified(1.0 * (largest >= levels[:, None]), largest, chosen.weights, chosen.stratum)
    return found.pf / EXACT_PF, (found.low <= EXACT_PF) & (found.high >= EXACT_PF)


def exact(seeds):
    print("limit state      median ratio at", EXACT_PF, "| its scatter | share of intervals that hold")
    held = []
    for name, state in LIMIT_STATES.items():
        ratio, hits = np.array([exact_run(*state, seed) for seed in seeds]).transpose(1, 0, 2)
        print(f"{name:16}", np.median(ratio, axis=0).round(2), ratio.std(axis=0).round(2), hits.mean(axis=0).round(2))
        held.append(hits)
    return judge("share of intervals that miss the exact value", 1 - np.mean(held), 0.2)


def main():
    studies = {"frame": frame, "designs": designs, "exact": exact}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("studies", nargs="*", default=["frame", "exact"])
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--first", type=int, default=1)
    arguments, passed = parser.parse_args(), True
    for name in arguments.studies:
        if name != "exact" and not SHARED.is_dir():
            print(f"{name}: skipped, as it needs ../shared")
            continue
        passed &= studies[name](range(arguments.first, arguments.first + arguments.seeds))
    return int(not passed)


if __name__ == "__main__":
    sys.exit(main())
