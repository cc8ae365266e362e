"""The identify stage: each response's intrinsic drift and diffusion, free and between each pair of thresholds."""

from __future__ import annotations

from dataclasses import replace
from importlib import import_module
from typing import cast

import numpy as np

from drpdee_cli.assembly import Response
from drpdee_cli.assembly.events import response_event
from drpdee_cli.methods.drpdee.correction import is_supported
from drpdee_cli.methods.drpdee.drift.fitting import Fit
from drpdee_cli.methods.drpdee.drift.reduction import Reduction
from drpdee_cli.methods.drpdee.drift.samples import Estimator, Settings
from drpdee_cli.pipeline.context import Context
from drpdee_cli.reliability.counts import Counts, count
from drpdee_cli.results import Data, Tree
from drpdee_cli.sampling.amplified import drift_change, tail_weights
from drpdee_cli.sampling.ensemble import Ensemble
from drpdee_cli.stages.equations import describe_variables, exact_equation, known_drift, store_equation

_ANCHOR_RANKS = (100, 20)
_RUNNER_UP = 0.3
_NOTABLE_CHANGE = 0.1


def run(context: Context) -> Tree:
    """Fit the coefficients of every response."""
    problem = context.problem
    if problem.method == "gdee":
        from drpdee_cli.stages import gdee

        return gdee.identify(context)
    tree: Tree = {"method": "dr-pdee"}
    sampled = []
    for response in problem.responses:
        if exact := exact_equation(problem, response):
            variables = describe_variables(problem, response, exact.planar)
            tree[response.name] = {"estimator": exact.source, "variables": variables}
        else:
            sampled.append(response)
    if sampled:
        simulated = context.read("simulate")
        fitter = _Fitter(context, Ensemble(**simulated["samples"]))
        with context.progress("identify", len(sampled)) as advance:
            for response in sampled:
                tree[response.name] = fitter.response(response, Counts(**simulated["counts"][response.name]))
                advance()
    return tree


