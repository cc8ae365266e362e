"""Tilted sampling in rounds: each learns its pulses from all the runs before it."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from drpdee_cli.assembly import Problem
from drpdee_cli.assembly.events import build_events
from drpdee_cli.models.analysis import Batch
from drpdee_cli.pipeline.context import Context
from drpdee_cli.probability.streams import generator, normals, side_normals
from drpdee_cli.sampling.ensemble import Ensemble
from drpdee_cli.sampling.tilted.pulses import Runs, Tilt, learn_tilt
from drpdee_cli.stages.recording import Recording
from drpdee_cli.stages.whole_runs import run_paths

# Where the learning rounds end. They do not depend on the budget, so that raising it repeats no analysis.
_ROUNDS = (48, 112, 208)
_GOLDEN = (5**0.5 - 1) / 2
_BLOCK = 64
FEWEST_TILTED = _ROUNDS[1]


def tilted(context: Context, paths: int) -> tuple[Ensemble, np.ndarray, np.ndarray]:
    """Run the rounds, and weigh each path by the likelihood ratio of its own round.

    Also returns a `Lineage`'s `scores` and `push`, whose segments lie between the recorded times.
    """
    problem, events = context.problem, build_events(context.problem)
    recording, ends = Recording.resolving(problem), [*(end for end in _ROUNDS if end < paths), paths]
    envelope = np.sqrt((problem.load().envelope[:, 0] ** 2)[(recording.steps[1:] + recording.steps[:-1]) // 2])
    tilts: list[Tilt | None] = [None]
    pieces, drawn, ratio = [], [], np.zeros(0)
    for begin, end in zip([0, *ends], ends, strict=False):
        prepare = partial(_tilt_batch, tilts[-1], recording.steps)
        pieces.append(
            run_paths(context, recording, range(begin, end), prepare, f"paths-from-{begin + 1}", end == paths)
        )
        for first in range(begin, end, _BLOCK):
            batch = problem.batch("simulate", range(first, min(first + _BLOCK, end)))
            drawn.append(_draw(tilts[-1], recording.steps, problem, batch)[1:])
        ensemble = Ensemble.join(pieces)
        noise, parameters, push = map(np.concatenate, zip(*drawn, strict=True))
        points = np.hstack([noise[begin:].reshape(end - begin, -1), parameters[begin:]])
        ratio = np.append(ratio, np.exp(-tilt.log_ratio(points)) if (tilt := tilts[-1]) else np.ones(end))
        if end < paths:
            tracks = (a.astype(float) for a in (ensemble.value, ensemble.high, ensemble.low))
            tilts.append(learn_tilt(Runs(noise, parameters, ratio, *tracks), events, envelope))
    # A round counts by how many came before it, so the first, which is plain and would spoil the tail, only teaches.
    # Weighing each path against the later rounds' mixtures too would bias it down, since those were fitted to it.
    weight = ratio * np.searchsorted(ends, np.arange(paths), side="right")
    return replace(ensemble, weight=ensemble.weight * weight / weight.sum()), parameters.T, push.transpose(1, 2, 0)


def _draw(tilt: Tilt | None, steps: np.ndarray, problem: Problem, batch: Batch) -> tuple[np.ndarray, ...]:
    """A batch's noise (steps, channels, paths), the same in bins (paths, bins, noises), its parameters' normals, and
    what each step of a bin was pushed by (paths, bins, noises).
    """
    load, count, widths = problem.load(), problem.variables.count, np.diff(steps)
    noise, parameters = normals(batch.keys, problem.steps, load.channels), side_normals(batch.keys, "variables", count)
    binned = np.add.reduceat(noise[:, : load.noises], steps[:-1]) / np.sqrt(widths)[:, None, None]
    push = np.zeros(binned.shape)
    if tilt:
        shifts = tilt.shifts((batch.ids * _GOLDEN + generator(problem.case.seed, "tilt").random()) % 1).T
        pulses = shifts[: binned[..., 0].size].reshape(binned.shape)
        push = pulses / np.sqrt(widths)[:, None, None]
        noise[:, : load.noises] += np.repeat(push, widths, axis=0)
        binned, parameters = binned + pulses, parameters + shifts[binned[..., 0].size :].T
    return noise, binned.transpose(2, 0, 1), parameters, push.transpose(2, 0, 1)


def _tilt_batch(tilt: Tilt | None, steps: np.ndarray, problem: Problem, batch: Batch) -> Batch:
    if tilt is None:
        return batch
    noise, _, parameters, _ = _draw(tilt, steps, problem, batch)
    return replace(batch, noise=noise, values=problem.variables.from_normal(parameters) if parameters.size else None)
