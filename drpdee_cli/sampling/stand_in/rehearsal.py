"""The stand-in in the model's place, for the many samples that a search over designs takes."""

import numpy as np

from drpdee_cli.compute.arrays import Indices
from drpdee_cli.compute.work import Work
from drpdee_cli.models.analyser import Analyser
from drpdee_cli.models.stand_in.analyser import StandIn
from drpdee_cli.probability.streams import generator
from drpdee_cli.reliability import Event
from drpdee_cli.results import Tree
from drpdee_cli.sampling.lineage import Lineage
from drpdee_cli.sampling.recording import GROUPS
from drpdee_cli.sampling.sampler import Budget
from drpdee_cli.sampling.stand_in.aim import Agreement, Aim, last_thresholds
from drpdee_cli.sampling.stand_in.campaign import Draws, stated_start, worst_event
from drpdee_cli.sampling.stand_in.pool import fill_pool
from drpdee_cli.sampling.stand_in.teaching import last_chain, teach

_CHAINS = 256  # a reliability index is then good to about 0.05, which is what a check with real runs can confirm
_SAMPLE = 6000  # paths that are kept of a pool: about a thousand for each decade
_PLAIN = 0.2  # of them, since only the tail matters here


def fitted_chain(model: Analyser, events: list[Event], budget: Budget, work: Work) -> Tree:
    """The `chain` that `TAUGHT` analyses give; or nothing, if it does not fit those that it has not seen."""
    taught = teach(model, events, stated_start(model, budget), _PLAIN, work)
    return {"chain": last_chain(model, taught, work).to_tree()} if worst_event(taught) is None else {}


def traced_paths(model: StandIn, events: list[Event], work: Work) -> tuple[Lineage, Indices]:
    """Weighted runs of the stand-in that reach every threshold, and the independent group of each."""
    pool = fill_pool(model, events, last_thresholds(events), _CHAINS, "rehearsal", work)
    aim = Aim(pool, events, Agreement.of(pool, events, pool.demand, pool.demand), _PLAIN)
    share = _PLAIN * pool.weight + (1 - _PLAIN) * aim.even
    members = aim.draw(share, _SAMPLE, generator(model.seed, "rehearsal").random())
    weight, responses = pool.weight[members] / share[members], np.array([event.is_response for event in events])
    lineage = Draws(model.chain, aim, members).lineage(model, weight / weight.sum(), pool.demand[responses][:, members])
    return lineage, pool.family[members] % GROUPS
