"""A pool of weighted inputs that reach every threshold, by subset simulation on the stand-in (Au and Beck 2001).

Each level keeps the inputs that are extreme in any event, and Markov chains spread them over that region by
preconditioned Crank-Nicolson moves. A move blends an input with one key's normals, so a member of the pool is stored as
its parent, a key and a stride. The weights are those of the true distribution of the inputs, whatever the stand-in.
"""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from functools import cached_property, partial

import numpy as np

from drpdee_cli.compute.arrays import Array, Indices, Keys, Mask
from drpdee_cli.compute.jit import kernel
from drpdee_cli.compute.work import Work
from drpdee_cli.models.analyser import Analyser, Batch
from drpdee_cli.probability.blends import Blend
from drpdee_cli.probability.streams import generator, path_keys
from drpdee_cli.reliability import Event
from drpdee_cli.results import Tree, joined

_KEPT = 0.15  # of each level: anywhere from 0.1 to 0.3 gives about the least error for the work
_MOVES = 10  # of each chain, after which it has all but forgotten its seed
_ACCEPTED = 0.35  # the share of moves at which the chains mix fastest
_FIRST_STRIDE, _NARROWING = 0.7, 0.93  # which about give that share at the first level, and keep it at each next
_COLLAPSED = 1e30  # the demand of a collapse: beyond any threshold, and finite, for quantiles
RAREST = 1e-9
"""No pool goes deeper than this probability."""
DENSITY_DEPTH = 1e-4
"""For a response with no threshold: as far as its density's tail is read."""


@dataclass(frozen=True)
class Pool:
    """Arrays are (members,), or (events, members), but for the last three, which are by node of the chains' tree.

    Attributes:
        weight: They sum to one.
        demand: The stand-in's, as `Event.demand`.
        chance: That of failure at the first threshold. It is read only where a capacity is random.
        family: The first level's node from which it descends. Families are nearly independent of one another.
        node: Its place in the tree.
        parent: The node that it was moved from, by the `stride` and with the `key`; itself at the first level.
    """

    weight: Array
    demand: Array
    chance: Array
    family: Indices
    node: Indices
    parent: Indices
    key: Keys
    stride: Array

    def arrays(self) -> Tree:
        """As plain data."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def blend(self, members: Indices) -> Blend:
        """The inputs of some members."""
        keys, factors, left = [self.key[self.family[members]]], [], np.ones(len(members))
        nodes = self.node[members]
        while (moved := self.parent[nodes] != nodes).any():
            keys.append(self.key[nodes] * moved)
            factors.append(left * self.stride[nodes] * moved)
            left, nodes = left * np.sqrt(1 - self.stride[nodes] ** 2 * moved), self.parent[nodes]
        return Blend(np.array(keys), np.array([left, *factors]))

    @cached_property
    def exceedance(self) -> Array:
        """(events, members) The probability of a demand at least as high as each member's."""
        order = np.argsort(-self.demand, axis=1, kind="stable")
        found = np.empty(self.demand.shape)
        np.put_along_axis(found, order, np.cumsum(self.weight[order], axis=1), axis=1)
        return found

    @cached_property
    def typical(self) -> Array:
        """(events,) The median size of the demand."""
        return np.array(
            [np.quantile(np.abs(row), 0.5, weights=self.weight, method="inverted_cdf") for row in self.demand]
        )


def fill_pool(model: Analyser, events: list[Event], tops: Array, chains: int, purpose: str, work: Work) -> Pool:
    """A pool with `chains` Markov chains a level, that reaches the demands `tops` (events,); NaN asks for none."""
    count, size, rng = chains * _MOVES, model.chunk(1), generator(model.seed, purpose)
    keys, ids = path_keys(model.seed, purpose, range(count)), np.arange(count)
    plain = Blend(keys[None], np.ones((1, count)))
    blocks = [slice(first, first + size) for first in range(0, count, size)]
    seen = joined(work.map(lambda part: judged(model, events, model.blended(ids[part], plain.take(part))), blocks))
    pool = Pool(np.zeros(count), seen["demand"], seen["chance"], ids, ids, ids, keys, np.ones(count))
    states, mass, stride, bars, tried = ids, 1.0, _FIRST_STRIDE, np.full(len(events), -np.inf), count
    while True:
        bars = _next_bars(pool.demand[:, states], bars, np.where(np.isnan(tops), _density_tops(mass), tops))
        above = _beyond(pool.demand[:, states], bars)
        if mass * above.mean() < RAREST or above.mean() > 3 * _KEPT:
            above[:] = False  # deep enough, or the demand has a ceiling
        np.add.at(pool.weight, states[~above], mass / len(states))
        if not above.any():
            return pool
        mass *= above.mean()
        seeds = np.sort(states[above])[((np.arange(chains) + rng.random()) * above.sum() / chains).astype(int)]
        keys = path_keys(model.seed, purpose, range(tried, tried := tried + count)).reshape(_MOVES, chains)
        walk = partial(_walk, model, events, pool, bars, stride, seeds, keys)
        moves = joined(work.map(walk, [slice(first, first + size) for first in range(0, chains, size)]))
        pool, states = _grown(pool, seeds, moves, keys, stride)
        stride = min(stride * _NARROWING * np.exp(1.5 * (moves["taken"].mean() - _ACCEPTED)), 0.95)


