"""Accuracy, variance saved and cost of the control-variate stage. It needs ../shared and gcc.

usage: python benchmarks/control_variate.py [cases] [variance] [variations]     (default: all, about five minutes)

Figures marked "limit" are required, and decide the exit status. Those marked "goal" are wished for.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import yaml

from drpdee_cli import load_case
from drpdee_cli.pipeline.runner import evaluate

SHARED = Path(__file__).resolve().parents[2] / "shared"
STAGE = "control-variate"
WORKERS = len(os.sched_getaffinity(0))
EPSILONS = [0.1, 0.2, 0.4]

# Hardening, yield, damping, and thresholds on the displacement and on the final plastic deformation.
SPRINGS = [
    (0.0, 0.5, 1.0, [0.4, 0.8, 1.8, 2.6], [0.15, 0.5, 1.5]),
    (1.0, 0.5, 1.0, [0.4, 0.8, 1.4, 1.9], [0.1, 0.3, 0.4]),
    (0.1, 0.05, 0.1, [1.5, 3.5, 7, 10], [0.5, 1.7, 4]),
    (0.0, 0.3, 0.0, [1, 3.5, 13, 22], [0.7, 3, 13]),
    (0.05, 2.5, 0.1, [0.8, 1.4, 2.4, 3.2], [0.12, 0.4]),
    (0.5, 0.1, 6.0, [0.15, 0.26, 0.46, 0.6], [0.06, 0.16, 0.35]),
]

# What the baseline cannot do is checked against the stage's own white-noise paths.
BUILDING = {
    "model": {"type": "chain", "dofs": 1, "mass": 2.6e5, "stiffness": 1e7, "damping": {"ratio": 0.05}},
    "model.spring": {"law": "bilinear", "hardening": 0.1, "yield": 0.02},
    "excitation": {"type": "white-noise", "intensity": 0.06},
    "excitation.envelope": {"type": "jennings", "rise": 2, "hold": 8, "decay": 0.3},
    "time": {"duration": 15, "step": 0.005},
    "responses.ultimate.thresholds": [0.05, 0.08, 0.12],
    "responses.serviceability.thresholds": [0.01, 0.03],
}
MILLIMETRES = {
    "model": {"type": "chain", "dofs": 1, "mass": 0.02, "stiffness": 800, "damping": {"dashpots": 1.2}},
    "model.spring": {"law": "bilinear", "hardening": 0.3, "yield": 1.5},
    "excitation": {"type": "white-noise", "intensity": 4000, "applied": "forces"},
    "time": {"duration": 0.1, "step": 1e-4},
    "responses.ultimate": {"quantity": "drift", "dof": 1, "side": "lower", "thresholds": [1, 1.5, 3, 5]},
    "responses.serviceability": {"quantity": "plastic-deformation", "dof": 1, "side": "upper", "thresholds": [1, 3]},
    "responses.final": {"quantity": "displacement", "dof": 1, "failure": "at-end", "thresholds": [1, 3]},
}
TWO_PULSES = {
    "excitation.envelope": {"type": "table", "points": [[0, 0], [0.5, 2], [1, 0], [6, 0], [7, 1], [10, 1]]},
    "time.step": 0.005,
    "responses.ultimate.thresholds": [0.5, 1.5, 2.5],
    "responses.serviceability.thresholds": [0.1, 0.6, 1.2],
}

missed = []


def judge(label, value, limit=None, goal=None):
    """Print a figure that should not exceed its limit or its goal."""
    bounds = [(kind, bound) for kind, bound in (("limit", limit), ("goal", goal)) if bound is not None]
    verdicts = [f"{kind} {bound:.3g} {'met' if value <= bound else 'MISSED'}" for kind, bound in bounds]
    print(f"  {label:<66}{value:>9.3g}   {', '.join(verdicts)}", flush=True)
    if limit is not None and not value <= limit:
        missed.append(label)


def baseline(case_file, paths):
    script = SHARED / "baseline" / "reference.py"
    return json.loads(
        subprocess.run([sys.executable, script, case_file, str(paths)], capture_output=True, check=True).stdout
    )


def stage(name, changes):
    case = load_case(SHARED / "cases" / f"{name}.yaml", changes)
    return evaluate(case, (STAGE,), WORKERS).read(STAGE)


def command(verb, case_file, *options):
    """Run a command in a new process: its summary, wall and CPU seconds, and peak memory in GB."""
    with tempfile.TemporaryDirectory() as out:
        arguments = [sys.executable, "-m", "drpdee_cli", verb, case_file, "--out", out, "--json", "--quiet", *options]
        start = time.perf_counter()
        with subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
            text, (_, _, usage) = process.stdout.read(), os.wait4(process.pid, 0)
        return json.loads(text), time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1e6


def against_reference(name, entries):
    for response, reference in json.loads((SHARED / "reference" / f"{name}.json").read_text())["responses"].items():
        entry = entries[response]
        for i, (b, pf, stderr) in enumerate(
            zip(*(reference[key] for key in ("thresholds", "pf", "pf_stderr")), strict=True)
        ):
            if entry["epsilon"]:
                found, error = entry["optimal"]["pf"][i], entry["optimal"]["error"][i]
                limit = 0.03 + 3 * np.hypot(stderr, entry["optimal"]["stderr"][i]) / pf if pf >= 1e-3 else None
            else:
                found, error = entry["white_pde"][i], entry["white_pde_error"][i]
                limit = 0.03 if pf >= 1e-3 else 0.1 + 2 * stderr / pf if response == "ultimate" else None
            label = f"{response} {b:g}: {found:.4e} +- {error:.1e} against {pf:.4e}"
            judge(label, abs(found / pf - 1), limit, 0.01 if pf >= 1e-3 and not entry["epsilon"] else None)


def cases():
    command(
        "run", SHARED / "cases" / "plastic-centred.yaml", "--set", f"{STAGE}={{paths: 100, effort: 0.05}}"
    )  # compile
    for name in ("plastic-white", "plastic-centred", "plastic-uncentred"):
        case_file = SHARED / "cases" / f"{name}.yaml"
        rate = baseline(case_file, 100_000)["paths_per_second"]
        summary, wall, cpu, memory = command("run", case_file)
        print(f"{name}: relative differences from the reference, and cost with {WORKERS} workers")
        against_reference(name, summary[STAGE])
        print(f"  the baseline runs {rate:,} paths a second; `run` takes {wall:.1f} s, and {cpu:.1f} s of CPU")
        judge("`run`, report included, in thousands of baseline paths", wall * rate / 1e3, 2000, 300)
        judge("`control-variate`, in thousands of baseline paths", command(STAGE, case_file)[1] * rate / 1e3, 2000, 300)
        judge("peak memory, GB", memory, 2)
        if name == "plastic-centred":
            judge("optimal over standard variance at 2", 1 / summary[STAGE]["ultimate"]["variance_ratio"][2], 1 / 8)


def variance():
    for name in ("plastic-centred", "plastic-uncentred"):
        changes = {f"{STAGE}.sweep": EPSILONS, f"{STAGE}.paths": 400_000, "responses.ultimate.thresholds": [2]}
        print(f"{name}: standard over optimal variance at epsilon {EPSILONS}, from 400,000 paths")
        for response, entry in stage(name, changes | {"responses.serviceability.thresholds": [0.5]}).items():
            sweep = entry["sweep"]
            ratios = (sweep["standard"]["variance"] / sweep["optimal"]["variance"])[:, 0].round(1)
            exponent = f"{sweep['exponent'][0]:.2f} +- {sweep['exponent_stderr'][0]:.2f}"
            print(f"  {response} {entry['thresholds'][0]:g}: {ratios}, exponent {exponent}", flush=True)


def compare(label, entries, references):
    """The PDE's worst difference from Monte Carlo: relative, and over its own error plus three standard errors."""
    pde, error = (
        np.concatenate([entry[key] for entry in entries.values()]) for key in ("white_pde", "white_pde_error")
    )
    pf, stderr = (np.concatenate([pair[column] for pair in references]) for column in (0, 1))
    gap = np.abs(pde - pf)
    judge(f"{label}: off by {(gap / pf)[pf > 0.01].max():.1%} above 0.01", (gap / (error + 3 * stderr)).max(), 1)


