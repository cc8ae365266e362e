"""A named failure held to what is known of the responses that it is made of."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from drpdee_cli.compute.arrays import Array
from drpdee_cli.reliability.estimate import Estimate
from drpdee_cli.reliability.events import Event, Limit


def within_parts(
    event: Event, found: Estimate, counted: Array, responses: Mapping[str, tuple[Array, Estimate]]
) -> Estimate:
    """A union is no less than any part and no more than their sum. An intersection is no more than any part.

    Args:
        found: (1, times) From the event's own count.
        counted: (limits,) Each limit's count at the end, from the same samples.
        responses: Each one's thresholds and estimate, by name.
    """
    nothing = np.zeros(0), found.take(np.zeros(0, int))
    least, most = np.stack([_bracket(limit, *responses.get(limit.response, nothing)) for limit in event.limits], axis=1)
    if event.all_of:
        floor, ceiling = (least.sum(axis=0) - len(least) + 1).clip(0), most.min(axis=0)
    else:
        floor, ceiling = least.max(axis=0), most.sum(axis=0).clip(max=1)
    pf, low, high = found.pf, found.low, found.high
    if np.array_equal(least, most) and (len(least) == 1 or not event.all_of):
        # The count then need only tell how far the parts overlap.
        total, share = least.sum(axis=0), pf[0, -1] / counted.sum() if counted.all() else 1.0
        pf = pf * total[0, -1] / counted.sum() if counted.all() else total[:1]
        if abs(share - 1) < 1e-9 and found.supported is not None and found.supported[0, -1]:
            pf, low, high = total[:1], total[1:2], total[2:]
    pf = pf.clip(floor[0], ceiling[0])
    low, high = low.clip(floor[1], ceiling[1]), high.clip(floor[2], ceiling[2])
    return replace(found, pf=pf, low=np.minimum(low, pf), high=np.maximum(high, pf))


def _bracket(limit: Limit, thresholds: Array, found: Estimate) -> Array:
    """(2, 3, times) Pf, its low end and its high end at the nearest thresholds above and below a limit's capacity."""
    known = np.stack([found.pf, found.low, found.high], axis=1)
    capacity, ends = limit.capacity.location, np.ones((1, *known.shape[1:]))
    if limit.capacity.scale:
        return np.concatenate([0 * ends, ends])
    above = np.concatenate([known[thresholds >= capacity], 0 * ends])[0]
    return np.array([above, np.concatenate([ends, known[thresholds <= capacity]])[-1]])
