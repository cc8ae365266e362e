"""The analyses and the time that three methods need to get frame10-white's Pf within a factor 1.5 in nine seeds of ten.

`study` runs the seeds, which needs no quiet machine, and stores every estimate. `compare` times one run of each method
at the budget that it needs.
"""

import json
import sys
import tempfile
from functools import partial
from pathlib import Path

import baseline
import numpy as np
from processes import FRAME, command, measure
from scipy import stats
from tables import DOCS, table

from drpdee_cli import load_case
from drpdee_cli.compute.threads import available_cpus
from drpdee_cli.formats.atomic import write_text
from drpdee_cli.pipeline.runner import evaluate

FIGURE = DOCS / "analyses.svg"
REFERENCE = {0.35: 1.008e-4, 0.4: 1.66e-5}  # from 10,000,000 paths: standard errors of 3% and 8%
FACTOR, SHARE = 1.5, 0.9
OURS, SUBSET, PLAIN = "drpdee", "subset simulation", "plain Monte Carlo"
BUDGETS = {OURS: (400, 800, 1600, 3200), SUBSET: (500, 1000, 2000)}  # simulate.paths, and samples per level
SEEDS = range(1, 21)


def _our_estimator():
    def estimate(paths, seed):
        results = evaluate(load_case(FRAME, {"simulate.paths": paths, "seed": seed}), workers=available_cpus())
        roof, used = results.responses("solve")["roof"], results.read("simulate")["model_runs"]
        return [(float(used), float(roof.pf[list(roof.thresholds).index(level), -1])) for level in REFERENCE]

    return estimate


def _subset_estimator():
    import subset

    *lower, highest = REFERENCE
    return partial(subset.estimate, subset.sampler(highest), lower=tuple(lower))


def study(method):
    """Store the method's (analyses, Pf) by budget, seed and threshold. An interrupted study carries on."""
    estimate = {OURS: _our_estimator, SUBSET: _subset_estimator}[method]()
    found = _stored(method)
    if tuple(found) != BUDGETS[method] or seeds_done(method) >= len(SEEDS):
        found = {budget: [] for budget in BUDGETS[method]}
    for seed in SEEDS[min(map(len, found.values())) :]:
        for budget, runs in found.items():
            runs.append([(used, float(f"{pf:.3g}")) for used, pf in estimate(budget, seed)])
        write_text(_estimates(method), json.dumps(found) + "\n")
        print(f"{method}: seed {seed} of {len(SEEDS)}", flush=True)


def _estimates(method):
    return Path(__file__).with_name("estimates") / f"{method.split()[0]}.json"


def _stored(method):
    file = _estimates(method)
    return {int(budget): runs for budget, runs in json.loads(file.read_text()).items()} if file.exists() else {}


def seeds_done(method):
    """How many seeds are stored."""
    return min(map(len, _stored(method).values()), default=0)


def ladder(method, threshold):
    """For each budget: the mean number of analyses, and each seed's Pf over the reference."""
    column = list(REFERENCE).index(threshold)
    runs = {budget: np.array(own)[:, column] for budget, own in _stored(method).items()}
    return {budget: (own[:, 0].mean(), own[:, 1] / REFERENCE[threshold]) for budget, own in runs.items()}


def error_factor(ratios):
    """The factor within which nine seeds of ten lie."""
    with np.errstate(divide="ignore"):
        return np.quantile(np.maximum(ratios, 1 / ratios), SHARE, method="inverted_cdf")


def needed(method, threshold):
    """The smallest budget tried that is enough, as all larger ones are, and its analyses; or None."""
    found = None
    for budget, (used, ratios) in sorted(ladder(method, threshold).items(), reverse=True):
        if error_factor(ratios) > FACTOR:
            break
        found = budget, used
    return found


def plain_share(paths, pf, factor=FACTOR):
    """The chance that a binomial count is within the factor of its mean."""
    count = stats.binom(paths, pf)
    return count.cdf(np.floor(paths * pf * factor)) - count.cdf(np.ceil(paths * pf / factor) - 1)


