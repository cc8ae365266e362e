"""Running whole paths, which outside solvers can do too, and the two simplest schemes: plain and amplified."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from drpdee_cli.assembly import Problem
from drpdee_cli.assembly.events import response_event
from drpdee_cli.models.analysis import Batch
from drpdee_cli.pipeline.context import Context
from drpdee_cli.pipeline.costs import mcs_chunk
from drpdee_cli.probability.streams import normals
from drpdee_cli.results import Tree
from drpdee_cli.sampling.amplified import FIRST_FACTOR, choose_factor
from drpdee_cli.sampling.ensemble import Ensemble
from drpdee_cli.sampling.lineage import Lineage
from drpdee_cli.stages.recording import Recording

Prepare = Callable[[Problem, Batch], Batch]

_LARGEST_CHUNK = 128
_AMPLIFIED_PILOT = 50


def run_paths(
    context: Context, recording: Recording, ids: range, prepare: Prepare | None, name: str, sharded: bool = True
) -> Ensemble:
    """Analyse the paths with these indices, each batch as `prepare` alters it. Their weights are 1."""
    problem = context.problem
    task = partial(_run_chunk, recording, ids.start, prepare)
    chunks = context.chunks(task, len(ids), min(mcs_chunk(problem), _LARGEST_CHUNK), name=name, sharded=sharded)
    return Ensemble.join([Ensemble(**chunk) for chunk in chunks])


def _run_chunk(recording: Recording, first: int, prepare: Prepare | None, problem: Problem, items: range) -> Tree:
    batch = problem.batch("simulate", range(first + items.start, first + items.stop))
    return vars(recording.run(problem, prepare(problem, batch) if prepare else batch))


def plain(context: Context, paths: int) -> Ensemble:
    """Independent paths of equal weight."""
    ensemble = run_paths(context, Recording.of(context.problem), range(paths), None, "paths")
    return replace(ensemble, weight=ensemble.weight / paths)


def amplified(context: Context, paths: int) -> tuple[Ensemble, float]:
    """Every second path runs under a stronger load. Also returns the factor on its intensity."""
    factor, pieces, done = context.case.simulate.amplification, [], 0
    recording = Recording.of(context.problem)
    if factor is None:
        done = min(2 * _AMPLIFIED_PILOT, paths // 4)
        pieces.append(
            run_paths(context, recording, range(done), partial(_amplify, FIRST_FACTOR), "pilot", sharded=False)
        )
        factor = choose_factor(pieces[0].value, _is_amplified(np.arange(done)))
    pieces.append(run_paths(context, recording, range(done, paths), partial(_amplify, factor), "paths"))
    ensemble, stronger = Ensemble.join(pieces), _is_amplified(np.arange(paths))
    weight, group = ensemble.weight * ~stronger / (~stronger).sum(), ensemble.group // 2
    return replace(ensemble, weight=weight, group=group, amplified=stronger), factor


def lineage(problem: Problem, ensemble: Ensemble, scores: np.ndarray, push: np.ndarray) -> Lineage:
    """Of whole runs. The `push` has one segment between each two recorded times, or else one in all."""
    stops = np.rint(ensemble.t / problem.step).astype(np.int64)
    last = ensemble.value[-1], ensemble.high[-1], ensemble.low[-1]
    demand = np.array([response_event(response).demand(*last) for response in problem.responses])
    return Lineage.whole(stops if len(push) > 1 else stops[[0, -1]], scores, push, ensemble.weight[-1], demand)


def _is_amplified(ids: np.ndarray) -> np.ndarray:
    return np.asarray(ids % 2 == 1)


def _amplify(factor: float, problem: Problem, batch: Batch) -> Batch:
    noise = normals(batch.keys, problem.steps, problem.load().channels)
    return replace(batch, noise=noise * np.where(_is_amplified(batch.ids), np.sqrt(factor), 1.0))
