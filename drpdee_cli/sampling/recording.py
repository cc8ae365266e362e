"""Whole analyses of any model, recorded as the samples that identify needs."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np

from drpdee_cli.compute.arrays import Array, Indices
from drpdee_cli.compute.work import Work
from drpdee_cli.models.analyser import Analyser, Batch
from drpdee_cli.reliability import Event
from drpdee_cli.results import RESULT_INTERVALS, Tree, recorded_steps
from drpdee_cli.sampling.ensemble import Ensemble

Steer = Callable[[Analyser, Batch], Batch]
"""Turns a batch of plain paths into those to run. It must be picklable."""

# Multiples of a result's intervals, so that its times are among the samples'. The most bounds the memory.
SAMPLE_INTERVALS, _MOST_INTERVALS = 2 * RESULT_INTERVALS, 8 * RESULT_INTERVALS
PILOT_PATHS, PILOT_INTERVALS = 8, 4000  # one vector of paths, recorded closely enough to show any storey's period
GROUPS = 20  # whose scatter gives the error: Student's factor is then within 5% of the normal one
_LARGEST_CHUNK = 128  # so that a few hundred paths still spread over the workers
_DECORRELATION = 0.02  # the fall of the autocorrelation in one time scale: a thirtieth of a period


@dataclass(frozen=True)
class Recording:
    """The step numbers at which to record. `lag` is that of central differences, where accelerations are missing."""

    steps: Indices
    lag: int = 0

    @classmethod
    def of(cls, analyser: Analyser, events: list[Event], instants: tuple[float, ...]) -> Self:
        """The usual recording."""
        if not analyser.lacks_accelerations:
            return cls(recorded_steps(analyser.steps, analyser.step, instants, SAMPLE_INTERVALS))
        # Differences are noisy, so more of them are kept.
        lag = max(_time_scale_in_steps(analyser, events) // 2, 1)
        return cls(recorded_steps(analyser.steps, analyser.step, instants, _MOST_INTERVALS), lag)

    @classmethod
    def resolving(cls, analyser: Analyser, events: list[Event], instants: tuple[float, ...]) -> Self:
        """Records that are close enough to follow the responses' oscillation, from a look at the first plain paths."""
        return cls._for_time_scale(analyser, _time_scale_in_steps(analyser, events), instants)

    @classmethod
    def following(cls, analyser: Analyser, value: Array, events: list[Event], instants: tuple[float, ...]) -> Self:
        """The same from runs that exist, with the signals' `value` (steps + 1, signals, paths)."""
        return cls._for_time_scale(analyser, time_scale(value, events), instants)

    @classmethod
    def _for_time_scale(cls, analyser: Analyser, steps: int, instants: tuple[float, ...]) -> Self:
        wanted = math.ceil(analyser.steps / (3 * steps) / SAMPLE_INTERVALS)
        intervals = min(wanted * SAMPLE_INTERVALS, _MOST_INTERVALS)
        return cls(recorded_steps(analyser.steps, analyser.step, instants, intervals))

    def run(self, analyser: Analyser, batch: Batch) -> Ensemble:
        """Analyse a batch. Every path has the weight 1."""
        weight = np.ones((len(self.steps), len(batch.ids)))
        return Ensemble.of(*analyser.follow(batch, self.steps, self.lag), weight, batch.ids % GROUPS, self.lag > 0)

    def run_paths(
        self, analyser: Analyser, work: Work, ids: range, name: str, steer: Steer | None = None, sharded: bool = True
    ) -> Ensemble:
        """Analyse the paths with these indices, in chunks."""
        size = min(analyser.chunk(RESULT_INTERVALS), _LARGEST_CHUNK)
        chunks = work.chunks(partial(self._run_chunk, analyser, ids, steer), len(ids), size, name, sharded)
        return Ensemble.join([Ensemble(**chunk) for chunk in chunks])

    def _run_chunk(self, analyser: Analyser, ids: range, steer: Steer | None, items: range) -> Tree:
        batch = analyser.batch("simulate", ids[items.start : items.stop])
        return vars(self.run(analyser, steer(analyser, batch) if steer else batch))


def _time_scale_in_steps(analyser: Analyser, events: list[Event]) -> int:
    every = recorded_steps(analyser.steps, analyser.step, (), PILOT_INTERVALS)
    seen = analyser.analyse(analyser.batch("simulate", range(PILOT_PATHS)), every)
    return time_scale(seen.value, events) * int(every[1])


def time_scale(value: Array, events: list[Event]) -> int:
    """In recording intervals, the time in which the quickest event's main signal hardly changes.

    Args:
        value: (times, signals, paths) At even intervals.
    """
    gaps = value - value.mean(axis=2, keepdims=True)
    power, scales = (gaps**2).mean(axis=(0, 2)), []
    lags = np.unique(np.geomspace(1, max(len(value) // 4, 1), 40).astype(int))
    for event in events:
        signal = max((signal for limit in event.limits for signal in limit.signals), key=lambda i: power[i])
        main = gaps[:, signal]
        change = np.array([((main[lag:] - main[:-lag]) ** 2).mean() for lag in lags])
        slow = lags[np.maximum.accumulate(change) <= 2 * _DECORRELATION * power[signal]]
        scales.append(slow[-1] if len(slow) else 1)
    return int(min(scales))