def _density_tops(mass: float) -> float:
    return np.inf if mass * _KEPT > DENSITY_DEPTH else -np.inf


def judged(model: Analyser, events: list[Event], batch: Batch) -> Tree:
    """The `demand` and the `chance` (events, paths) of a batch, as a pool holds them."""
    seen = model.analyse(batch, np.array([model.steps])).extremes.at(-1)
    demand = np.minimum([event.demand(seen) for event in events], _COLLAPSED)
    chances = [event.chances(event.demands(seen))[0, 0] if event.is_random else 0 * demand[0] for event in events]
    return {"demand": demand, "chance": np.array(chances)}


def _beyond(demand: Array, bars: Array) -> Mask:
    return np.asarray((demand > bars[:, None]).any(axis=0))


def _next_bars(demand: Array, bars: Array, tops: Array) -> Array:
    """Equally rare demands, which `_KEPT` of the states pass in some event; infinite for one past its top."""
    ranked, ranks = np.sort(demand, axis=1), np.argsort(np.argsort(demand, axis=1, kind="stable"), axis=1)
    climbing = np.isfinite(bars) | (bars < 0)
    while climbing.any():
        found = np.maximum(ranked[:, int(np.quantile(ranks[climbing].max(axis=0), 1 - _KEPT))], bars)
        if not (done := climbing & ((found >= tops) | (found >= ranked[:, -1]))).any():
            return np.where(climbing, found, np.inf)
        climbing &= ~done
    return np.full(len(bars), np.inf)


def _walk(
    model: Analyser,
    events: list[Event],
    pool: Pool,
    bars: Array,
    stride: float,
    seeds: Indices,
    keys: Keys,
    part: slice,
) -> Tree:
    """Move some chains. Returns which moves were `taken` (moves, chains), and what was judged of each."""
    now, kept, moves = model.blended(seeds[part], pool.blend(seeds[part])), np.sqrt(1 - stride**2), []
    for row in keys[:, part]:
        fresh = model.blended(now.ids, Blend(row[None], np.full((1, len(row)), stride)))
        trial = replace(fresh, keys=now.keys, scores=fresh.scores + kept * now.scores)
        if trial.noise is not None and now.noise is not None:
            _add_share(trial.noise, now.noise, kept)
        moves.append(judged(model, events, trial))
        taken = moves[-1]["taken"] = _beyond(moves[-1]["demand"], bars)
        now.scores[taken] = trial.scores[taken]
        if trial.noise is not None and now.noise is not None:
            _take_over(now.noise, trial.noise, np.flatnonzero(taken))
    return {name: np.stack([move[name] for move in moves], axis=-2) for name in moves[0]}


@kernel
def _add_share(total: Array, noise: Array, share: float) -> None:
    """NumPy would pass over these large arrays twice."""
    for step in range(len(total)):
        for channel in range(total.shape[1]):
            for path in range(total.shape[2]):
                total[step, channel, path] += share * noise[step, channel, path]


@kernel
def _take_over(noise: Array, trial: Array, paths: Indices) -> None:
    for step in range(len(noise)):
        for channel in range(noise.shape[1]):
            for path in paths:
                noise[step, channel, path] = trial[step, channel, path]


def _grown(pool: Pool, seeds: Indices, moves: Tree, keys: Keys, stride: float) -> tuple[Pool, Indices]:
    """The pool with the moves that were taken as new members, and the member that each chain was at after each move."""
    taken, states = moves["taken"], [seeds]
    for row, members in zip(taken, len(pool.weight) - 1 + np.cumsum(taken).reshape(taken.shape), strict=True):
        states.append(np.where(row, members, states[-1]))
    parent = np.array(states[:-1])[taken]
    family = np.broadcast_to(pool.family[seeds], taken.shape)[taken]
    seen, node = (moves["demand"][:, taken], moves["chance"][:, taken]), len(pool.node) + np.arange(len(parent))
    new = Pool(np.zeros(len(node)), *seen, family, node, parent, keys[taken], np.full(len(node), stride))
    return Pool(**joined([pool.arrays(), new.arrays()])), np.concatenate(states[1:])
