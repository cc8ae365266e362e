"""Thousands of the stand-in's runs, corrected by the real ones, from which an equation's drift can be identified.

A few hundred analyses give the counts, but too rough a drift. The stand-in's runs are smooth but biased, so each is
scaled: by a factor on its peak that makes the peaks of the paired runs match the true ones rank for rank, and then by a
slow factor in time that makes their mean square match.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from drpdee_cli.compute.arrays import Array, Indices
from drpdee_cli.compute.work import Work
from drpdee_cli.models.analyser import Analyser, Histories
from drpdee_cli.models.stand_in.analyser import FittedChain, StandIn
from drpdee_cli.probability.blends import Blend
from drpdee_cli.probability.streams import generator
from drpdee_cli.results import Data, Tree, joined
from drpdee_cli.sampling.ensemble import Ensemble
from drpdee_cli.sampling.recording import Recording
from drpdee_cli.sampling.stand_in.campaign import Draws

_RUNS, _PLAIN = 3000, 0.5  # half of them plain: a standard deviation is then good to 2%, and each decade has 200
_SMOOTHING = 0.04  # of the duration: a few periods, so that the factor's own rate hardly matters
_MOST = 0.5  # of ln of either factor: a stand-in that needs more has been given up
_RUNAWAY = 2.0  # times the highest real peak: a run beyond it has collapsed in the stand-in alone
_KNOTS = 9  # at which the factor on the peaks is stored; it is a parabola


def choose_companions(analyser: Analyser, draws: Draws, real: Ensemble, work: Work) -> Tree:
    """Their inputs and weights, and the corrections that the `real` runs of the draws call for."""
    pool, steps = draws.aim.pool, np.rint(real.t / analyser.step).astype(np.int64)
    share = _PLAIN * pool.weight + (1 - _PLAIN) * draws.aim.even
    members = draws.aim.draw(share, _RUNS, generator(analyser.seed, "companions").random())
    ratio, blend = pool.weight[members] / share[members], pool.blend(members)
    paired = paired_runs(StandIn.of(analyser, draws.chain), draws.blend, steps, work)
    whole = ~np.isfinite(real.collapsed)
    ceiling = np.log(ceilings(np.maximum(real.high[-1], -real.low[-1])[:, whole]))
    bell = np.exp(-(((real.t - real.t[:, None]) / (_SMOOTHING * real.t[-1])) ** 2) / 2)
    knots, by_time = [], []
    for signal in range(len(analyser.signals)):
        true, predicted = (_peaks(seen, signal) for seen in (real, paired))
        kept = whole & (predicted <= ceiling[signal])
        knots.append(_matched(true[kept], predicted[kept], real.weight[-1, kept]))
        scaled = paired.value[:, signal, kept] * np.exp(np.interp(predicted[kept], *knots[-1]))
        pair = real.value[:, signal, kept].astype(float), scaled
        powers = [bell @ (value**2 @ real.weight[-1, kept]) + 1e-300 for value in pair]
        by_time.append((np.log(powers[0] / powers[1]) / 2).clip(-_MOST, _MOST))
    return {
        "ceiling": Data(ceiling, "By signal, ln of the peak beyond which a run is left out"),
        "keys": Data(blend.keys, "The keys whose normals are blended, by term and run"),
        "factors": Data(blend.factors, "Their factors"),
        "weight": Data(ratio / ratio.sum(), "Weight of each run", "1"),
        "by_peak": Data(np.array(knots), "By signal, ln of some peaks, and ln of the factor on a run with each"),
        "by_time": Data(np.array(by_time), "ln of the factor on all runs, by signal and time"),
    }


def companions(analyser: Analyser, stored: Tree, t: Array, work: Work, signal: int) -> Ensemble:
    """The corrected runs of one signal alone, at the samples' times `t`, from simulate's `stand_in` group."""
    whole, chosen = StandIn.of(analyser, FittedChain.from_tree(stored["chain"])), stored["companions"]
    model = replace(whole, signals=whole.signals[signal : signal + 1], signal_matrix=whole.signal_matrix[[signal]])
    blend, ids = Blend(chosen["keys"], chosen["factors"]), np.arange(len(chosen["weight"]))
    recording = Recording(np.rint(t / analyser.step).astype(np.int64))
    parts = np.array_split(ids, -(-len(ids) // model.chunk(3 * len(t))))
    runs = Ensemble.join(work.map(lambda part: recording.run(model, model.blended(part, blend.take(part))), parts))
    stands, by_time = _peaks(runs, 0) <= chosen["ceiling"][signal], chosen["by_time"][signal]
    by_peak, weight = stands * np.exp(np.interp(_peaks(runs, 0), *chosen["by_peak"][signal])), stands * chosen["weight"]
    factor, growth = np.exp(by_time)[:, None, None] * by_peak, np.gradient(by_time, t)[:, None, None]
    return replace(
        runs,
        weight=runs.weight * weight / (weight.sum() + 1e-300),
        value=factor * runs.value,
        high=by_peak * runs.high,
        low=by_peak * runs.low,
        rate=factor * (runs.rate + growth * runs.value),
        acceleration=factor * (runs.acceleration + 2 * growth * runs.rate),
        diffusion=runs.diffusion * (factor**2 @ weight)[..., None],
    )


def ceilings(peaks: Array) -> Array:
    """(signals,) Beyond which the stand-in's runs are not believed, from the model's peaks (signals, runs)."""
    return np.asarray(_RUNAWAY * peaks.astype(float).max(axis=1, initial=0.0) + 1e-300)


def paired_runs(model: StandIn, blend: Blend, steps: Indices, work: Work) -> Histories:
    """The stand-in's runs of some inputs."""

    def run(part: Indices) -> Tree:
        seen = model.analyse(model.blended(part, blend.take(part)), steps)
        return {name: getattr(seen, name) for name in ("value", "high", "low", "collapsed")}

    ids = np.arange(blend.keys.shape[1])
    parts = np.array_split(ids, -(-len(ids) // model.chunk(len(steps))))
    return Histories(steps.astype(float) * model.step, **joined(work.map(run, parts)))


def _peaks(seen: Histories, signal: int) -> Array:
    """(paths,) Their logarithms."""
    return np.asarray(np.log(np.maximum(seen.high[-1, signal], -seen.low[-1, signal]).astype(float) + 1e-300))


def _matched(true: Array, predicted: Array, weight: Array) -> Array:
    """(2, knots) Rising ln peaks of the stand-in, and by how much the true one of the same rarity is higher."""
    if len(true) < _KNOTS or not np.ptp(predicted):
        return np.array([np.arange(_KNOTS), np.zeros(_KNOTS)], float)
    orders = [np.argsort(-peaks, kind="stable") for peaks in (true, predicted)]
    depths = [-np.log(np.cumsum(weight[order]) - weight[order] / 2) for order in orders]
    ranked = predicted[orders[1]]
    gaps = np.interp(depths[1], depths[0][::-1], true[orders[0]][::-1]) - ranked
    knots = np.linspace(np.quantile(ranked, 0.02), np.quantile(ranked, 0.98), _KNOTS)
    return np.array([knots, np.polynomial.Polynomial.fit(ranked, gaps, 2)(knots).clip(-_MOST, _MOST)])
