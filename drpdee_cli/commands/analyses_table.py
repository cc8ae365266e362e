"""One row for each analysis: its weight, its parameters, its peaks, and whether it failed."""

import numpy as np

from drpdee_cli.methods.method import Method
from drpdee_cli.models.built_in import BuiltIn
from drpdee_cli.probability.variables import SERIES
from drpdee_cli.reliability.events import with_collapses
from drpdee_cli.reliability.question import COLLAPSE
from drpdee_cli.results import Data, Tree


def analyses_table(method: Method, simulated: Tree) -> Tree:
    """The columns by their headings, each (paths,); empty if no analysis has run."""
    if (outcomes := method.outcomes(simulated)) is None:
        return {}
    count, variables = len(outcomes.weight), method.analyser.variables
    # A solver's analyses keep their numbers. Those that only taught a sampler came first, and have no row.
    runs = simulated["accuracy"]["rounds"][0] if "accuracy" in simulated else simulated["model_runs"]
    first = 1 if isinstance(method.analyser, BuiltIn) else runs - count + 1
    table: Tree = {
        "path": Data(first + np.arange(count), "The analysis's number"),
        "weight": Data(outcomes.weight, "The probability that it stands for"),
    }
    if variables.count and (lineage := method.lineage(simulated)):
        values = variables.from_normal(lineage.scores[:, lineage.roots()[-1]].T)
        drawn = zip(variables.variables, values.T, strict=True)
        table |= {one.name: Data(column, "The value that was drawn") for one, column in drawn if one.key != SERIES}
    table["collapsed"] = Data(outcomes.collapsed.astype(int), "1 if it collapsed, and so failed in every way")
    demands = {name: each.max(axis=0) for name, each in outcomes.demands.items()}
    for response in (one for one in method.question.responses if one.quantity != COLLAPSE):
        name, what = response.name, "at end" if response.at_end else "peak"
        table[f"{name}: {what}"] = Data(demands[name], "What is held against the thresholds", response.unit)
        if not response.has_density and len(response.signals) > 1 and response.quantity.startswith("largest"):
            for signal, row in zip(response.signals, outcomes.demands[name], strict=True):
                place = method.analyser.signals[signal].place
                table[f"{name}: {what} in storey {place}"] = Data(row, "The same of one storey", response.unit)
        for level in response.thresholds:
            failed = with_collapses(demands[name], outcomes.collapsed) >= level
            table[f"{name}: failed at {level:.12g}"] = Data(failed.astype(int), "1 if it reached this threshold")
    for event in method.question.failures:
        chance = event.chances([with_collapses(demands[one.response], outcomes.collapsed) for one in event.limits])
        table[f"{event.name}: failed"] = Data(chance[0, 0], "1 if it failed; with a random threshold, the probability")
    return table
