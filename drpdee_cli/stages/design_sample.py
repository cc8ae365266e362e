"""What simulate gives, for a case or a variation of it, in the one form that sensitivity and optimize work with."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from drpdee_cli.assembly import Problem
from drpdee_cli.assembly.failures import threshold_laws
from drpdee_cli.case.case import Case
from drpdee_cli.case.loader import vary
from drpdee_cli.design.passages import Limits, Passages, passages
from drpdee_cli.pipeline.context import Context, Options
from drpdee_cli.probability.marginals import Marginal
from drpdee_cli.probability.streams import generator, path_keys, side_normals
from drpdee_cli.results import Tree, plain
from drpdee_cli.sampling.ensemble import Ensemble
from drpdee_cli.sampling.lineage import Lineage
from drpdee_cli.stages import simulate, whole_runs
from drpdee_cli.store.run import MemoryStore
from drpdee_cli.store.view import Results

_GROUPS = 20
_STRETCH = 1.15


@dataclass(frozen=True, eq=False)
class Sample:
    """Weighted paths of a problem, the independent `group` (paths,) of each slot, and the analyses that they took."""

    problem: Problem
    lineage: Lineage
    group: np.ndarray
    model_runs: int
    collapses: bool
    warnings: list[str]

    @cached_property
    def keys(self) -> np.ndarray:
        """(paths,) Each slot's key."""
        return path_keys(self.problem.case.seed, "simulate", np.arange(len(self.group)))

    @cached_property
    def roots(self) -> np.ndarray:
        """As `Lineage.roots`."""
        return self.lineage.roots()

    def _passages(self, name: str) -> Passages:
        case = self.problem.case
        return passages(self.lineage, self.group, limits_of(case, name), generator(case.seed, "capacities", name))

    def at(self, targets: list[tuple[str, float]]) -> list[tuple[Passages, float]]:
        """The passages and the level of each name and threshold."""
        by_name = {name: self._passages(name) for name in dict(targets)}
        return [(by_name[name], float(np.log(threshold))) for name, threshold in targets]


def limits_of(case: Case, name: str) -> Limits:
    """A named failure; or a response, whose capacity is 1 so that its thresholds are the levels."""
    names, laws, every = [name], [Marginal("normal", (), 1.0, 0.0)], False
    if failure := case.failures.get(name):
        names, laws = [limit.response for limit in failure.limits], threshold_laws(case, name)
        every = bool(failure.all_of)
    lasting = all(case.responses[one].failure != "at-end" for one in names)
    return Limits([list(case.responses).index(one) for one in names], laws, every, lasting)


def variation(case: Case, changes: Mapping[str, Any]) -> Case:
    """The case with some keys changed. Given coefficients hold for one structure only, and so are left out."""
    dropped = {"optimize": None, "sensitivity": None, "identify.given": None}
    if case.identify.estimator == "closed-form":
        dropped["identify.estimator"] = None
    return vary(case, dropped | dict(changes)).running_in(case.run_folder)


def stretched(case: Case) -> dict[str, Any]:
    """Changes that make splitting drive its paths a little past the last thresholds, to show the tail's slope there."""
    return {
        f"responses.{name}.thresholds": [*response.thresholds, _STRETCH * response.thresholds[-1]]
        for name, response in case.responses.items()
        if response.thresholds
    }


def is_split(problem: Problem) -> bool:
    """Whether simulate samples this problem by splitting, given paths enough."""
    return problem.method != "gdee" and problem.restartable and problem.case.simulate.sampling in (None, "splitting")


def draw_sample(context: Context, case: Case) -> Sample:
    """Run simulate on a variation, in memory. An outside solver still keeps its analyses in the run directory."""
    inner = Context(context.stage, Results(case, MemoryStore(), {}), Options(context.workers), None)
    with inner.resources:
        return _sample(inner.problem, plain(simulate.run(inner, traced=True)), inner.warnings)


def own_sample(context: Context) -> Sample:
    """The case's own sample: the stored one if simulate has run, and else the same again."""
    tree = context.read("simulate") if "simulate" in context.results else {"sampling": "none"}
    if tree["sampling"] == "none" or (tree["sampling"] in ("splitting", "tilted") and "lineage" not in tree):
        return draw_sample(context, variation(context.case, {}))
    return _sample(context.problem, tree, [])


def _sample(problem: Problem, tree: Tree, warnings: list[str]) -> Sample:
    gdee = tree["method"] == "gdee"
    lineage = Lineage(**tree["lineage"]) if "lineage" in tree else _unsteered(problem, tree)
    paths = lineage.weight.shape[1]
    # Every twentieth Sobol point is no fair share of them, so whole runs are dealt into groups at random.
    dealt = generator(problem.case.seed, "groups").permutation(paths) % _GROUPS
    group = tree["samples"]["group"] if tree["sampling"] == "splitting" else dealt
    may_collapse = getattr(problem.case.model, "on_failure", "") == "collapse"
    collapses = may_collapse and (gdee or bool(np.isfinite(tree["samples"]["collapsed"]).any()))
    return Sample(problem, lineage, group, int(tree["model_runs"]), collapses, warnings)


def _unsteered(problem: Problem, tree: Tree) -> Lineage:
    """The lineage of whole runs under their keys' own noise."""
    paths, count = tree["model_runs"], problem.variables.count
    keys = path_keys(problem.case.seed, "simulate", np.arange(paths))
    scores, push = side_normals(keys, "variables", count).T.copy(), np.zeros((1, 0, paths))
    if tree["method"] != "gdee":
        return whole_runs.lineage(problem, Ensemble(**tree["samples"]), scores, push)
    scores[: tree["normals"].shape[1]] = tree["normals"].T
    demand = np.array([tree["responses"][response.name]["demand"][-1] for response in problem.responses])
    return Lineage.whole(np.array([0, problem.steps]), scores, push, tree["weights"], demand)
