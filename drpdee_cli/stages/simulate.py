"""The simulate stage: a few hundred dynamic analyses, as weighted samples and weighted counts of failure."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from drpdee_cli.assembly import Problem
from drpdee_cli.assembly.events import build_events, response_event
from drpdee_cli.pipeline.context import Context
from drpdee_cli.reliability.counts import Counts, count
from drpdee_cli.results import Data, Tree
from drpdee_cli.sampling.ensemble import Ensemble
from drpdee_cli.sampling.lineage import Genealogist, Lineage
from drpdee_cli.stages import whole_runs
from drpdee_cli.stages.equations import needs_samples
from drpdee_cli.stages.loops import example_loops
from drpdee_cli.stages.recording import steps_to_record
from drpdee_cli.stages.samples import check_outside
from drpdee_cli.stages.split_runs import FEWEST_PATHS, Splitting, plan_splitting
from drpdee_cli.stages.tilted_runs import FEWEST_TILTED, tilted

_SAMPLES = {
    "t": "Time of each record, in s",
    "weight": "Weight of each path, by time",
    "value": "Each signal, by time, signal and path",
    "high": "Its highest value so far",
    "low": "Its lowest value so far",
    "rate": "Its rate of change, without white noise",
    "acceleration": "The rate of that rate, without white noise",
    "diffusion": "Intensity of the white noise in the signal where `direct`, and otherwise in its rate",
    "direct": "Whether the signal is reduced to itself alone",
    "centred": "Whether its last derivative is a central difference",
    "group": "The independent group that each path belongs to",
    "amplified": "Whether each path ran under the amplified load",
    "collapsed": "Time from which each path counts as a collapse, in s; infinite if never",
}
_COUNTS = {
    "groups": "Each group's estimate of the failure probability, by threshold and time",
    "parts": "The same for each storey or limit at the end, by threshold",
    "hits": "Number of paths that failed, by threshold and time",
}
_LINEAGE = {
    "stops": "Step numbers at which the segments begin and end",
    "scores": "Standard normals behind the parameters of each slot's first path, by variable",
    "push": "What was added to each step's normals, by segment, noise and slot",
    "parents": "The slot in which each path was during the segment before",
    "weight": "Weight of each path, by segment (for whole runs, the last alone)",
    "demand": "What is held against a threshold at the end of that segment, by response",
}


def run(context: Context, traced: bool = False) -> Tree:
    """Run the budget of analyses by the case's sampling scheme.

    Steered paths' lineage is kept if `traced`, and wherever there are random parameters to change the measure of.
    """
    problem = context.problem
    if problem.method == "gdee":
        from drpdee_cli.stages import gdee

        return gdee.simulate(context)
    if not needs_samples(problem):
        return {"method": "dr-pdee", "sampling": "none", "model_runs": 0}
    paths = _budget(context)
    scheme = _scheme(context, paths)
    tree: Tree = {"method": "dr-pdee", "sampling": scheme, "model_runs": paths}
    traced, lineage = traced or problem.variables.count > 0, None
    if scheme == "splitting":
        ensemble, counts, lineage, tree["model_runs"] = _split(context, paths, traced)
    else:
        if scheme == "amplified":
            ensemble, tree["amplification"] = whole_runs.amplified(context, paths)
        elif scheme == "tilted":
            ensemble, scores, push = tilted(context, paths)
            lineage = whole_runs.lineage(problem, ensemble, scores, push) if traced else None
        else:
            ensemble = whole_runs.plain(context, paths)
        counts = {event.name: count(ensemble, event) for event in build_events(problem)}
    check_outside(context, ensemble)
    labels = [f"{signal.quantity} {signal.place}" for signal in problem.signals]
    return tree | {
        "signals": Data(np.array(labels), "What each signal is"),
        "samples": _described(ensemble, _SAMPLES),
        "counts": {name: _described(own, _COUNTS) for name, own in counts.items()},
        "lineage": _described(lineage, _LINEAGE) if lineage else None,
        "loops": example_loops(problem),
    }


def _described(record: Ensemble | Counts | Lineage, meanings: dict[str, str]) -> Tree:
    return {name: Data(getattr(record, name), meaning) for name, meaning in meanings.items()}


def _budget(context: Context) -> int:
    section, outside = context.case.simulate, context.problem.outside
    available = outside.available if outside else None
    if available is None:
        return section.paths
    if "paths" in section.model_fields_set and section.paths > available:
        raise context.case.refuse("simulate.paths", f"the model has only {available} paths; leave this key out")
    paths = section.paths if "paths" in section.model_fields_set else available
    if paths < 16:
        raise context.case.refuse("model", f"{paths} paths are too few to fit a drift to; give at least 16")
    return paths


def _scheme(context: Context, paths: int) -> str:
    problem, asked = context.problem, context.case.simulate.sampling
    exists = problem.outside is not None and problem.outside.available is not None
    if exists and asked not in (None, "plain"):
        raise context.case.refuse("simulate.sampling", "samples that exist already cannot be steered; use plain")
    if asked == "splitting" and not problem.restartable:
        raise context.case.refuse("simulate.sampling", "an outside solver cannot be restarted in mid-run; use tilted")
    if context.case.simulate.amplification and asked != "amplified":
        raise context.case.refuse("simulate.amplification", "this needs `sampling: amplified`; add that, or remove it")
    # Clones share their ancestor's parameters, so under splitting few of the draws survive to the end.
    best = "plain" if exists else "splitting" if problem.restartable and not problem.variables.count else "tilted"
    fewest = {"plain": 0, "tilted": FEWEST_TILTED}.get(asked or best, FEWEST_PATHS)
    if asked and paths < fewest:
        raise context.case.refuse("simulate.paths", f"{asked} sampling needs at least {fewest} paths")
    return asked or (best if paths >= fewest else "plain")


def _split(context: Context, paths: int, traced: bool) -> tuple[Ensemble, dict[str, Counts], Lineage | None, int]:
    splitting = plan_splitting(context.problem, "simulate", paths, steps_to_record(context.problem), rates=True)
    done = context.chunks(partial(_run_population, splitting, traced), splitting.populations, 1, name="populations")
    ensemble = Ensemble.join([Ensemble(**own["samples"]) for own in done])
    groups = ensemble.group + (ensemble.group.max() + 1) * (np.arange(len(ensemble.group)) // splitting.size)
    counts = {name: Counts.join([Counts(**own["counts"][name]) for own in done]) for name in done[0]["counts"]}
    lineage = Lineage.join([Lineage(**own["lineage"]) for own in done]) if traced else None
    return replace(ensemble, weight=ensemble.weight / len(done), group=groups), counts, lineage, splitting.model_runs


def _run_population(splitting: Splitting, traced: bool, problem: Problem, index: range) -> Tree:
    genealogist = Genealogist([response_event(response) for response in problem.responses]) if traced else None
    ensemble, counts = splitting.run(problem, index.start, genealogist)
    return {
        "samples": vars(ensemble),
        "counts": {name: vars(own) for name, own in counts.items()},
        "lineage": vars(genealogist.lineage()) if genealogist else None,
    }
