"""The first rounds, which fit a stand-in and try it on analyses that it has not seen."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from drpdee_cli.compute.arrays import Array
from drpdee_cli.compute.work import Work
from drpdee_cli.models.analyser import Analyser, Batch, Histories
from drpdee_cli.models.stand_in.analyser import FittedChain, StandIn
from drpdee_cli.probability.streams import generator
from drpdee_cli.probability.variables import SERIES
from drpdee_cli.reliability import Event
from drpdee_cli.results import Tree
from drpdee_cli.sampling.stand_in.aim import Agreement, Aim, last_thresholds
from drpdee_cli.sampling.stand_in.fitting import ChainFitter
from drpdee_cli.sampling.stand_in.jitter import likeliest_jitter, thinned
from drpdee_cli.sampling.stand_in.lessons import Lessons
from drpdee_cli.sampling.stand_in.pool import Pool, fill_pool
from drpdee_cli.sampling.stand_in.proxies import with_proxies

ROUND = 24
"""Analyses in each of the three rounds: enough to fit every slope of a low building, and to tell a scatter to 15%."""
TAUGHT = 3 * ROUND
"""They do not depend on the budget, so that raising it repeats no analysis."""

_LOAD_FACTORS = (0.8, 2.2)  # in the first round: from a structure that hardly yields, to about the demand at 1e-6
_WIDER = 1.4  # on that round's parameters, whose slopes then stand clear of the misfit
_TRIAL_CHAINS = 96  # of a pool that only has to supply one round
# Of the last pool: the most keep its error near 10% at 1e-6. A tall or long model gets fewer, to bound the work.
_CHAINS, _LEVEL_WORK = (384, 1024), 2e7
_THINNED = 4  # members for each chain, where the pool is thinned: some 200 for each decade of each event


@dataclass(frozen=True)
class Taught:
    """What the first rounds gave.

    Attributes:
        batches, lessons: Each round's inputs, and all the results.
        tried: The chain that was kept, as it was before it had seen the last round.
        aim: At a small pool, with the agreement on that last round.
    """

    batches: list[Batch]
    lessons: Lessons
    tried: FittedChain
    freely: bool
    aim: Aim


def teach(model: Analyser, events: list[Event], stated: dict[str, Array], bulk: float, work: Work) -> Taught:
    """Run and fit in turns."""
    batches = [_first_batch(model)]
    rounds = [Lessons.run(model, batches[0], work)]
    chain = _kept(work, "first", model, rounds, lambda fitter: fitter.first(stated))
    for turn in (1, 2):
        if turn == 2:
            chain = _kept(work, "widened", model, rounds, lambda fitter: fitter.widened(chain))  # noqa: B023
        pool = _pool(
            StandIn.of(model, chain), events, last_thresholds(events), _TRIAL_CHAINS, f"trial pool {turn}", work
        )
        aim = Aim(pool, events, Agreement.of(pool, events, pool.demand, pool.demand), bulk)
        members = aim.draw(aim.even, ROUND, generator(model.seed, "trial draws", turn).random())
        batches.append(model.blended(turn * ROUND + np.arange(ROUND), pool.blend(members)))
        rounds.append(Lessons.run(model, batches[-1], work))

    def choose() -> Tree:
        judge = _fitter(model, rounds[2:], work)
        best, freely = min(_fitter(model, rounds[:2], work).rivals(chain), key=lambda pair: judge.error(pair[0]))
        return {"chain": with_proxies(best, model, Lessons.join(rounds[:2])).to_tree(), "freely": freely}

    chosen = work.remember(["stand-in", "chosen"], choose)
    tried = FittedChain.from_tree(chosen["chain"])
    agreement = Agreement.of(pool, events, *_both_demands(model, events, tried, batches[2], rounds[2]))
    return Taught(batches, Lessons.join(rounds), tried, bool(chosen["freely"]), replace(aim, agreement=agreement))


def last_chain(model: Analyser, taught: Taught, work: Work) -> FittedChain:
    """The chain fitted to all the lessons."""
    return _kept(work, "last", model, [taught.lessons], lambda fitter: fitter.again(taught.tried, taught.freely))


def last_aim(model: Analyser, taught: Taught, work: Work) -> tuple[FittedChain, Aim]:
    """The last chain, and the aim at its pool."""
    lessons, events, chain = taught.lessons, taught.aim.events, last_chain(model, taught, work)
    # The scatter must be that of runs that were not fitted, but the bias is that of the chain as it is now.
    pairs = [_both_demands(model, events, chain, one, lessons.take(one.ids)) for one in taught.batches[1:]]
    now = Agreement.of(taught.aim.pool, events, *(np.hstack(part) for part in zip(*pairs, strict=True)))
    agreement = replace(now, scatter=np.maximum(now.scatter, taught.aim.agreement.scatter))
    chains = int(np.clip(_LEVEL_WORK / (model.steps * chain.template.storeys * chain.substeps), *_CHAINS))
    unfitted = taught.batches[-1]
    true = final_demands(events, lessons.take(unfitted.ids).histories(np.array([model.steps])))
    jitter, about_variants = likeliest_jitter(model, events, taught.tried, taught.aim.pool, unfitted, true)
    if not jitter:
        pool = _pool(StandIn.of(model, chain), events, agreement.tops(events), chains, "pool", work)
        return chain, Aim(pool, events, agreement, taught.aim.bulk)
    agreement, jittered = replace(about_variants, bias=0 * now.bias), StandIn.of(model, chain, jitter)

    def thin() -> Tree:
        pool = fill_pool(jittered, events, last_thresholds(events), chains, "pool", work)
        return thinned(jittered, events, pool, last_thresholds(events), _THINNED * chains, work)

    kept = work.remember(["stand-in", "thinned"], thin)
    return chain, Aim(Pool(**kept["pool"]), events, agreement, taught.aim.bulk, kept["variants"])


def final_demands(events: list[Event], seen: Histories) -> Array:
    """(events, paths) At the last time; infinite for a collapse."""
    return np.array([event.demand(seen.extremes.at(-1)) for event in events], float)


def _first_batch(model: Analyser) -> Batch:
    """Plain paths under ever stronger loads, with their parameters spread wide."""
    batch, factors = model.batch("simulate", range(ROUND)), np.linspace(*_LOAD_FACTORS, ROUND)
    scores, series = batch.scores * _WIDER, model.variables.columns(SERIES)
    scores[:, series] = batch.scores[:, series] * factors[:, None]
    return replace(batch, scores=scores, noise=model.noise(batch) * factors if model.load().channels else None)


def _fitter(model: Analyser, rounds: list[Lessons], work: Work) -> ChainFitter:
    assert model.floors is not None
    return ChainFitter(Lessons.join(rounds), model.floors.participation, work)


def _kept(
    work: Work, name: str, model: Analyser, rounds: list[Lessons], fit: Callable[[ChainFitter], FittedChain]
) -> FittedChain:
    def fitted() -> Tree:
        fitter = _fitter(model, rounds, work)
        return with_proxies(fit(fitter), model, fitter.lessons).to_tree()

    return FittedChain.from_tree(work.remember(["stand-in", name], fitted))


def _pool(stand_in: StandIn, events: list[Event], tops: Array, chains: int, name: str, work: Work) -> Pool:
    return Pool(
        **work.remember(["stand-in", name], lambda: fill_pool(stand_in, events, tops, chains, name, work).arrays())
    )


def _both_demands(
    model: Analyser, events: list[Event], chain: FittedChain, batch: Batch, lessons: Lessons
) -> tuple[Array, Array]:
    end = np.array([model.steps])
    true, predicted = lessons.histories(end), StandIn.of(model, chain).analyse(batch, end)
    return final_demands(events, true), final_demands(events, predicted)