def plain_needed(pf):
    """The number of paths from which on that chance is never too small."""
    paths = np.geomspace(1 / pf, 100 / pf, 2000).astype(int)
    return paths[np.flatnonzero(plain_share(paths, pf) < SHARE)[-1] + 1]


def seeds_table():
    rows = []
    for method in BUDGETS:
        ladders = [ladder(method, threshold) for threshold in REFERENCE]
        for budget in ladders[0]:
            row = [method, f"{budget:,}"]
            for used, ratios in (own[budget] for own in ladders):
                within = np.sum((ratios >= 1 / FACTOR) & (ratios <= FACTOR))
                row += [f"{used:,.0f}", f"{within} of {len(ratios)}", f"{np.median(ratios):.2f}"]
            rows.append(row)
    columns = [name for level in REFERENCE for name in (f"{level}: analyses", "within 1.5", "median over reference")]
    return table(["method", "budget", *columns], rows)


def _seconds(method, budget, threshold):
    """One warm run as a process of its own, on all cores."""
    if method == SUBSET:
        return measure([sys.executable, str(Path(__file__).with_name("subset.py")), str(budget), str(threshold)]).wall
    with tempfile.TemporaryDirectory() as out:
        run = command("run", FRAME, "--out", out, "--force", mcs="null", simulate__paths=budget)
        return min(measure(run).wall for _ in range(2))


def compare():
    """The table of what each method needs."""
    program, rows = baseline.build(FRAME.stem), []
    speed = program.speed(8000, available_cpus()) if program else None
    for threshold, pf in REFERENCE.items():
        costs = {}
        for method in BUDGETS:
            enough, most = needed(method, threshold), max(ladder(method, threshold).items())
            budget, used = enough or (most[0], most[1][0])
            costs[method] = ("" if enough else "over ", used, _seconds(method, budget, threshold))
        costs[PLAIN] = ("", plain_needed(pf), plain_needed(pf) / speed if speed else np.nan)
        unsure, our_analyses, our_seconds = costs[OURS]
        for method, (over, used, seconds) in costs.items():
            ratios = [f"{over}{used / our_analyses:,.1f}", f"{over}{seconds / our_seconds:,.1f}"]
            cells = [f"{over}{float(f'{used:.3g}'):,.0f}", f"{over}{seconds:.1f}", *(["", ""] if unsure else ratios)]
            rows.append([threshold, method, *(cell.replace("nan", "no baseline") for cell in cells)])
    return table(["threshold (m)", "method", "analyses", "wall (s)", "analyses over ours", "wall over ours"], rows)


def draw():
    """The error against the number of analyses."""
    import matplotlib
    from matplotlib.figure import Figure

    figure, factors = Figure((8, 3.2), layout="constrained"), np.geomspace(1, 30, 1000)
    for axes, (threshold, pf) in zip(figure.subplots(1, 2, sharey=True), REFERENCE.items(), strict=True):
        for method, style in zip(BUDGETS, ("o-", "s-"), strict=True):
            points = [(used, error_factor(ratios)) for used, ratios in ladder(method, threshold).values()]
            axes.plot(*zip(*points, strict=True), style, label=method)
        paths = np.geomspace(5 / pf, 150 / pf, 12).astype(int)
        axes.plot(paths, [factors[np.argmax(plain_share(n, pf, factors) >= SHARE)] for n in paths], "--", label=PLAIN)
        axes.axhline(FACTOR, color="0.5", linewidth=0.8)
        axes.set(xscale="log", xlabel="dynamic analyses", ylim=(1, 3), title=f"{threshold} m: Pf = {pf:.1e}")
    figure.axes[0].set_ylabel("error factor in nine seeds of ten")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    with matplotlib.rc_context({"svg.hashsalt": "drpdee", "svg.fonttype": "none"}):
        figure.savefig(FIGURE, metadata={"Date": None, "Creator": None})
