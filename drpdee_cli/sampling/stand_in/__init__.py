"""Sampling through a fitted stand-in: a cheap chain, taught by the first analyses, chooses the rest.

The stand-in only chooses. The weights are exact whatever its fit, so a poor one costs precision and adds no bias. This
module is the DR-PDEE's sampler, and `points` the GDEE's.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from drpdee_cli.compute.work import Work
from drpdee_cli.errors import Unsuitable
from drpdee_cli.models.analyser import Analyser, Batch
from drpdee_cli.reliability import Event
from drpdee_cli.results import RESULT_INTERVALS, Data, Tree
from drpdee_cli.sampling import splitting, tilted
from drpdee_cli.sampling.ensemble import Ensemble
from drpdee_cli.sampling.recording import Recording
from drpdee_cli.sampling.sampler import Budget, WeightedSample
from drpdee_cli.sampling.stand_in.campaign import Draws, stated_start, unsuitable, warn_of_fallback, worst_event
from drpdee_cli.sampling.stand_in.companions import choose_companions
from drpdee_cli.sampling.stand_in.evidence import evidence
from drpdee_cli.sampling.stand_in.teaching import TAUGHT, Taught, final_demands, teach

_BULK = 0.15  # of the draws are plain: the stand-in's own runs carry the densities, and these need only correct them
_CHUNK = 32  # so that a few hundred paths still spread over the workers


def check(analyser: Analyser, events: list[Event], budget: Budget) -> Unsuitable | None:
    """It needs floors to fit, and analyses to spare for that."""
    return unsuitable(analyser, budget)


def fallback(analyser: Analyser, events: list[Event], budget: Budget) -> str:
    """The sampler that goes on when no stand-in fits."""
    return "tilted" if analyser.variables.count or splitting.check(analyser, events, budget) else "splitting"


def draw(analyser: Analyser, events: list[Event], budget: Budget, work: Work) -> WeightedSample:
    """Teach a stand-in, and draw the rest of the budget from its pool; or go on without it if it does not fit."""
    taught = teach(analyser, events, stated_start(analyser, budget), _BULK, work)
    if worst_event(taught) is not None:
        rest = replace(budget, paths=budget.paths - TAUGHT)
        if fallback(analyser, events, rest) == "tilted":
            return _tilted(analyser, events, budget, taught, work)
        warn_of_fallback(taught, events, "splitting", work)
        sample = splitting.draw(analyser, events, rest, work)
        return replace(sample, model_runs=sample.model_runs + TAUGHT, facts={"stand_in": evidence(analyser, taught)})
    draws, recording = Draws.of(analyser, taught, budget.paths, work), Recording.of(analyser, events, budget.instants)
    chunks = draws.run(analyser, partial(_record, recording), min(analyser.chunk(RESULT_INTERVALS), _CHUNK), work)
    ensemble = Ensemble.join([Ensemble(**chunk) for chunk in chunks])
    true = final_demands(events, ensemble)
    weights = draws.weigh(true)
    ensemble = replace(ensemble, weight=ensemble.weight * weights.weight)
    facts = evidence(analyser, taught, (draws, true))
    meaning = "The stand-in's own probability of each threshold, which is never the answer"
    facts["own_pf"] = {e.name: Data(draws.aim.own_pf(i), meaning, "1") for i, e in enumerate(events) if e.is_response}
    facts["companions"] = choose_companions(analyser, draws, ensemble, work)
    last = ensemble.extremes.at(-1).as_recorded()
    lineage = draws.lineage(analyser, weights.weight, np.array([e.demand(last) for e in events if e.is_response]))
    counts = {event.name: weights.count(event, ensemble.extremes) for event in events}
    return WeightedSample(ensemble, counts, budget.paths, lineage, {"stand_in": facts})


def _record(recording: Recording, analyser: Analyser, batch: Batch) -> Tree:
    return vars(recording.run(analyser, batch))


def _tilted(analyser: Analyser, events: list[Event], budget: Budget, taught: Taught, work: Work) -> WeightedSample:
    """The lessons take the place of tilting's first round, which only teaches."""
    warn_of_fallback(taught, events, "tilted sampling", work)
    recording = Recording.following(analyser, taught.lessons.signals, events, budget.instants)
    head = tilted.HeadStart(recording, taught.batches, taught.lessons.histories(recording.steps))
    sample = tilted.draw(analyser, events, replace(budget, traced=True), work, head)
    return replace(sample, model_runs=budget.paths, facts={"stand_in": evidence(analyser, taught)})
