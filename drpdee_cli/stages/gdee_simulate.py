"""The GDEE's simulate stage: choose the representative points, and analyse the model at each."""

from __future__ import annotations

from functools import partial

import numpy as np
from scipy import special

from drpdee_cli.assembly import Problem, Response
from drpdee_cli.assembly.failures import threshold_laws
from drpdee_cli.assembly.spectrum import SERIES
from drpdee_cli.models.analysis import Batch
from drpdee_cli.pipeline.context import Context
from drpdee_cli.probability.points import gf_discrepancy
from drpdee_cli.probability.streams import generator, path_keys, side_normals
from drpdee_cli.results import Data, Tree, recorded_steps
from drpdee_cli.sampling.representative.guide import Limit, Target
from drpdee_cli.sampling.representative.selection import Outcome, PointPlan, Selection, select_points
from drpdee_cli.stages.loops import example_loops

_INTERVALS = 400
_FEWEST_INTERVALS = 40
_STORED_VALUES = 2**22  # in one array of histories, beyond which fewer times are recorded
_CHUNK = 32
_MOST_SERIES_VARIABLES = 128


class _Runs:
    """Analyses points in rounds, each under its own checkpoint, and keeps what they gave."""

    def __init__(self, context: Context, recorded: np.ndarray) -> None:
        self._context, self._recorded = context, recorded
        self._rounds: list[Tree] = []

    def __call__(self, points: np.ndarray, last: bool) -> Outcome:
        context, problem = self._context, self._context.problem
        task = partial(_analyse, points, sum(len(one["collapsed"]) for one in self._rounds), self._recorded)
        # An outside solver spreads a chunk over the workers itself, and a shard may have few paths.
        size = 8 if problem.outside else _CHUNK * max(1, len(points) // 2048)
        name = "points" if last else f"round-{len(self._rounds) + 1}"
        self._rounds.append(tree := _joined(context.chunks(task, len(points), size, name=name, sharded=last)))
        groups = [tree["responses"][response.name] for response in problem.responses]
        modes = [_modes(response, own) for response, own in zip(problem.responses, groups, strict=True)]
        return Outcome(np.vstack(modes).T, np.vstack([_motion(own) for own in groups]).T)

    def joined(self) -> Tree:
        """Every path so far, in order."""
        return _joined(self._rounds)


def _joined(trees: list[Tree]) -> Tree:
    return {
        key: _joined([tree[key] for tree in trees])
        if isinstance(first, dict)
        else np.concatenate([tree[key] for tree in trees], axis=-1)
        for key, first in trees[0].items()
    }


def _two_sided(response: Response) -> bool:
    return response.has_density and response.side == "both"


def _modes(response: Response, group: Tree) -> np.ndarray:
    """The final demand in each way that a response can fail (modes, paths). Each is smoother than their maximum."""
    if not _two_sided(response):
        return group["extremes"]
    high, low = (group["value" if response.failure == "at-end" else key][-1] for key in ("high", "low"))
    return np.array([high, -low])


def _motion(group: Tree) -> np.ndarray:
    """A response's history (times, paths), scaled to count as much as any other's, and more if it has a density."""
    history = group["value" if "value" in group else "demand"]
    return history / (np.linalg.norm(history.std(axis=1)) or 1) * (1 if "value" in group else 0.3)


def _analyse(points: np.ndarray, first_id: int, recorded: np.ndarray, problem: Problem, rows: range) -> Tree:
    """Variables beyond the points' own, and any white noise, are drawn as for plain Monte Carlo."""
    ids, variables = first_id + np.asarray(rows), problem.variables
    keys = path_keys(problem.case.seed, "simulate", ids)
    normals = side_normals(keys, "variables", variables.count).copy() if variables.count else np.zeros((len(ids), 0))
    normals[:, : points.shape[1]] = points[rows.start : rows.stop]
    values = variables.from_normal(normals)
    histories = problem.analyse(Batch(ids, keys, values if variables.count else None), recorded)
    responses: Tree = {}
    for response in problem.responses:
        demands = response.demands(histories)
        own = responses[response.name] = {"demand": demands.max(axis=1), "extremes": demands[-1].copy()}
        if response.has_density:
            own |= {key: getattr(histories, key)[:, response.signals[0]].copy() for key in ("value", "high", "low")}
    collapsed = getattr(histories, "collapsed", None)
    kept = _chosen_variables(problem)
    return {
        "responses": responses,
        "normals": normals[:, :kept].T,
        "values": values[:, :kept].T,
        "collapsed": np.zeros(len(ids), bool) if collapsed is None else np.isfinite(collapsed),
    }


def _chosen_variables(problem: Problem) -> int:
    """How many of the variables the points cover. A long series of a spectrum is too many to spread points over."""
    count, series = problem.variables.count, len(problem.variables.columns(SERIES))
    return count if series <= _MOST_SERIES_VARIABLES else count - series


def _targets(problem: Problem) -> list[Target]:
    """Every threshold and every named failure, over the responses' `_modes` laid side by side."""
    owners = np.array([r.name for r in problem.responses for _ in range(2 if _two_sided(r) else len(r.signals))])
    columns = {response.name: np.flatnonzero(owners == response.name) for response in problem.responses}
    targets = [Target((Limit(columns[r.name], level),)) for r in problem.responses for level in r.thresholds]
    for name, failure in problem.case.failures.items():
        limits = []
        for limit, law in zip(failure.limits, threshold_laws(problem.case, name), strict=True):
            weak, median = law.from_normal(np.array([-2.0, 0.0]))
            limits.append(Limit(columns[limit.response], median, (median - weak) / 2))
        targets.append(Target(tuple(limits), every=bool(failure.all_of)))
    return targets


def _plan(context: Context) -> PointPlan:
    problem, section, paths = context.problem, context.case.gdee.points, context.case.simulate.paths
    if problem.outside and (available := problem.outside.available) is not None:
        return PointPlan(paths if "paths" in context.case.simulate.model_fields_set else available, 0, "random")
    if not (problem.variables.count or problem.loading.is_noise):
        context.warn("Nothing in this case is random, so one analysis decides it and every probability is 0 or 1.")
        return PointPlan(1, 0, "random")
    dimension = _chosen_variables(problem)
    design = section.design if dimension else "random"
    return PointPlan(paths, dimension, design, section.tail_share, _targets(problem))


def simulate(context: Context) -> Tree:
    """Each point's variables, probability and responses."""
    problem, plan = context.problem, _plan(context)
    _warn_of_unphysical(context)
    instants = [instant for response in problem.responses for instant in response.instants]
    intervals = int(np.clip(_STORED_VALUES // plan.count, _FEWEST_INTERVALS, _INTERVALS))
    recorded = recorded_steps(problem.steps, problem.step, instants, intervals)
    runs = _Runs(context, recorded)
    selection = select_points(plan, runs, generator(context.case.seed, "points"))
    paths = runs.joined()
    if collapsed := int(paths["collapsed"].sum()):
        context.warn(
            f"{collapsed:,} of {plan.count:,} analyses failed, and count as passing every threshold. The densities and "
            "moments do not hold after the first such collapse."
        )
    return {
        "method": "gdee",
        "model_runs": plan.count,
        "sampling": plan.design,
        "t": Data(recorded * problem.step, "Time", "s"),
        **_points_tree(problem, selection, paths),
        "responses": {r.name: _response_tree(paths["responses"][r.name], r.unit) for r in problem.responses},
        "loops": example_loops(problem),
    }


def _warn_of_unphysical(context: Context) -> None:
    """Evenly spread points may never meet the unphysical draws that Monte Carlo would."""
    chances = [one.unphysical_probability for one in context.problem.variables.variables if one.key != SERIES]
    if sum(chances) > 1e-6:
        context.warn(
            f"A draw is not physical with probability {min(sum(chances), 1):.2g}, chiefly through "
            f"{context.problem.variables.names[int(np.argmax(chances))]}, so no smaller failure probability has a "
            "meaning. Use a distribution that stays in range, such as the lognormal."
        )


def _points_tree(problem: Problem, selection: Selection, paths: Tree) -> Tree:
    weights, normals = selection.weights, paths["normals"].T
    scores = normals.copy()
    for columns, copula in problem.variables.groups:
        scores[:, columns] = copula.scores(normals[:, columns])
    return {
        "steered": selection.steered,
        "discrepancy": gf_discrepancy(special.ndtr(scores), weights) if scores.size else None,
        "weights": Data(weights, "The probability assigned to each path", "1"),
        "stratum": Data(
            selection.stratum, "Each path's stratum: 0 is the bulk, and higher ones lie further in the tail"
        ),
        "names": Data(np.array(problem.variables.names[: normals.shape[1]], str), "The random variables"),
        "values": Data(paths["values"].T, "The drawn values, by path and variable, in the case's units"),
        "normals": Data(normals, "The independent standard normals that give those values", "1"),
    }


def _response_tree(arrays: Tree, unit: str) -> Tree:
    meanings = {
        "value": "The response, by time and path",
        "high": "Its highest value so far, by time and path",
        "low": "Its lowest value so far, by time and path",
        "demand": "What is held against a threshold, by time and path",
        "extremes": "The same at the end, by storey (one row for a single quantity) and path",
    }
    return {key: Data(array, meanings[key], unit) for key, array in arrays.items()}
