"""The rare-event option of mcs: failures are counted on split paths, and independent groups give the error."""

from __future__ import annotations

from functools import partial

import numpy as np

from drpdee_cli.assembly import Problem
from drpdee_cli.pipeline.context import Context
from drpdee_cli.reliability import tally
from drpdee_cli.reliability.counts import interval_factors
from drpdee_cli.results import ResponseResult, Tree
from drpdee_cli.stages.split_runs import FEWEST_PATHS, Splitting, plan_splitting

_ROUGH = 0.35  # a relative standard error beyond which a few groups carry the estimate, and it is itself unsure


def plan(context: Context, recorded: np.ndarray) -> tuple[Splitting, partial[Tree]]:
    """The layout of the budget, and the task that tallies one population of it."""
    case, problem = context.case, context.problem
    if not (problem.restartable and problem.loading.is_noise):
        cause = "splitting needs a built-in or Python model under a load that white noise drives"
        raise case.refuse("mcs.method", f"{cause}; use plain")
    if case.mcs.paths < FEWEST_PATHS:
        raise case.refuse("mcs.paths", f"splitting needs at least {FEWEST_PATHS} paths")
    splitting = plan_splitting(problem, "mcs", case.mcs.paths, recorded, rates=False)
    return splitting, partial(_tally_population, splitting)


def _tally_population(splitting: Splitting, problem: Problem, index: range) -> Tree:
    ensemble, found = splitting.run(problem, index.start)
    counts = {
        name: {
            "groups": len(own.groups),
            "sum": own.groups.sum(axis=0),
            "squares": (own.groups**2).sum(axis=0),
            "parts": own.parts.sum(axis=0),
            "failed": own.hits,
        }
        for name, own in found.items()
    }
    values = {
        response.name: tally.tally_values(ensemble.value, response.signals[0], ensemble.weight)
        for response in problem.responses
        if response.has_density
    }
    return {"paths": splitting.size, "collapsed": 0, "counts": counts, "values": values}


def probabilities(thresholds: np.ndarray, counts: Tree, paths: int, t: np.ndarray) -> ResponseResult:
    """The groups' mean, with the interval that their scatter gives."""
    groups = counts["groups"]
    mean = counts["sum"] / groups
    stderr = np.sqrt(np.maximum(counts["squares"] / groups - mean**2, 0) / (groups - 1))
    relative = stderr / np.where(mean > 0, mean, 1)
    down, up = interval_factors(relative, groups)
    # Where no path failed, all that is known is the bound that as many plain paths would give.
    high = np.where(mean > 0, mean * up, tally.binomial_interval(np.zeros(1), paths)[1])
    rough = "few of the split paths failed, so this is rough and more likely low than high; raise mcs.paths"
    return ResponseResult(
        t,
        thresholds,
        np.clip(mean, 0, 1),
        np.clip(mean / down, 0, 1),
        np.minimum(high, 1),
        notes=tuple(rough if doubt else "" for doubt in (relative[:, -1] > _ROUGH) | (mean[:, -1] == 0)),
        governing=np.minimum(counts["parts"] / groups, 1) if counts["parts"].shape[1] > 1 else None,
        pf_stderr=stderr,
    )
