"""The mcs stage: Monte Carlo, with statistics that are streamed so that memory does not grow with the paths."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from drpdee_cli.assembly import Problem, Response
from drpdee_cli.assembly.failures import failure_ratios
from drpdee_cli.pipeline.context import Context
from drpdee_cli.pipeline.costs import MCS_INTERVALS, mcs_chunk
from drpdee_cli.reliability import tally
from drpdee_cli.results import Data, ResponseResult, Tree, recorded_steps

_FEW_FAILURES = 5


def run(context: Context) -> Tree:
    """Densities, moments and failure probabilities of every response and event."""
    problem = context.problem
    instants = [instant for response in problem.responses for instant in response.instants]
    recorded = recorded_steps(problem.steps, problem.step, instants, MCS_INTERVALS)
    if context.case.mcs.method == "splitting":
        from drpdee_cli.stages import mcs_splitting

        splitting, task = mcs_splitting.plan(context, recorded)
        total = context.reduce(task, _merge, splitting.populations, 1, name="populations")
        paths, estimate = splitting.model_runs, mcs_splitting.probabilities
    else:
        (paths, purpose), estimate = _budget(context), _probabilities
        total = context.reduce(partial(_tally_paths, purpose, recorded), _merge, paths, mcs_chunk(problem), keep=True)
    if total["collapsed"]:
        context.warn(f"mcs: {total['collapsed']:,} of {paths:,} analyses failed, and count as passing every threshold.")
    levels = {response.name: response.thresholds for response in problem.responses}
    results = {
        name: estimate(levels.get(name, np.ones(1)), total["counts"][name], total["paths"], recorded * problem.step)
        for name in (*levels, *context.case.failures)
    }
    results |= {response.name: _completed(results[response.name], response, total) for response in problem.responses}
    tree: Tree = {name: result.to_tree() for name, result in results.items()}
    for name, counts in total["counts"].items():
        tree[name]["failed"] = Data(counts["failed"], "Number of paths that have failed, by threshold and time")
    return tree | {"model_runs": paths}


def _budget(context: Context) -> tuple[int, str]:
    """How many paths to run, and whose random streams they take."""
    section, outside = context.case.mcs, context.problem.outside
    if outside is None or outside.available is None:
        return section.paths, "mcs"
    if "paths" in section.model_fields_set and section.paths > outside.available:
        raise context.case.refuse("mcs.paths", f"the model has only {outside.available} paths; leave this key out")
    context.warn("mcs counts the same samples that solve is fitted to, so it is no independent check.")
    return section.paths if "paths" in section.model_fields_set else outside.available, "simulate"


def _tally_paths(purpose: str, recorded: np.ndarray, problem: Problem, paths: range) -> Tree:
    batch = problem.batch(purpose, paths)
    histories = problem.analyse(batch, recorded)
    counts, values = {}, {}
    for response in problem.responses:
        demands = response.demands(histories)
        whole = demands[:, 0] if response.has_density else demands.max(axis=1)
        counts[response.name] = _counts(demands, whole, response.thresholds)
        if response.has_density:
            values[response.name] = tally.tally_values(histories.value, response.signals[0])
    for name in problem.case.failures:
        counts[name] = _counts(*failure_ratios(problem, name, histories, batch.keys), np.ones(1))
    collapsed = (
        int(np.isfinite(histories.collapsed).sum()) if problem.outside and histories.collapsed is not None else 0
    )
    return {"paths": len(paths), "collapsed": collapsed, "counts": counts, "values": values}


def _counts(parts: np.ndarray, whole: np.ndarray, thresholds: np.ndarray) -> Tree:
    """Failures of the whole (times, paths) over time, and of its parts (times, parts, paths) at the end."""
    return {"failed": tally.count_reached(whole, thresholds), "parts": tally.count_reached(parts[-1], thresholds)}


def _merge(one: Tree, other: Tree) -> Tree:
    counts = {
        name: {key: count + other["counts"][name][key] for key, count in own.items()}
        for name, own in one["counts"].items()
    }
    values = {name: tally.merge_tallies(own, other["values"][name]) for name, own in one["values"].items()}
    return {key: one[key] + other[key] for key in ("paths", "collapsed")} | {"counts": counts, "values": values}


def _probabilities(thresholds: np.ndarray, counts: Tree, paths: int, t: np.ndarray) -> ResponseResult:
    failed, parts = counts["failed"], counts["parts"]
    pf = failed / paths
    few = f"fewer than {_FEW_FAILURES} of the {paths:,} paths failed, so rely on the interval or raise mcs.paths"
    return ResponseResult(
        t,
        thresholds,
        pf,
        *tally.binomial_interval(failed, paths),
        notes=tuple(few if count < _FEW_FAILURES else "" for count in failed[:, -1]),
        governing=parts / paths if parts.shape[1] > 1 else None,
        pf_stderr=np.sqrt(pf * (1 - pf) / paths),
    )


def _completed(result: ResponseResult, response: Response, total: Tree) -> ResponseResult:
    """The probabilities, with the response's unit, density and moments."""
    if not response.has_density:
        return replace(result, unit=response.unit)
    values = total["values"][response.name]
    moments = tally.moments(values)
    # The bins suit the narrowest density that is shown. Where nothing varies, any width that can be seen will do.
    shown = [std for instant in response.instants if (std := moments["std"][result.index(instant)]) > 0]
    spread = min(shown, default=0) or moments["std"].max() or max(-values["low"], values["high"]) / 100 or 1.0
    x, pdf = tally.density(values, spread)
    return replace(result, unit=response.unit, x=x, pdf=pdf, **moments)  # type: ignore[arg-type]
