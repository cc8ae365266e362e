"""The solve stage: densities, moments and failure probabilities from the identified coefficients."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from drpdee_cli.assembly import Response
from drpdee_cli.methods.drpdee.correction import Probabilities, corrected, counted, ordered
from drpdee_cli.methods.drpdee.density.history import DensityHistory
from drpdee_cli.pipeline.context import Context
from drpdee_cli.reliability.counts import Counts
from drpdee_cli.results import Data, ResponseResult, Tree
from drpdee_cli.stages import diagnostics
from drpdee_cli.stages.equations import ExactEquation, exact_equation, needs_samples
from drpdee_cli.stages.recording import RESULT_INTERVALS, steps_to_record
from drpdee_cli.stages.solutions import Solutions

_UNCLOSED_FACTOR = 3.0


def run(context: Context) -> Tree:
    """Solve every response's equations."""
    problem = context.problem
    if problem.method == "gdee":
        from drpdee_cli.stages import gdee

        return gdee.solve(context)
    t = steps_to_record(problem, RESULT_INTERVALS) * problem.step
    identified, solutions = context.read("identify"), Solutions(context, t)
    exact = {response.name: exact_equation(problem, response) for response in problem.responses}
    solutions.solve_all([(own, identified[own.name]) for own in problem.responses if not exact[own.name]])
    samples = _Samples(context, t) if needs_samples(problem) else None
    tree: Tree = {}
    for response in problem.responses:
        if known := exact[response.name]:
            tree[response.name] = _exact_response(context, response, known, solutions)
        elif samples:
            tree[response.name] = _fitted_response(context, response, identified[response.name], solutions, samples)
    for name in context.case.failures:
        assert samples
        tree[name] = _counted_event(context, name, samples)
    return tree


class _Samples:
    """What solve needs of simulate, at the results' times `t`."""

    def __init__(self, context: Context, t: np.ndarray) -> None:
        simulated = context.read("simulate")
        self.t, self.paths, self.scheme = t, simulated["model_runs"], simulated["sampling"]
        self.picked = np.searchsorted(simulated["samples"]["t"], t - context.problem.step / 2)
        weight = simulated["samples"]["weight"][self.picked]
        self.collapsed = (weight * (t[:, None] >= simulated["samples"]["collapsed"])).sum(axis=1).clip(0, 1)
        self.effective = 1 / (weight**2).sum(axis=1)
        self._counts, self._weight, self._value = simulated["counts"], weight, simulated["samples"]["value"]

    def signal(self, index: int, stored: Tree) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """A signal's mean and standard deviation, values and weights."""
        moments = np.array([stored["mean"], stored["std"]])[:, self.picked]
        return moments, self._value[self.picked, index].astype(float), self._weight

    def counts(self, name: str, more: Tree | None = None) -> Counts:
        """An event's counts at its thresholds, and then at any further levels."""
        pieces = [self._counts[name], *([more] if more else [])]
        groups, parts = (np.concatenate([piece[key] for piece in pieces], axis=1) for key in ("groups", "parts"))
        return Counts(groups[..., self.picked], parts, np.concatenate([own["hits"] for own in pieces])[:, self.picked])


def _result(
    t: np.ndarray, response: Response, found: Probabilities, history: DensityHistory | None, notes: list[str]
) -> ResponseResult:
    count, lasting = len(response.thresholds), response.failure != "at-end"
    pf, low, high = (ordered(values[:count], lasting) for values in (found.pf, found.low, found.high))
    flags = ~found.supported[:count, -1]
    result = ResponseResult(
        t, response.thresholds, pf, low, high, extrapolated=flags, notes=tuple(notes), unit=response.unit
    )
    if history is None:
        return result
    x, pdf = history.on_one_grid([result.index(instant) for instant in response.instants])
    return replace(result, x=x, pdf=pdf, **history.moments())  # type: ignore[arg-type]