def variations():
    print("Other oscillators: the PDE's worst difference, over its error plus three standard errors of 1,000,000 paths")
    for hardening, limit, damping, ultimate, serviceability in SPRINGS:
        changes = {"model.spring.hardening": hardening, "model.spring.yield": limit, "model.damping.mass": damping}
        changes |= {"responses.ultimate.thresholds": ultimate, "responses.serviceability.thresholds": serviceability}
        changes |= {"time.step": 0.01, f"{STAGE}.paths": 100}
        with tempfile.NamedTemporaryFile("w", suffix=".yaml") as file:
            yaml.safe_dump(
                load_case(SHARED / "cases" / "plastic-white.yaml", changes).origin.data, file, sort_keys=False
            )
            file.flush()
            counted = baseline(file.name, 1_000_000)["responses"].values()
        label = f"hardening {hardening:g}, yield {limit:g}, damping {damping:g}"
        compare(label, stage("plastic-white", changes), [(entry["pf"], entry["pf_stderr"]) for entry in counted])
    for label, changes in {
        "a building": BUILDING,
        "millimetres, one side": MILLIMETRES,
        "two pulses": TWO_PULSES,
    }.items():
        entries = stage("plastic-white", changes | {f"{STAGE}.paths": 1_000_000})
        compare(label, entries, [(entry["standard"]["pf"], entry["standard"]["stderr"]) for entry in entries.values()])


if __name__ == "__main__":
    parts = {"cases": cases, "variance": variance, "variations": variations}
    if not SHARED.is_dir():
        print("skipped: needs ../shared, which is absent")
    elif not set(sys.argv[1:]) <= set(parts):
        sys.exit(__doc__)
    else:
        for part in sys.argv[1:] or parts:
            parts[part]()
        sys.exit(f"missed: {'; '.join(missed)}" if missed else 0)
