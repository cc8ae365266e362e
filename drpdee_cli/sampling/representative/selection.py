"""Choose and run the GDEE's representative points, in up to three rounds that each learn from those before.

1. Evenly spread points, which show which variables matter and where failure lies.
2. Points steered towards failure, which correct the guide where it had to extrapolate.
3. More steered points, and the rest of the even ones, moved so that the whole weighted set is balanced.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from drpdee_cli.probability.points import rearrange, spread_points, voronoi_weights
from drpdee_cli.reliability import Event
from drpdee_cli.sampling.fits import influence
from drpdee_cli.sampling.representative.balance import balance
from drpdee_cli.sampling.representative.guide import Guide
from drpdee_cli.sampling.representative.strata import Allocation, steer

_FIRST_SHARE = 3 / 8  # enough to fit the guide to, and it leaves as many even points free to balance
_SCOUTING_SHARE = 3 / 8  # of the steered points
_FEWEST_TO_LEARN = 64  # the first round then gives each fold of the cross-validation three points
_FEWEST_STEERED = 12  # one stratum's worth
_FEWEST_TO_BALANCE = 3  # variables; with fewer, Sobol points are more even than moving them could keep them
_PASSES = 3  # after these, hardly a point changes its stratum


class Outcome(NamedTuple):
    """What a round of runs showed: `demands` (paths, demands), and `motion` (paths, any), whose moments matter."""

    demands: np.ndarray
    motion: np.ndarray


Run = Callable[[np.ndarray, bool], Outcome]
"""Analyses further points (paths, variables). The flag marks the last call, whose outcome nothing waits for."""


@dataclass(frozen=True)
class PointPlan:
    """The budget `count`, the number of variables, the keys of `gdee.points`, and the events to resolve."""

    count: int
    dimension: int
    design: str = "balanced"
    tail_share: float = 0.25
    targets: Sequence[Event] = ()


@dataclass(frozen=True)
class Selection:
    """The points (paths, variables) in the order run, their probabilities and strata, and how many were steered."""

    points: np.ndarray
    weights: np.ndarray
    stratum: np.ndarray
    steered: int = 0


def select_points(plan: PointPlan, run: Run, rng: np.random.Generator) -> Selection:
    """Spend the plan's budget through `run`."""
    learns = plan.count >= _FEWEST_TO_LEARN and plan.dimension > 0
    steered = round(plan.tail_share * plan.count) if learns and plan.targets else 0
    steered = steered if steered >= _FEWEST_STEERED else 0
    balanced = learns and plan.design == "balanced" and plan.dimension >= _FEWEST_TO_BALANCE
    design = "rearranged" if plan.design == "balanced" and not (steered or balanced) else plan.design
    if not (steered or balanced):
        points, weights = spread_points(design, plan.count, plan.dimension, rng)
        run(points, True)
        return Selection(points, weights, np.zeros(plan.count, np.int64))

    even, relative, spare = _even_points(design, plan, steered, rng)
    first = round(_FIRST_SHARE * plan.count)
    outcome = run(even[:first], False)
    tail, scouts, allocation = _steered_points(plan, even[:first], outcome.demands, steered, run, rng)
    points = np.vstack([even[:first], tail, even[first:], spare[len(tail) :]])
    relative = np.concatenate([relative[:first], np.ones(len(tail)), relative[first:], np.ones(steered - len(tail))])
    if balanced:
        movable = np.arange(plan.count) >= first + len(tail)
        points = _balanced(points, movable, allocation, influence(even[:first], outcome.motion))
    weights, stratum = allocation.assign(points, relative)
    if plan.dimension == 1 and design != "random":
        weights = voronoi_weights(points, rng)
    run(points[first + scouts :], True)
    return Selection(points, weights, stratum, len(tail))


def _even_points(
    design: str, plan: PointPlan, steered: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The even points, their probabilities over the mean one, and spare points in case steering proves useless."""
    even = plan.count - steered
    if design in ("rearranged", "voronoi"):
        points, weights = spread_points(design, even, plan.dimension, rng)
        return (
            points,
            weights * even,
            spread_points("sobol", steered, plan.dimension, rng)[0] if steered else points[:0],
        )
    points, _ = spread_points(design, plan.count, plan.dimension, rng)
    return points[:even], np.ones(even), points[even:]


def _steered_points(
    plan: PointPlan, points: np.ndarray, demands: np.ndarray, count: int, run: Run, rng: np.random.Generator
) -> tuple[np.ndarray, int, Allocation]:
    """Up to `count` steered points, how many of them have been run, and the allocation of the whole budget."""
    scouts, allocation = round(_SCOUTING_SHARE * count), Allocation(plan.count - count)
    scouting = steer(Guide(points, demands, plan.targets), allocation, plan.dimension, scouts, rng) if count else None
    if scouting is None:
        return points[:0], 0, Allocation(plan.count)
    found, allocation = scouting
    guide = Guide(np.vstack([points, found]), np.vstack([demands, run(found, False).demands]), plan.targets)
    final = steer(guide, allocation, plan.dimension, count - scouts, rng)
    if final is None:
        return found, scouts, Allocation(plan.count - scouts, allocation.rounds)
    return np.vstack([found, final[0]]), scouts, final[1]


def _balanced(points: np.ndarray, movable: np.ndarray, allocation: Allocation, shares: np.ndarray) -> np.ndarray:
    """Balance the bulk. A moved point may change its stratum, and so the weights, hence the passes."""
    for _ in range(_PASSES):
        weights, stratum = allocation.assign(points, np.ones(len(points)))
        if (free := movable & (stratum == 0)).any():
            points = rearrange(balance(points, weights, free, shares), weights, free)
    return points
