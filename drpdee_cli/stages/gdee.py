"""The simulate, identify and solve stages where the method is the GDEE."""

from __future__ import annotations

import numpy as np

from drpdee_cli.pipeline.context import Context
from drpdee_cli.results import Data, Tree
from drpdee_cli.sampling.representative.additive_fit import influence
from drpdee_cli.stages.gdee_simulate import simulate
from drpdee_cli.stages.gdee_solve import solve

__all__ = ["identify", "simulate", "solve"]


def identify(context: Context) -> Tree:
    """Each point's velocity, the GDEE's one coefficient; and which variables drive each response."""
    runs = context.read("simulate")
    tree: Tree = {"method": "gdee"}
    for response in context.problem.responses:
        own = runs["responses"][response.name]
        shares = influence(runs["normals"], own["demand"][-1:].T, runs["weights"])
        tree[response.name] = {
            "influence": Data(shares, "Share of the final demand's variance from each variable alone", "1")
        }
        if response.has_density:
            velocity = np.diff(own["value"], axis=0) / np.diff(runs["t"])[:, None]
            unit = response.unit and f"({response.unit})/s"
            tree[response.name]["velocity"] = Data(velocity, "Mean rate of the response, by interval and path", unit)
    return tree
