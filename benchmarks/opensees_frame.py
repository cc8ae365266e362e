"""The built-in chain against OpenSees: P-delta, collapse, the spring laws, accelerations, and units.

python benchmarks/opensees_frame.py [PATHS]
"""

import sys
from pathlib import Path

import numpy as np

from drpdee_cli.assembly import build_problem
from drpdee_cli.case.loader import case_from_data
from drpdee_cli.compute.work import Work
from drpdee_cli.reliability import Estimate

FOLDER = Path(__file__).resolve().parent / "opensees"
METRES = {"m": 1.0, "mm": 0.001, "in": 0.0254}
LAWS = {
    "bilinear": {"hardening": 0.01},
    "peak-oriented": {"hardening": 0.03, "cap": 0.05, "softening": 0.05, "residual": 0.2},
    "self-centring": {"hardening": 0.08, "dissipation": 0.6},
}
RESPONSES = {
    "ratio": {"quantity": "drift-ratio", "storey": 1, "unit": "%", "thresholds": [1.5]},
    "roof": {"quantity": "displacement", "storey": 3, "unit": "mm"},
    "shaking": {"quantity": "acceleration", "storey": 3, "unit": "g", "thresholds": [0.35]},
}


def pair(law="bilinear", unit="m", intensity=0.05, duration=6.0, directions=1, step=0.005):
    """A three-storey frame with P-delta, in this unit of length: built in, and through OpenSees."""
    size = METRES[unit]
    spring = {key: value / size if key == "cap" else value for key, value in LAWS[law].items()} | {
        "yield": 0.015 / size
    }
    numbers, damping = {"mass": 2e5 * size, "stiffness": 6e7 * size}, {"mass": 0.55, "stiffness": 0.0034}
    shared = {"unit": unit, "heights": 3 / size, "collapse": {"drift-ratio": 0.08}}
    chain = {
        "type": "chain",
        "dofs": 3,
        **numbers,
        "spring": {"law": law, **spring},
        "damping": damping,
        "p-delta": True,
    }
    parameters = numbers | spring | {f"{key}_damping": value for key, value in damping.items()}
    parameters |= {"storeys": 3, "height": 3 / size, "gravity": 9.80665 / size, "law": 1 + list(LAWS).index(law)}
    solver = {
        "type": "external",
        "command": ["{{python}}", "frame.py"],
        "parameters": parameters | {"directions": directions},
        "dofs": 3 * directions,
        "displacement": "disp.out",
        "load-unit": f"{unit}/s2",
        "on-failure": "collapse",
        "retries": 0,
    }
    responses = RESPONSES
    if directions == 2:
        chain["second-direction"], solver["floors"] = {}, [[1, 3, 5], [2, 4, 6]]
        responses = {f"{key} {way}": one | {"direction": way} for key, one in RESPONSES.items() for way in (1, 2)}
    load = {"type": "kanai-tajimi", "intensity": intensity, "frequency": 15.6, "damping": 0.6, "unit": "m/s2"}
    load["envelope"] = {"type": "jennings", "rise": 1, "hold": 5, "decay": 0.8}
    case = {"excitation": load, "time": {"duration": duration, "step": step}, "responses": responses}
    return [build_problem(case_from_data(case | {"model": model | shared}, FOLDER)) for model in (chain, solver)]


def analyse(problem, paths):
    """The histories of the first plain paths, at every step."""
    model = problem.analyser
    with (work := Work()).resources:
        model.prepare(work)
        return model.analyse(model.batch("mcs", range(paths)), np.arange(model.steps + 1))


def differences(one, other, signals):
    """(signals, paths) The RMS difference of two sets of histories over their RMS, until either collapses."""
    standing = (one.t[:, None] < np.minimum(one.collapsed, other.collapsed))[:, None]
    gap, size = ((values * standing)[:, :signals] for values in (one.value - other.value, other.value))
    return np.sqrt((gap**2).sum(axis=0) / (size**2).sum(axis=0))


def main(paths):
    """Print each comparison."""
    finer = [*((law, 0.0025) for law in LAWS), ("self-centring", 0.00125)]
    for law, step, count in [("bilinear", 0.005, paths), *((*one, paths // 8) for one in finer)]:
        built_in, opensees = (analyse(one, count) for one in pair(law, intensity=0.15, duration=10, step=step))
        gaps, stood = differences(built_in, opensees, 3), np.isinf(np.minimum(built_in.collapsed, opensees.collapsed))
        print(f"{law}, {count} paths at {step} s")
        for name, gap in zip(RESPONSES, gaps, strict=True):
            worst = f"worst of those that stand {gap[stood].max(initial=0):.2%}, of all {gap.max():.2%}"
            print(f"  {name}: median {np.median(gap):.2%}; {worst}")
        for name, seen in (("built in", built_in), ("OpenSees", opensees)):
            found = Estimate.binomial(np.isfinite(seen.collapsed).sum(keepdims=True), count)
            print(f"  {name}: P(collapse) {found.pf[0]:.3f} in {found.low[0]:.3f} to {found.high[0]:.3f}")
    for unit in METRES:
        for name, problem in zip(("built in", "OpenSees"), pair(unit=unit, intensity=0.1), strict=True):
            last, events = analyse(problem, paths // 8).extremes.at(-1), problem.question.events
            pf = {one.name: (one.demand(last) >= one.thresholds[0]).mean() for one in events if len(one.thresholds)}
            print(f"{unit}, {name}:", ", ".join(f"{key} {value:.3f}" for key, value in pf.items()))


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 200)
