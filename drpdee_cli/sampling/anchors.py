"""Levels below the thresholds that the samples miss, which they do reach. They bound those, and test an equation."""

from dataclasses import replace

import numpy as np

from drpdee_cli.compute.arrays import Array
from drpdee_cli.reliability import Counts, Event
from drpdee_cli.reliability.rises import Rises
from drpdee_cli.sampling.ensemble import Ensemble

_RANKS = (100, 20)  # samples beyond each anchor: a count that is good to 10%, and one further out
_SHARES = np.array([0.4, 0.6, 0.8, 1.0])  # of the way to the level that the fewer of those pass, for split paths
_APART = 1.02  # a level any nearer to a threshold tells nothing new


def anchors(event: Event, counts: Counts, ensemble: Ensemble, rises: Rises | None) -> tuple[Array, Counts]:
    """The rising levels, of which there are none if the samples support every threshold, and the counts there."""
    supported = counts.supported[:, -1]
    known = event.thresholds[supported].max(initial=0.0)
    if supported.all():
        levels = np.zeros(0)
    elif rises:
        levels = known + _SHARES * (rises.level_passed_by(_RANKS[1]) - known)
    else:
        demand = event.demand(ensemble.extremes.at(-1).as_recorded())[ensemble.weight[-1] > 0]
        levels = np.unique(np.sort(demand)[::-1][np.minimum(_RANKS, len(demand) // 2)]).astype(float)
    levels = levels[(levels > _APART * known) & (_APART * levels < event.thresholds.max(initial=0.0))]
    return levels, rises.count(levels, counts) if rises else ensemble.count(replace(event, thresholds=levels))