class _Fitter:
    """Fits responses, doing once what several have in common."""

    def __init__(self, context: Context, ensemble: Ensemble) -> None:
        self._context, self._ensemble, self._section = context, ensemble, context.case.identify
        self._mirrored = context.problem.symmetric if self._section.mirror is None else self._section.mirror
        if self._mirrored and not (context.problem.symmetric or context.problem.outside):
            raise context.case.refuse("identify.mirror", "the model or its load is not symmetric; remove this key")
        self._fits: dict[int, Fit] = {}
        self._absorbed: dict[tuple[int, str, float], np.ndarray] = {}

    def response(self, response: Response, counts: Counts) -> Tree:
        """One response's group in the store."""
        event = response_event(response)
        anchors = self._anchors(response, counts)
        anchored = count(self._ensemble, replace(event, thresholds=anchors))
        levels = np.concatenate([response.thresholds, anchors])
        signals = self._ruling_signals(response, counts if not len(anchors) else anchored)
        tree: Tree = {
            "estimator": self._section.estimator,
            "variables": describe_variables(
                self._context.problem, response, not self._ensemble.direct[signals[0]], signals
            ),
            "levels": Data(levels, "The thresholds, then any lower levels at which samples fail", response.unit),
            "anchor_counts": {name: Data(a, "Counts at the lower levels") for name, a in vars(anchored).items()},
            "signals": {},
        }
        for signal in signals:
            fit = self._fit(signal)
            own = fit.reduction
            moments = {"mean": own.means[1 - own.planar], "std": own.stds[1 - own.planar]}
            stored: Tree = {
                name: Data(a, f"The samples' {name}, by time", response.unit) for name, a in moments.items()
            }
            if own.first is not None:
                tables = self._absorbed_tables(signal, response, levels if event.is_lasting else levels[:0])
                stored |= store_equation(fit.free, tables) | {
                    "unexplained": fit.unexplained,
                    "neighbours": fit.neighbours,
                }
                storey = None if response.has_density else self._context.problem.signals[signal].place
                tree.setdefault("view", _view(fit) | {"storey": storey})
            tree["signals"][str(signal)] = stored
        return tree

    def _anchors(self, response: Response, counts: Counts) -> np.ndarray:
        """Levels that plenty of samples reach, at which to test the equation before it is trusted beyond them."""
        supported = is_supported(counts)[:, -1]
        if supported.all():
            return np.zeros(0)
        own = self._ensemble
        demand = response_event(response).demand(own.value[-1], own.high[-1], own.low[-1])[own.weight[-1] > 0]
        levels = np.unique(np.sort(demand)[::-1][np.minimum(_ANCHOR_RANKS, len(demand) // 2)]).astype(float)
        return np.asarray(levels[levels > 1.02 * response.thresholds[supported].max(initial=0.0)])

    def _ruling_signals(self, response: Response, counts: Counts) -> list[int]:
        """The storey that fails most at the highest level with any failures, and one that comes near it."""
        shares = counts.parts.mean(axis=0)
        reached = shares[shares.any(axis=1)]
        shares = reached[-1] if len(reached) else self._ensemble.high[-1, list(response.signals)].mean(axis=1)
        order = np.argsort(-shares, kind="stable")[:2]
        return [response.signals[i] for i in order if i == order[0] or shares[i] > _RUNNER_UP * shares[order[0]]]

    def _fit(self, signal: int) -> Fit:
        if signal not in self._fits:
            own, amplified = Reduction.of(self._ensemble, signal, self._mirrored), self._ensemble.amplified
            fit = Fit(
                own, self._estimator, self._section.neighbours, known_drift(self._context.problem, signal, own.planar)
            )
            if amplified.any() and own.first is not None:
                self._test_amplification(fit, signal)
                fit = replace(
                    fit, borrowed=tail_weights(own.x, own.v, amplified) * (own.t[:, None] < self._ensemble.collapsed)
                )
            self._fits[signal] = fit
        return self._fits[signal]

    def _estimator(self, neighbours: float) -> Estimator:
        module = import_module(f"drpdee_cli.methods.drpdee.drift.{self._section.estimator.replace('-', '_')}")
        return cast(Estimator, module.estimator(Settings(neighbours, self._section.degree)))

    def _absorbed_tables(self, signal: int, response: Response, levels: np.ndarray) -> np.ndarray:
        fit, side = self._fits[signal], response.side
        high, low = self._ensemble.high[:, signal], self._ensemble.low[:, signal]
        peak = np.maximum(high, -low) if side == "both" else high if side == "upper" else -low
        missing = [level for level in levels if (signal, side, level) not in self._absorbed]
        shape = fit.free.drift.shape
        tables = self._context.map(
            lambda level: fit.surviving(peak < level, self._mirrored and side == "both"), missing
        )
        self._absorbed |= {(signal, side, level): table for level, table in zip(missing, tables, strict=True)}
        return np.reshape([self._absorbed[signal, side, level] for level in levels], (len(levels), *shape))

    def _test_amplification(self, fit: Fit, signal: int) -> None:
        own, signal_name = fit.reduction, self._context.problem.signals[signal]
        change = drift_change(own.x, own.v, fit.misses(), own.rate, self._ensemble.amplified)
        if change > _NOTABLE_CHANGE:
            self._context.warn(
                f"The amplified load changes the drift of {signal_name.quantity} {signal_name.place} by {change:.0%} "
                "where the two sets of samples overlap, as it does in a structure that degrades. The tail is then "
                "biased: remove simulate.sampling, or lower simulate.amplification."
            )


def _view(fit: Fit) -> Tree:
    """The fit and its samples in the last window in which the response is strong, for the report."""
    own = fit.reduction
    spread = own.stds[1 - own.planar][own.breaks[1:]]
    index = int(np.flatnonzero(spread >= 0.9 * spread.max())[-1])
    window, k = fit.windows[index], own.breaks[index + 1]
    drift = fit.free.drift[index] + (fit.known(window.x, window.v[:, None]) if fit.known else 0.0)
    kept = own.weight[k] > 0
    x, v = (own.x[k, kept], own.v[k, kept]) if own.planar else (own.v[k, kept], None)
    arrays = {
        "x": (window.x if own.planar else window.v, "Nodes of the response"),
        "v": (window.v if own.planar else None, "Nodes of its velocity"),
        "drift": (drift.T if own.planar else drift[:, 0], "The fitted drift at the nodes"),
        "sample_x": (x, "The samples' response"),
        "sample_v": (v, "Their velocity"),
        "sample_rate": (own.rate[k, kept], "Their rate, whose conditional mean is the drift"),
        "sample_weight": (own.weight[k, kept], "Their weights"),
    }
    return {"t": float(own.t[k])} | {name: Data(*pair) for name, pair in arrays.items() if pair[0] is not None}
