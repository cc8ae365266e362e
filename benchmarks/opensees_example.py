"""The OpenSees example's probabilities from 400 analyses, against the plain ones of opensees_reference.json.

usage: python benchmarks/opensees_example.py [--seeds 1-5] [--set KEY=VALUE] [--out runs/opensees] [--workers N]

Each seed has a run directory under --out, which keeps its finished analyses, so a second call repeats none.
"""

import argparse
import json
from pathlib import Path

import numpy as np
from opensees_reference import REFERENCE
from processes import CONFIGS
from scipy import stats
from tables import table
from tail import seed_list

import drpdee_cli

Interval = tuple[float, float, float]
"""An estimate, and the two ends of its 90% interval."""


def counted(failures: int, paths: int) -> Interval:
    """A plain count's, by Clopper and Pearson."""
    return failures / paths, *stats.binomtest(failures, paths).proportion_ci(0.9)


def agree(one: Interval, other: Interval) -> bool:
    """Whether two independent estimates differ by no more than their joint interval."""
    smaller, larger = sorted([one, other])
    return larger[0] - smaller[0] <= np.hypot(smaller[2] - smaller[0], larger[0] - larger[1])


def cells(found: list[Interval], plain: Interval | None) -> list[str]:
    """One threshold's row, from each seed's estimate."""
    pf = np.array(found)[:, 0]
    middle = np.median(pf)
    close = ((pf > middle / 2) & (pf < middle * 2)).sum()
    spelt = ["{:.1e} ({:.1e} to {:.1e})".format(*one) if one else "" for one in (found[0], plain)]
    agreeing = f"{sum(agree(one, plain) for one in found)} of {len(pf)}" if plain else ""
    return [*spelt, agreeing, f"{middle:.1e}", f"{close} of {len(pf)}"]


def main() -> None:
    """Run each seed, and print the comparison."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seeds", type=seed_list, default="1-5")
    parser.add_argument("--set", action="append", default=[], help="change a key of the case")
    parser.add_argument("--out", type=Path, default="runs/opensees")
    parser.add_argument("--workers", type=int)
    given = parser.parse_args()
    runs = []
    for seed in given.seeds:
        case = drpdee_cli.load_case(CONFIGS / "opensees.yaml", [f"seed={seed}", *given.set])
        out = given.out / f"seed-{seed}"
        runs.append(drpdee_cli.run(case, ("simulate", "identify", "solve"), out=out, workers=given.workers))
    reference, rows = json.loads(REFERENCE.read_text()), []
    for name, plain in reference["responses"].items():
        solved = [run.responses("solve")[name] for run in runs]
        failures = dict(zip(plain["thresholds"], plain["failures"], strict=True))
        for i, threshold in enumerate(solved[0].thresholds.tolist()):
            found = [(own.pf[i, -1], own.pf_low[i, -1], own.pf_high[i, -1]) for own in solved]
            known = counted(failures[threshold], reference["paths"]) if threshold in failures else None
            rows.append([name, threshold, *cells(found, known)])
    estimates = [f"seed {given.seeds[0]}", f"{reference['paths']:,} plain analyses"]
    seeds = ["seeds within the joint interval", "median of the seeds", "seeds within a factor 2 of it"]
    print(table(["response", "threshold (m)", *estimates, *seeds], rows), end="\n\n")
    for warning in dict.fromkeys(warning for run in runs for warning in run.warnings):
        print(f"- warning: {warning}")


if __name__ == "__main__":
    main()
