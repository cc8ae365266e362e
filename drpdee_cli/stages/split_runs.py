"""Splitting within a budget of analyses, for simulate and for the rare-event option of mcs."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from drpdee_cli.assembly import Problem
from drpdee_cli.assembly.events import build_events
from drpdee_cli.models.analysis import refuse_overflow
from drpdee_cli.models.integrator import advance
from drpdee_cli.models.kinematics import noise_entry, strongest
from drpdee_cli.probability.streams import generator, normals, path_keys, side_normals
from drpdee_cli.reliability.counts import Counts
from drpdee_cli.reliability.events import Event
from drpdee_cli.results import recorded_steps
from drpdee_cli.sampling.ensemble import Ensemble
from drpdee_cli.sampling.lineage import Genealogist
from drpdee_cli.sampling.splitting.pilot import ParameterShifts, parameter_shifts, time_scale
from drpdee_cli.sampling.splitting.population import Plan, Population, split

FEWEST_PATHS = 64
_PILOT_LOADS, _PILOT_INTERVALS = 8, 4000
_PILOT_STRENGTH = 1.5  # of the load, when asking which parameters matter in the tail
_LARGEST_POPULATION, _GROUPS = 2000, 12
_SEGMENTS = (40, 1500)
_RULING_PARTS = 6


@dataclass(frozen=True)
class Splitting:
    """A budget laid out as a pilot, which has run, and equal populations, which are independent of one another."""

    purpose: str
    plan: Plan
    shifts: ParameterShifts
    pilot: int
    populations: int
    size: int

    @property
    def model_runs(self) -> int:
        """All the analyses, in full lengths."""
        return self.pilot + self.populations * self.size

    def run(
        self, problem: Problem, index: int, genealogist: Genealogist | None = None
    ) -> tuple[Ensemble, dict[str, Counts]]:
        """Run one population. Its weights sum to about one."""
        seed, ids = problem.case.seed, np.arange(index * self.size, (index + 1) * self.size)
        keys, rng = path_keys(seed, self.purpose, ids), generator(seed, self.purpose, "splitting", index)
        values, prior, points = None, np.ones(self.size), np.zeros((self.size, 0))
        if count := problem.variables.count:
            each = self.size // _GROUPS
            choice = ((np.arange(each) + rng.random((_GROUPS, 1))) / each).ravel()
            points = self.shifts.apply(side_normals(keys, "variables", count), choice)
            values, prior = problem.variables.from_normal(points), self.shifts.ratio(points)
        if genealogist:
            genealogist.begin(points)
        return split(Population(problem.system(values), ids, keys, prior, _GROUPS, genealogist), self.plan, rng)


def plan_splitting(problem: Problem, purpose: str, paths: int, recorded: np.ndarray, rates: bool) -> Splitting:
    """Run the pilot, and share out the rest of the budget."""
    events = build_events(problem)
    batch = problem.batch(f"{purpose} pilot", range(_PILOT_LOADS))
    system, stops = problem.system(batch.values), recorded_steps(problem.steps, problem.step, (), _PILOT_INTERVALS)
    state = system.start(batch.keys)
    track = advance(system, state, batch.keys, 0, stops, keep_states=True)
    if not np.isfinite(state).all():
        refuse_overflow(track.value, stops * problem.step, batch.ids, state)
    segment = time_scale(track.value, events) * problem.steps / (len(stops) - 1)
    segment = max(round(np.clip(segment, problem.steps / _SEGMENTS[1], problem.steps / _SEGMENTS[0])), 1)
    k = strongest(system, stops)
    entry = noise_entry(system, int(stops[k]), track.states[k]) if rates else None
    shifts, used = learn_shifts(problem, events, purpose, paths)
    rest = paths - _PILOT_LOADS - used
    populations = -(-rest // _LARGEST_POPULATION)
    size = rest // populations // _GROUPS * _GROUPS
    return Splitting(purpose, Plan(events, segment, recorded, entry), shifts, _PILOT_LOADS + used, populations, size)


def learn_shifts(problem: Problem, events: list[Event], purpose: str, paths: int) -> tuple[ParameterShifts, int]:
    """Where to centre the random parameters, and the analyses that it took: a few loads, each on many structures."""
    count = problem.variables.count
    runs = min(4 * count + 3 * _PILOT_LOADS, paths // 8) // _PILOT_LOADS * _PILOT_LOADS
    if not count or runs < 2 * _PILOT_LOADS:
        return ParameterShifts(np.zeros((1, count))), 0
    batch = problem.batch(f"{purpose} parameters", range(runs))
    points, keys = side_normals(batch.keys, "variables", count), batch.keys[np.arange(runs) % _PILOT_LOADS]
    noise = _PILOT_STRENGTH * normals(keys, problem.steps, problem.load().channels)
    seen = problem.analyse(replace(batch, keys=keys, noise=noise), np.array([0, problem.steps]))
    demands = []
    for event in events:
        parts = np.array(
            [replace(part, at_end=False).demand(seen.value, seen.high, seen.low)[-1] for part in event.parts]
        )
        typical = parts.mean(axis=1) / [part.capacity for part in event.parts]
        ruling = np.argsort(-typical)[:_RULING_PARTS]
        demands.extend(parts[ruling[typical[ruling] > 0.6 * typical.max()]])
    return parameter_shifts(points, np.reshape(demands, (-1, runs)), _PILOT_LOADS), runs
