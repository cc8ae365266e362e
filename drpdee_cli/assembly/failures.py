"""The events under `failures`, path by path, as a ratio of demand to capacity that fails at 1."""

from __future__ import annotations

import numpy as np

from drpdee_cli.assembly.problem import Problem
from drpdee_cli.case.case import Case
from drpdee_cli.case.random import Distribution
from drpdee_cli.compute.arrays import Array, Keys
from drpdee_cli.models.analysis import Histories
from drpdee_cli.probability.marginals import Marginal, marginal
from drpdee_cli.probability.streams import side_normals


def threshold_laws(case: Case, name: str) -> list[Marginal]:
    """The threshold of each of the event's limits. A fixed one has a scale of 0."""
    stated = [limit.threshold for limit in case.failures[name].limits]
    return [
        marginal(law.distribution, law.entries()[0])
        if isinstance(law, Distribution)
        else Marginal("normal", (), law, 0)
        for law in stated
    ]


def capacities(case: Case, name: str, keys: Keys) -> Array:
    """(limits, paths) The threshold of each of the event's limits, drawn for each path where it is random."""
    laws = threshold_laws(case, name)
    normals = side_normals(keys, f"capacity of {name}", len(laws)).T
    drawn = np.array([law.from_normal(row) for law, row in zip(laws, normals, strict=True)])
    if (drawn <= 0).any():
        raise case.refuse(
            f"failures.{name}", f"a threshold of {drawn.min():.3g} was drawn; use a lognormal distribution"
        )
    return drawn


def failure_ratios(problem: Problem, name: str, histories: Histories, keys: Keys) -> tuple[Array, Array]:
    """The ratio of each limit (times, limits, paths), and of the whole event (times, paths)."""
    failure = problem.case.failures[name]
    responses = {response.name: response for response in problem.responses}
    demands = np.stack([responses[limit.response].demand(histories) for limit in failure.limits], axis=1)
    ratios = demands / capacities(problem.case, name, keys)
    return ratios, ratios.min(axis=1) if failure.all_of else ratios.max(axis=1)
