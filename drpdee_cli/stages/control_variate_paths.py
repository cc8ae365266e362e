"""The Monte Carlo side of the control-variate stage: the same paths under several loads, the white noise first."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from drpdee_cli.assembly import Problem
from drpdee_cli.assembly.oscillator import treated, with_half_step
from drpdee_cli.compute.arrays import Array
from drpdee_cli.methods.control_variate.step_bias import WINDOW, joined_steps
from drpdee_cli.models.analysis import Batch
from drpdee_cli.probability.streams import normals
from drpdee_cli.reliability.tally import count_reached
from drpdee_cli.results import Tree

STEP_PATHS = 1024
"""How many paths are run at two time steps, to measure the step's bias."""

_CURVE_POINTS = 60
_NOISE_NUMBERS = 2**22


def curve_levels(thresholds: Array) -> Array:
    """Where to count the white-noise paths, for a curve to draw the PDE's answers against."""
    return np.linspace(thresholds[0] / 2, 1.05 * thresholds[-1], _CURVE_POINTS)


def count_failures(loads: list[Problem], problem: Problem, paths: range) -> Tree:
    """For each response, counts (thresholds, loads) of paths that fail, fail with their twin, or end near the limit."""
    batch = problem.batch("control-variate", paths)
    runs = [_demands(load, batch) for load in loads]
    counts = {}
    for response in treated(problem):
        demand, thresholds = np.array([run[response.name] for run in runs]), response.thresholds
        inner, outer = (count_reached(demand, thresholds * factor) for factor in WINDOW)
        counts[response.name] = {
            "failed": count_reached(demand, thresholds),
            "both": count_reached(np.minimum(demand, demand[0]), thresholds),
            "near": inner - outer,
            "curve": count_reached(demand[:1], curve_levels(thresholds))[:, 0],
        }
    return counts


def add_counts(one: Tree, other: Tree) -> Tree:
    """The counts of two sets of paths together."""
    return {name: {key: count + other[name][key] for key, count in own.items()} for name, own in one.items()}


def demands_at_two_steps(load: Problem) -> dict[str, Array]:
    """For each response, the demands (2, STEP_PATHS) at the case's step and at half of it, under the same noise."""
    halved, channels = with_half_step(load), load.load().channels
    size = max(_NOISE_NUMBERS // (halved.steps * channels) // 16, 1) * 16
    coarse, fine = [], []
    for first in range(0, STEP_PATHS, size):
        batch = load.batch("control-variate step", range(first, min(first + size, STEP_PATHS)))
        noise = joined_steps(normals(batch.keys, halved.steps, channels))
        coarse.append(_demands(load, replace(batch, noise=noise)))
        fine.append(_demands(halved, batch))
    return {
        name: np.array([np.concatenate([run[name] for run in runs]) for runs in (coarse, fine)]) for name in fine[0]
    }


def _demands(problem: Problem, batch: Batch) -> dict[str, Array]:
    histories = problem.analyse(batch, np.array([problem.steps]))
    return {response.name: response.demand(histories)[-1] for response in treated(problem)}
