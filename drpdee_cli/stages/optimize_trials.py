"""Analysing one design: a sample with its surrogates during the search, and the whole method for the final check."""

from __future__ import annotations

import numpy as np
from scipy import special

from drpdee_cli.case.case import Case
from drpdee_cli.design.passages import Passages
from drpdee_cli.design.surrogate import Surrogate
from drpdee_cli.design.tail import Tail, fit_tail, jackknife_error
from drpdee_cli.errors import RunError
from drpdee_cli.pipeline.context import Context
from drpdee_cli.pipeline.runner import evaluate
from drpdee_cli.results import Tree
from drpdee_cli.stages.design_replay import Aim, Nudge, Replays, replay_step
from drpdee_cli.stages.design_sample import draw_sample, limits_of, stretched, variation
from drpdee_cli.stages.optimize_brief import Brief

_COMMONEST = 0.2
_WITNESSES = 8.0


def try_design(context: Context, brief: Brief, values: np.ndarray, paths: int, number: int) -> Tree:
    """Each event's counted probability at a design, and the fields of its surrogate, if it has one, by its index."""
    case = brief.trial(values, paths, "search", number)
    sample = draw_sample(context, variation(case, stretched(case)))
    found = sample.at(brief.events)
    parts, aims = np.array([passages.by_group(level) for passages, level in found]), _aims(brief, found)
    tree = {"pf": parts.sum(axis=1), "stderr": parts.std(axis=1, ddof=1) * np.sqrt(parts.shape[1])}
    tree |= {"model_runs": sample.model_runs, "bent": sample.collapses}
    if not aims:
        return tree
    replays = Replays(context, sample, list(aims.values()), brief.replays(paths))
    step = replay_step(sample.problem)
    nudged = [replays.nudged(_nudge(brief, values, variable, step)) for variable in range(len(values))]
    for index, (event, aim) in enumerate(aims.items()):
        moves, boundary = [own[index] for own in nudged], replays.boundary(index)
        changes = ((replays.governing(index, ratios) - boundary.demand, steps) for ratios, steps in moves)
        tree["bent"] |= any(boundary.is_bent(*change) for change in changes)
        tail, base = aim.tail, replays.ratios[index]
        surrogate = Surrogate(
            centre=brief.space.coordinates(values),
            index=tail.index[0] + tail.slope[0] * (found[event][1] - tail.level),
            error=float(jackknife_error(tail.index)),
            slope=tail.slope[0],
            rate=tail.rate[0],
            share=boundary.weight if boundary.weight.any() else boundary.share,
            ratios=base,
            gradient=np.stack([(ratios - base) / steps for ratios, steps in moves], axis=-1),
            limit=replays.columns(index),
            all_of=limits_of(case, aim.name).all_of,
        )
        tree[str(event)] = vars(surrogate)
    return tree | {"model_runs": sample.model_runs + replays.model_runs}


def _aims(brief: Brief, found: list[tuple[Passages, float]]) -> dict[int, Aim]:
    """By event. One that nothing comes near to has none."""
    aims = {}
    for event, ((passages, level), limit) in enumerate(zip(found, [*brief.limits, 0.0], strict=False)):
        name, pf = brief.events[event][0], passages.failing(level).sum()
        if tail := _anchor(passages, level, limit):
            aims[event] = Aim(name, passages, tail)
        elif pf > limit:
            raise RunError(
                f"{name} fails with a probability of {pf:.2g} at this design, and the paths do not show what would "
                "lower it. Start from a safer design, or raise simulate.paths."
            )
    return aims


def _anchor(passages: Passages, level: float, limit: float) -> Tail | None:
    """The tail at the threshold; or, where Pf is too near 1 or 0 to show a way, at the nearest level that does."""
    if (highest := passages.highest_level(_WITNESSES)) is None:
        return None
    highest = min(highest, passages.level_at(limit / 2)) if limit else highest
    lowest = min(passages.level_at(max(_COMMONEST, limit)), highest)
    tails = (fit_tail(passages, one) for one in np.linspace(np.clip(level, lowest, highest), lowest, 4))
    return next(filter(None, tails), None)


def _nudge(brief: Brief, values: np.ndarray, variable: int, step: float) -> Nudge:
    space, key = brief.space, brief.entries[variable].key
    here = space.coordinates(values)
    step *= min(float(np.ptp(space.box, axis=0)[variable]), 1.0)
    up, down = (space.values(here + side) for side in (step, -step))
    steps = (float((space.coordinates(own) - here)[variable]) for own in (up, down))
    # A step that a bound has cut short would be lost in rounding.
    first, second = (own if abs(own) > step / 2 else 0.0 for own in steps)
    return Nudge(({key: up[variable]}, {key: down[variable]}), (first, second))


def check_design(context: Context, brief: Brief, case: Case) -> Tree:
    """Each event's probability at the end, from simulate, identify and solve on a trial case."""
    results = evaluate(case, workers=context.workers)
    solved = results.responses()
    found = [(solved[name], int(np.abs(solved[name].thresholds - level).argmin())) for name, level in brief.events]
    tree: Tree = {
        field: np.array([getattr(own, field)[row, -1] for own, row in found]) for field in ("pf", "pf_low", "pf_high")
    }
    return tree | {
        "notes": np.array([own.caveat(row) for own, row in found], str),
        "warnings": np.array(results.warnings, str),
        "model_runs": results.values("simulate")["model_runs"],
    }


def reliability_index(pf: np.ndarray) -> np.ndarray:
    """-Phi^-1(Pf), kept finite."""
    return np.asarray(-special.ndtri(np.clip(pf, 1e-300, 1 - 1e-9)))
