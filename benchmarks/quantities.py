"""Each of an engineer's quantities on a yielding frame: ten seeds against plain Monte Carlo, down to 1e-4.

    python benchmarks/quantities.py [--sampling NAME] [--seeds 10] [--paths 800] [QUANTITY ...]

The thresholds are the levels that Monte Carlo passes with probability 1e-2, 1e-3 and 1e-4. They are kept in
quantities_reference.json; delete that to make them again.
"""

import argparse
import json
from pathlib import Path

import numpy as np

from drpdee_cli.assembly import build_problem
from drpdee_cli.assembly.methods import build_method
from drpdee_cli.case.loader import case_from_data
from drpdee_cli.compute.work import Work
from drpdee_cli.results import plain

REFERENCE = Path(__file__).with_name("quantities_reference.json")
LEVELS, PLAIN_PATHS, CHUNK = np.array([1e-2, 1e-3, 1e-4]), 2_000_000, 4000
FRAME = {
    "type": "chain",
    "unit": "m",
    "dofs": 3,
    "mass": [2.0e5, 2.0e5, 1.5e5],
    "stiffness": [1.2e8, 1.0e8, 0.8e8],
    "heights": [4.0, 3.0, 3.0],
    "spring": {"law": "bilinear", "hardening": 0.05, "yield": 0.015},
    "damping": {"ratio": 0.05},
}
LOAD = {"type": "kanai-tajimi", "intensity": 0.05, "frequency": 15.6, "damping": 0.6}
LOAD["envelope"] = {"type": "jennings", "rise": 1, "hold": 5, "decay": 0.8}
ONE_WAY = {
    "drift-ratio": {"quantity": "drift-ratio", "dof": 2, "unit": "%"},
    "largest-drift-ratio": {"quantity": "largest-drift-ratio", "unit": "%"},
    "residual-drift": {"quantity": "residual-drift", "dof": 1, "unit": "mm"},
    "acceleration": {"quantity": "acceleration", "dof": 3, "unit": "g"},
    "largest-acceleration": {"quantity": "largest-acceleration", "unit": "g"},
    "base-shear": {"quantity": "base-shear", "unit": "kN"},
    "storey-shear": {"quantity": "storey-shear", "dof": 3, "unit": "kN"},
    "combination": {"quantity": "combination", "weights": {3: 1, 1: -1}},
}
TWO_WAY = {"resultant": {"quantity": "drift", "dof": 1, "direction": "resultant", "unit": "mm"}}


def problem_of(responses, **keys):
    """The frame, with a second direction where a response needs one."""
    model = FRAME | ({"second-direction": {}} if "resultant" in responses else {})
    data = {"model": model, "excitation": LOAD, "time": {"duration": 12, "step": 0.005}, "responses": responses}
    return build_problem(case_from_data(data | keys))


def reference(responses):
    """Each response's thresholds."""
    problem = problem_of(responses)
    model, demands = problem.analyser, []
    for first in range(0, PLAIN_PATHS, CHUNK):
        last = model.analyse(model.batch("mcs", range(first, first + CHUNK)), np.array([model.steps])).extremes.at(-1)
        demands.append([event.demand(last) for event in problem.question.events])
    return dict(zip(responses, np.quantile(np.hstack(demands), 1 - LEVELS, axis=1).T.tolist(), strict=True))


def estimates(name, response, seed, simulate):
    """(3, thresholds) Pf and the ends of its interval."""
    method, work = build_method(problem_of({name: response}, seed=seed, simulate=simulate)), Work()
    simulated = plain(method.simulate(work))
    found = plain(method.solve(simulated, plain(method.identify(simulated, work)), work))[name]
    return [found[key][:, -1] for key in ("pf", "pf_low", "pf_high")]


def main():
    """Print a row for each quantity."""
    parser = argparse.ArgumentParser()
    parser.add_argument("names", nargs="*", default=[*ONE_WAY, *TWO_WAY])
    parser.add_argument("--sampling")
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--paths", type=int, default=800)
    given = parser.parse_args()
    if not REFERENCE.exists():
        REFERENCE.write_text(json.dumps(reference(ONE_WAY) | reference(TWO_WAY), indent=1) + "\n")
    thresholds, simulate = json.loads(REFERENCE.read_text()), {"paths": given.paths, "sampling": given.sampling}
    print("| quantity | median Pf over Monte Carlo's, at 1e-2, 1e-3, 1e-4 | intervals that cover | width at 1e-4 |")
    for name in given.names:
        response = (ONE_WAY | TWO_WAY)[name] | {"thresholds": thresholds[name]}
        runs = [estimates(name, response, seed, simulate) for seed in range(1, given.seeds + 1)]
        pf, low, high = np.transpose(runs, (1, 0, 2))
        ratios, covered = np.median(pf, axis=0) / LEVELS, (low <= LEVELS) & (high >= LEVELS)
        width = np.median(high[:, -1] / np.maximum(low[:, -1], 1e-300))
        print(
            f"| `{name}` | {', '.join(f'{r:.2f}' for r in ratios)} | {covered.sum()} of {covered.size} | {width:.2g} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
