"""The control-variate stage in summary.json and in the report."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from drpdee_cli.report.content import (
    Axis,
    Block,
    Colour,
    Figure,
    Panel,
    ReportSection,
    Series,
    Table,
    interval,
    number,
    probability,
    reliability_index,
    with_unit,
)
from drpdee_cli.report.subject import subjects
from drpdee_cli.results import Tree
from drpdee_cli.store.view import Results

STAGE = "control-variate"
_COLOURS: dict[str, Colour] = {"standard": "grey", "simple": 1, "optimal": 0}
_STYLES: dict[str, Any] = {"standard": "rings", "simple": "crosses", "optimal": "points"}
_SWEPT_THRESHOLDS = 3  # each takes a row of panels, and more would not fit a page

_WHITE = (
    "Under white noise the backward Kolmogorov equation (the PDE) gives each probability without sampling. Its error "
    "is estimated from a sequence of finer grids, and plain Monte Carlo checks it."
)
_COLOURED = (
    "Each path under the coloured noise has a twin under white noise, driven by the same Wiener increments. The PDE "
    "knows how often the twins should fail, so their excess or shortfall of failures corrects the plain (standard) "
    "estimate: in full for the simple estimator, and by the factor that leaves the least variance for the optimal one."
)


def summary(results: Results) -> dict[str, Any]:
    """Each response's stored figures, without what only the figures need."""
    entries = {}
    for name, entry in results.read(STAGE).items():
        entries[name] = {key: value for key, value in entry.items() if key != "white_curve"}
        if sweep := entry.get("sweep"):
            unfitted = {key: np.where(sweep["fitted"], sweep[key], np.nan) for key in ("exponent", "exponent_stderr")}
            entries[name]["sweep"] = sweep | unfitted
    return entries


def section(results: Results) -> ReportSection:
    """The answers, then the parts of their errors, the PDE against Monte Carlo, and the sweep."""
    entries = results.read(STAGE)
    blocks: list[Block] = [_WHITE, *([_COLOURED] if any(entry["epsilon"] for entry in entries.values()) else [])]
    for name, entry in entries.items():
        blocks += [_against_threshold(name, entry), _pde_table(name, entry)]
        blocks += [_budget(name, entry)] if entry["epsilon"] else []
        blocks += _sweep(name, entry) if "sweep" in entry else []
    events = {subject.name: subject.event(results.case.time.duration) for subject in subjects(results)}
    answers = [_answer(name, entry, events[name]) for name, entry in entries.items()]
    return ReportSection("Control variates", blocks, answers)


def _answer(name: str, entry: Tree, event: str) -> Table:
    standard, best = entry["standard"], entry["optimal"]
    title = f"{name}, by {'control variates' if entry['epsilon'] else 'the PDE'}: the probability that {event}"
    columns = ["Pf", "90% interval", "β", "standard MC", "its error"]
    table = Table(title, [with_unit("b", entry["unit"]), *columns])
    for i, threshold in enumerate(entry["thresholds"]):
        pf, index = (table.marked(text(best["pf"][i]), _note(entry, i)) for text in (probability, reliability_index))
        answer = [pf, interval(best["pf_low"][i], best["pf_high"][i]), index]
        table.rows.append([f"{threshold:g}", *answer, *(probability(standard[key][i]) for key in ("pf", "error"))])
    return table


def _note(entry: Tree, i: int, about: str = "") -> str:
    """A threshold's note, or those of its clauses that begin with `about`."""
    return "; ".join(clause for clause in str(entry["notes"][i]).split("; ") if clause.startswith(about))


def _pde_table(name: str, entry: Tree) -> Table:
    columns = ["PDE", "its error", "nodes in y, z, x − z", "steps", "Monte Carlo, 90% interval"]
    table, paths = Table(f"{name}: white noise", [with_unit("b", entry["unit"]), *columns]), entry["white_mc"]
    for i, (*nodes, steps) in enumerate(entry["white_pde_grid"]):
        pf = table.marked(probability(entry["white_pde"][i]), _note(entry, i, "the PDE"))
        answer = [pf, probability(entry["white_pde_error"][i])]
        grid = [" × ".join(map(str, nodes)), str(steps)] if steps else ["out of reach", "-"]
        counted = interval(paths["pf_low"][i], paths["pf_high"][i])
        table.rows.append([f"{entry['thresholds'][i]:g}", *answer, *grid, counted])
    return table


