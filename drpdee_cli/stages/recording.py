"""Whole analyses of any model, recorded as the samples that identify needs."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from drpdee_cli.assembly import Problem
from drpdee_cli.assembly.events import build_events
from drpdee_cli.models.analysis import Batch, Histories, refuse_overflow
from drpdee_cli.models.integrator import advance
from drpdee_cli.models.kinematics import noise_entry, signal_motion, strongest
from drpdee_cli.results import recorded_steps
from drpdee_cli.sampling.ensemble import Ensemble
from drpdee_cli.sampling.splitting.pilot import time_scale

RESULT_INTERVALS = 100
_SAMPLE_INTERVALS, _MOST_INTERVALS = 200, 800  # multiples of the former, so that results' times are recorded
_GROUPS = 20


def steps_to_record(problem: Problem, intervals: int = _SAMPLE_INTERVALS) -> np.ndarray:
    """Evenly spaced step numbers, and those of all the responses' instants."""
    instants = [instant for response in problem.responses for instant in response.instants]
    return recorded_steps(problem.steps, problem.step, instants, intervals)


@dataclass(frozen=True)
class Recording:
    """The step numbers at which to record. `lag` is that of central differences, where accelerations are missing."""

    steps: np.ndarray
    lag: int = 0

    @classmethod
    def of(cls, problem: Problem) -> Recording:
        """What suits a problem. Existing samples are looked at, which costs no analysis."""
        if problem.outside and problem.outside.available:
            scale, seen = _first_look(problem, rates=True)
            if seen.acceleration is None:
                # Differences are noisy, so more of them are kept.
                return cls(steps_to_record(problem, _MOST_INTERVALS), max(scale // 2, 1))
        return cls(steps_to_record(problem))

    @classmethod
    def resolving(cls, problem: Problem) -> Recording:
        """Records that are close enough to follow the responses' oscillation. An outside solver keeps the runs."""
        wanted = math.ceil(problem.steps / (3 * _first_look(problem, rates=False)[0]) / _SAMPLE_INTERVALS)
        return cls(steps_to_record(problem, min(wanted * _SAMPLE_INTERVALS, _MOST_INTERVALS)))

    def run(self, problem: Problem, batch: Batch) -> Ensemble:
        """Analyse a batch. Every path has the weight 1."""
        arrays, direct, collapsed = self._outside(problem, batch) if problem.outside else self._inside(problem, batch)
        paths, centred = len(batch.ids), np.full(len(direct), self.lag > 0)
        t, weight = self.steps * problem.step, np.ones((len(self.steps), paths))
        ensemble = Ensemble.of(t, weight, arrays, direct, batch.ids % _GROUPS)
        return replace(ensemble, centred=centred, collapsed=ensemble.collapsed if collapsed is None else collapsed)

    def _inside(self, problem: Problem, batch: Batch) -> tuple[list[np.ndarray], np.ndarray, None]:
        system = problem.system(batch.values)
        state = system.start(batch.keys)
        track = advance(system, state, batch.keys, 0, self.steps, batch.noise, keep_states=True)
        if not np.isfinite(state).all():
            refuse_overflow(track.value, self.steps * problem.step, batch.ids, state)
        k = strongest(system, self.steps)
        entry = noise_entry(system, int(self.steps[k]), track.states[k])
        motion = [signal_motion(system, int(k), s, entry) for k, s in zip(self.steps, track.states, strict=True)]
        return [track.value, track.high, track.low, *map(np.array, zip(*motion, strict=True))], entry.direct, None

    def _outside(self, problem: Problem, batch: Batch) -> tuple[list[np.ndarray], np.ndarray, np.ndarray | None]:
        assert problem.outside
        earlier, later = ((self.steps + shift).clip(0, problem.steps) for shift in (-self.lag, self.lag))
        wanted = np.unique([earlier, self.steps, later])
        before, now, after = (np.searchsorted(wanted, steps) for steps in (earlier, self.steps, later))
        seen = problem.analyse(batch, wanted, rates=True)
        assert seen.velocity is not None
        # The noise acts on the dofs' velocities, and so on a signal's value or on its rate.
        in_rate, in_value = (part @ problem.outside.participation for part in np.hsplit(problem.signal_matrix, 2))
        load = problem.load(batch.values)
        white = (load.direct[:, 0] ** 2).sum(axis=1) * load.envelope[self.steps] ** 2
        diffusion = white[:, None] * (in_rate + in_value)[:, None] ** 2
        direct, rate = (in_value != 0) & white.any(), seen.velocity[now]
        if self.lag:
            span = ((later - earlier) * problem.step)[:, None, None]
            rate = np.where(np.isnan(rate), (seen.value[after] - seen.value[before]) / span, rate)
            acceleration = np.nan_to_num(seen.velocity[after] - seen.velocity[before]) / span
        else:
            assert seen.acceleration is not None
            acceleration = seen.acceleration[now]
        return [seen.value[now], seen.high[now], seen.low[now], rate, acceleration, diffusion], direct, seen.collapsed


def _first_look(problem: Problem, rates: bool) -> tuple[int, Histories]:
    """The responses' time scale in steps, from the first few plain paths; and those paths."""
    every = recorded_steps(problem.steps, problem.step, (), 4000)
    seen = problem.analyse(problem.batch("simulate", range(8)), every, rates)
    return time_scale(seen.value, build_events(problem)) * int(every[1]), seen
