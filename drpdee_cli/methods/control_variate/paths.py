"""The Monte Carlo side of the control-variate stage: the same paths under several loads, the white noise first."""

from dataclasses import replace

import numpy as np

from drpdee_cli.compute.arrays import Array
from drpdee_cli.methods.control_variate.step_bias import WINDOW, joined_steps
from drpdee_cli.models.analyser import Analyser, Batch
from drpdee_cli.probability.streams import normals
from drpdee_cli.reliability import Response
from drpdee_cli.reliability.tally import count_reached
from drpdee_cli.results import Tree

STEP_PATHS = 1024  # run at two steps to measure the bias: few beside the stage's paths, yet 200 near a threshold

_CURVE_POINTS = 60  # for a smooth line in the figure
_NOISE_NUMBERS = 2**22  # in memory at once: 32 MB


def curve_levels(thresholds: Array) -> Array:
    """Where to count the white-noise paths, for a curve to draw the PDE's answers against."""
    return np.linspace(thresholds[0] / 2, 1.05 * thresholds[-1], _CURVE_POINTS)


def count_failures(loads: list[Analyser], responses: list[Response], paths: range) -> Tree:
    """For each response, counts (thresholds, loads) of paths that fail, fail with their twin, or end near the limit."""
    batch = loads[0].batch("control-variate", paths)
    runs = [_demands(load, responses, batch) for load in loads]
    counts = {}
    for response in responses:
        demand, thresholds = np.array([run[response.name] for run in runs]), response.thresholds
        inner, outer = (count_reached(demand, thresholds * factor) for factor in WINDOW)
        counts[response.name] = {
            "failed": count_reached(demand, thresholds),
            "both": count_reached(np.minimum(demand, demand[0]), thresholds),
            "near": inner - outer,
            "curve": count_reached(demand[:1], curve_levels(thresholds))[:, 0],
        }
    return counts


def demands_at_two_steps(load: Analyser, halved: Analyser, responses: list[Response]) -> dict[str, Array]:
    """For each response, the demands (2, STEP_PATHS) at the case's step and at half of it, under the same noise."""
    channels = load.load().channels
    size = max(_NOISE_NUMBERS // (halved.steps * channels) // 16, 1) * 16
    blocks = []
    for first in range(0, STEP_PATHS, size):
        batch = load.batch("control-variate step", range(first, min(first + size, STEP_PATHS)))
        noise = joined_steps(normals(batch.keys, halved.steps, channels))
        coarse, fine = _demands(load, responses, replace(batch, noise=noise)), _demands(halved, responses, batch)
        blocks.append({name: np.array([coarse[name], fine[name]]) for name in fine})
    return {name: np.hstack([block[name] for block in blocks]) for name in blocks[0]}


def _demands(load: Analyser, responses: list[Response], batch: Batch) -> dict[str, Array]:
    seen = load.analyse(batch, np.array([load.steps])).extremes.at(-1)
    return {response.name: response.limit.demand(seen) for response in responses}