def _fitted_response(
    context: Context, response: Response, fitted: Tree, solutions: Solutions, samples: _Samples
) -> Tree:
    counts, count = samples.counts(response.name, fitted["anchor_counts"]), len(response.thresholds)
    signals = {int(signal): stored for signal, stored in fitted["signals"].items()}
    histories = {
        signal: solutions.history(signal, *samples.signal(signal, stored)) for signal, stored in signals.items()
    }
    parts = [solutions.failure(response, signal, fitted["levels"], histories[signal]) for signal in signals]
    equation = np.max(parts, axis=0) * _overlap(counts, fitted["levels"])[:, None]
    equation = (equation + (1 - equation) * samples.collapsed).clip(0, 1)
    if not len(equation) or any("drift" not in stored for stored in signals.values()):
        found = _without_equation(counts, samples.paths, certain=not any(s["std"].any() for s in signals.values()))
    else:
        found = corrected(
            equation, fitted["levels"], counts, samples.paths, max(stored["unexplained"] for stored in signals.values())
        )
    if not context.case.solve.correct:
        found = Probabilities(
            equation, np.minimum(found.low, equation), np.maximum(found.high, equation), found.supported
        )
    history = histories[response.signals[0]] if response.has_density else None
    result = _result(samples.t, response, found, history, diagnostics.support(context, response, found, samples.scheme))
    lost = solutions.lost(response, list(signals))
    diagnostics.grid(context, response, lost)
    diagnostics.counts(context, response, equation[:count, -1], counts)
    if response.has_density:
        diagnostics.spread(
            context, response, result, signals[response.signals[0]]["std"][samples.picked], samples.effective
        )
    else:
        result = replace(result, governing=_shares(counts, fitted["levels"])[:count] * result.pf[:, -1:])
    return result.to_tree() | {
        "pf_equation": Data(equation[:count], "The equation's own failure probability, by threshold and time", "1"),
        "pf_samples": Data(counts.pf[:count].clip(0, 1), "The samples' weighted count of failures", "1"),
        "lost_mass": lost,
    }


def _without_equation(counts: Counts, paths: int, certain: bool) -> Probabilities:
    """The counts alone; they are exact if all paths are the same."""
    pf = counts.pf.round()
    return Probabilities(pf, pf, pf, np.ones(pf.shape, bool)) if certain else counted(counts, paths)


def _shares(counts: Counts, levels: np.ndarray) -> np.ndarray:
    """(levels, parts) Each part's failures over the whole's at the end, from the nearest level that has any."""
    whole, parts = counts.pf[:, -1], counts.parts.mean(axis=0)
    known = np.flatnonzero(whole > 0)
    if not len(known):
        return np.ones(parts.shape)
    nearest = known[np.abs(np.subtract.outer(levels, levels[known])).argmin(axis=1)]
    return np.asarray((parts[nearest] / whole[nearest, None]).clip(0, 1))


def _overlap(counts: Counts, levels: np.ndarray) -> np.ndarray:
    """(levels,) How much likelier it is that any storey fails than that the likeliest does."""
    return np.asarray(1 / _shares(counts, levels).max(axis=1, initial=1 / counts.parts.shape[2]))


def _exact_response(context: Context, response: Response, exact: ExactEquation, solutions: Solutions) -> Tree:
    history, pf, lost = solutions.exact(response, exact.equation, 1.0)
    # The only error left is the grid's, and a coarser grid measures it.
    error = np.abs(pf - solutions.exact(response, exact.equation, 0.7)[1]) if len(pf) else pf
    trusted = exact.equation.closed or response.failure == "at-end"
    factor = 1.0 if trusted else _UNCLOSED_FACTOR
    bounds = ((pf - 2 * error) / factor).clip(0, 1), ((pf + 2 * error + solutions.floor) * factor).clip(0, 1)
    note = "" if trusted else "approximate: the survivors' drift is taken to be the free one; use the local estimator"
    if not trusted and len(pf):
        context.warn(f"{response.name}: first passage from the closed form is {note}.")
    diagnostics.grid(context, response, lost)
    result = _result(
        solutions.t, response, Probabilities(pf, *bounds, np.ones(pf.shape, bool)), history, [note] * len(pf)
    )
    return result.to_tree() | {"lost_mass": lost}


def _counted_event(context: Context, name: str, samples: _Samples) -> Tree:
    """A system of limits or a random threshold has no one boundary to absorb at, so it rests on the counts."""
    counts = samples.counts(name)
    found = counted(counts, samples.paths)
    responses = context.case.responses
    lasting = all(responses[limit.response].failure != "at-end" for limit in context.case.failures[name].limits)
    note = "" if found.supported[0, -1] else "too few samples fail, so rely on the interval or raise simulate.paths"
    if note:
        context.warn(f"{name}: {note}.")
    pf, low, high = (ordered(values, lasting) for values in (found.pf, found.low, found.high))
    return ResponseResult(
        samples.t,
        np.ones(1),
        pf,
        low,
        high,
        extrapolated=~found.supported[:, -1],
        notes=(note,),
        governing=counts.parts.mean(axis=0).clip(0, 1) if counts.parts.shape[2] > 1 else None,
    ).to_tree()