def _budget(name: str, entry: Tree) -> Table:
    columns = ["Pf", "whole error", "sampling", "PDE", "time step", "variance divided by"]
    table = Table(f"{name}: the optimal estimate and the parts of its error", [with_unit("b", entry["unit"]), *columns])
    optimal = entry["optimal"]
    for i, threshold in enumerate(entry["thresholds"]):
        pf = table.marked(probability(optimal["pf"][i]), _note(entry, i))
        parts = [probability(optimal[key][i]) for key in ("error", "stderr", "pde_error", "step_bias")]
        table.rows.append([f"{threshold:g}", pf, *parts, f"{entry['variance_ratio'][i]:.1f}"])
    return table


def _estimates(x: np.ndarray, entry: Tree, pick: Any, spread: float) -> Iterator[Series]:
    """The three estimates with their intervals, set a little apart so that the bars do not hide each other."""
    for offset, (name, colour) in enumerate(_COLOURS.items(), -1):
        pf, low, high = (entry[name][key][pick] for key in ("pf", "pf_low", "pf_high"))
        yield Series(x + offset * spread, pf, name, colour, _STYLES[name], low, high)


def _against_threshold(name: str, entry: Tree) -> Figure:
    b, pde, error, curve = entry["thresholds"], entry["white_pde"], entry["white_pde_error"], entry["white_curve"]
    axes = Axis(with_unit("Threshold", entry["unit"])), Axis("Pf", log=True)
    white = [
        Series(curve["levels"], curve["pf"], "Monte Carlo, white noise", "black"),
        Series(b, pde, "PDE", 2, "points", pde - error, pde + error),
    ]
    panels = [Panel(*axes, white, "White noise", reliability=True)]
    caption = f"{name}: the PDE, with its error, against {entry['paths']:,} paths under white noise."
    if entry["epsilon"]:
        estimates = list(_estimates(b, entry, slice(None), 0.015 * b[-1]))
        panels.append(Panel(*axes, estimates, f"Coloured noise, ε = {entry['epsilon']:g}", reliability=True))
        caption += " Beside it, the three estimates under coloured noise, with 90% intervals."
    return Figure(f"{name}-control-variate", caption, panels)


def _sweep(name: str, entry: Tree) -> list[Block]:
    sweep, thresholds = entry["sweep"], entry["thresholds"]
    table = Table(f"{name}: the power of ε that the optimal variance follows", ["b", "exponent", "standard error"])
    for i, threshold in enumerate(thresholds):
        fit = [number(round(sweep[key][i], 2)) for key in ("exponent", "exponent_stderr")]
        unfitted = None if sweep["fitted"][i] else [table.marked("-", "too few paths differ from their twins"), "-"]
        table.rows.append([f"{threshold:g}", *(unfitted or fit)])
    shown = np.flatnonzero(sweep["fitted"])[:_SWEPT_THRESHOLDS] if sweep["fitted"].any() else [0]
    caption = f"{name}: the estimates with 90% intervals, and the variance of one path's contribution, against ε."
    return [Figure(f"{name}-sweep", caption, [panel for i in shown for panel in _sweep_panels(entry, i)]), table]


def _sweep_panels(entry: Tree, i: int) -> list[Panel]:
    sweep, title = entry["sweep"], f"b = {entry['thresholds'][i]:g}"
    epsilon = sweep["epsilon"]
    limit = Series([0, epsilon[-1]], [entry["white_pde"][i]] * 2, "white-noise PDE", 2, "dashed")
    estimates = [limit, *_estimates(epsilon, sweep, (slice(None), i), 0.012 * epsilon[-1])]
    variances = [
        Series(epsilon, sweep[name]["variance"][:, i], name, colour, _STYLES[name]) for name, colour in _COLOURS.items()
    ]
    square = sweep["optimal"]["variance"][-1, i] * (epsilon / epsilon[-1]) ** 2
    variances.append(Series(epsilon, square, "in proportion to ε²", "black", "dotted"))
    return [
        Panel(Axis("ε"), Axis("Pf"), estimates, title),
        Panel(Axis("ε", log=True), Axis("Variance", log=True), variances, title),
    ]
