"""The elasticities: a table for each response, and the parameters ranked."""

from typing import Any

import numpy as np

from drpdee_cli.report.content import Axis, Block, Figure, Panel, ReportSection, Series, Table
from drpdee_cli.report.sections import NINETY
from drpdee_cli.results import Tree
from drpdee_cli.store.view import Results

_MOST_BARS, _MOST_COLUMNS, _MOST_LISTS = 8, 4, 3  # the palette's colours, a terminal's width, two rows of panels
_MEANING = (
    "An elasticity is d ln Pf / d ln (parameter): at −7, raising the parameter by 1% lowers Pf by about 7%. It holds "
    "for small changes. A list is scaled as a whole, and its entries' elasticities add up to that. ± is one standard "
    "error."
)


def summary(results: Results) -> dict[str, Any]:
    """Each response's elasticities by parameter and threshold."""
    tree = results.read("sensitivity")
    keys = tree["parameters"].tolist()
    return {
        name: {
            "thresholds": response["thresholds"],
            **{field: dict(zip(keys, response[field], strict=True)) for field in ("elasticity", "stderr", "notes")},
            "method": dict(zip(keys, tree["methods"], strict=True)),
            "further_runs": tree["further_runs"],
            "entries": {keys[owner]: response["entry_elasticity"][rows] for owner, rows in _lists(tree).items()},
            "entry_stderr": {keys[owner]: response["entry_stderr"][rows] for owner, rows in _lists(tree).items()},
        }
        for name, response in tree["responses"].items()
    }


def section(results: Results) -> ReportSection:
    """The tables go to the top of the page."""
    tree = results.read("sensitivity")
    runs = tree["model_runs"] - tree["further_runs"]
    effort = f"They rest on samples of {runs:,} analyses, and {tree['further_runs']:,} further analyses."
    methods = Table("How each was found", ["Parameter", "Method"], left=(0, 1))
    methods.rows += [list(pair) for pair in zip(tree["parameters"].tolist(), tree["methods"].tolist(), strict=True)]
    blocks: list[Block] = [f"{_MEANING} {effort}"]
    for name, response in tree["responses"].items():
        if np.isfinite(response["elasticity"]).any():
            blocks.append(_figure(name, tree, response, name in results.case.failures))
    tables = [table for name, response in tree["responses"].items() for table in _tables(name, tree, response)]
    return ReportSection("Sensitivity", [*blocks, methods], answer=tables)


def _lists(tree: Tree) -> dict[int, np.ndarray]:
    """The rows of the entries of each parameter that has several."""
    owners = tree["owners"]
    return {owner: np.flatnonzero(owners == owner) for owner in np.flatnonzero(np.bincount(owners) > 1).tolist()}


def _tables(name: str, tree: Tree, response: Tree) -> list[Table]:
    """A few thresholds to each, so that it fits a terminal."""
    tables, count = [], len(response["thresholds"])
    for columns in np.array_split(np.arange(count), -(-count // _MOST_COLUMNS)):
        headings = [f"b = {level:g}" for level in response["thresholds"][columns]]
        table = Table(f"{name}: elasticity of Pf, ± its standard error", ["Parameter", *headings], left=(0,))
        for row, key in enumerate(tree["parameters"].tolist()):
            cells = (response[field][row, columns] for field in ("elasticity", "stderr", "notes"))
            table.rows.append([key, *(table.marked(_cell(e, s), str(note)) for e, s, note in zip(*cells, strict=True))])
        tables.append(table)
    return tables


def _cell(value: float, error: float) -> str:
    digits = 2 if error < 0.3 else 1
    return f"{value:.{digits}f} ± {error:.{digits}f}" if np.isfinite(value) else "-"


def _figure(name: str, tree: Tree, response: Tree, is_failure: bool) -> Figure:
    """At the highest of the thresholds that have the fewest caveats."""
    faults = (response["notes"] != "").sum(axis=0) + np.isnan(response["elasticity"]).sum(axis=0)
    column = np.flatnonzero(faults == faults.min())[-1]
    values, errors = response["elasticity"][:, column], NINETY * response["stderr"][:, column]
    ranked = np.argsort(-np.nan_to_num(np.abs(values)), kind="stable")[:_MOST_BARS].tolist()
    keys, bars = tree["parameters"].tolist(), []
    for rank, row in enumerate(ranked):
        alone = np.where(np.arange(len(ranked)) == rank, values[row], np.nan)
        bars.append(_bars(alone, errors[row], keys[row], rank))
    panels = [_panel("Rank", bars, "Parameters, by size of effect")]
    lists = _lists(tree)
    for row in [row for row in ranked if row in lists][:_MOST_LISTS]:
        each, spread = (response[field][lists[row], column] for field in ("entry_elasticity", "entry_stderr"))
        panels.append(_panel("Entry", [_bars(each, NINETY * spread, "", ranked.index(row))], keys[row]))
    where = "" if is_failure else f" at the threshold {response['thresholds'][column]:g}"
    return Figure(f"{name}-sensitivity", f"{name}: elasticities of Pf{where}, with 90% intervals.", panels)


def _bars(values: np.ndarray, errors: np.ndarray, label: str, colour: int) -> Series:
    return Series(np.arange(1, len(values) + 1), values, label, colour, "bars", values - errors, values + errors)


def _panel(label: str, bars: list[Series], title: str) -> Panel:
    ends = 0.4, np.size(bars[0].x) + 0.6
    zero = Series(ends, (0, 0), "", "black", "trace")
    return Panel(Axis(label, limits=ends, whole=True), Axis("Elasticity"), [*bars, zero], title)
