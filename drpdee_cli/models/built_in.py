"""The analyser of equations that the product's own integrator advances. Its paths can be paused and cloned."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from drpdee_cli.compute.arrays import Array, Indices
from drpdee_cli.errors import RunError
from drpdee_cli.models.analyser import Analyser, Batch, Histories, Signal, SignalRates
from drpdee_cli.models.integrator import Track, advance
from drpdee_cli.models.kinematics import noise_entry, signal_motion, strongest
from drpdee_cli.models.system import Model, System

_STATE_STEP_SECONDS = 2e-9  # rounded from runs of the examples on one x86 core
# A chunk takes about a tenth of a second, so that checkpoints and progress keep up, and 32 MB.
_CHUNK_STATE_STEPS, _CHUNK_BYTES = 2**26, 2**25


class EquationsOfMotion(Protocol):
    """A structure whose equations are known."""

    def model(self, values: Array | None) -> Model:
        """The compiled equations for `values` (paths, variables), or at the means."""

    def known_acceleration(self, signal: Signal, value: Array, rate: Array) -> Array:
        """As `Analyser.known_acceleration`."""


@dataclass(eq=False, kw_only=True)
class BuiltIn(Analyser):
    """A chain, matrices or a Python model."""

    structure: EquationsOfMotion

    def system(self, values: Array | None = None) -> System:
        """The equations of each path, or at the means."""
        if values is None:
            return self._mean_system
        return System(self.structure.model(values), self.load(values), self.signal_matrix)

    def analyse(self, batch: Batch, recorded: Indices) -> Histories:
        return self._histories(run_whole(self.system(self.values(batch)), batch, recorded), recorded)

    def follow(self, batch: Batch, recorded: Indices, lag: int = 0) -> tuple[Histories, SignalRates]:
        system = self.system(self.values(batch))
        track, k = run_whole(system, batch, recorded, keep_states=True), strongest(system, recorded)
        entry = noise_entry(system, int(recorded[k]), track.states[k])
        motion = [signal_motion(system, int(k), state, entry) for k, state in zip(recorded, track.states, strict=True)]
        rate, acceleration, diffusion = map(np.array, zip(*motion, strict=True))
        return self._histories(track, recorded), SignalRates(rate, acceleration, diffusion, entry.direct)

    def chunk(self, times: int) -> int:
        by_work = _CHUNK_STATE_STEPS / (self.steps * self.signal_matrix.shape[1])
        return 2 ** int(math.log2(min(max(min(by_work, _CHUNK_BYTES / self.path_bytes(times)), 64), 4096)))

    @property
    def seconds_per_path(self) -> float:
        return self.steps * (self.signal_matrix.shape[1] + self.load().order) * _STATE_STEP_SECONDS

    def known_acceleration(self, signal: int, value: Array, rate: Array) -> Array:
        return self.structure.known_acceleration(self.signals[signal], value, rate)

    def _histories(self, track: Track, recorded: Indices) -> Histories:
        never = np.full(track.value.shape[-1], np.inf)
        return Histories(np.asarray(recorded, float) * self.step, track.value, track.high, track.low, never)

    @cached_property
    def _mean_system(self) -> System:
        return System(self.structure.model(None), self.load(), self.signal_matrix)


def run_whole(system: System, batch: Batch, stops: Indices, keep_states: bool = False) -> Track:
    """Run a batch from time zero, and record it at the rising step numbers `stops`."""
    return run_on(system, batch, system.start(batch.keys), 0, stops, keep_states)


def run_on(system: System, batch: Batch, state: Array, first: int, stops: Indices, keep_states: bool) -> Track:
    """Advance `state` in place from step `first`. A path that is no longer finite stops the run, and is named."""
    track = advance(system, state, batch.keys, first, stops, batch.noise, keep_states=keep_states)
    if np.isfinite(state).all():
        return track
    broken = np.asarray(~np.isfinite(track.value).all(axis=1))
    broken[-1] |= ~np.isfinite(state).all(axis=0)
    time, path = np.argwhere(broken)[0]
    raise RunError(
        f"path {batch.ids[path] + 1} overflowed to inf or NaN by t = {stops[time] * system.step:g}. It is probably a "
        "collapse, so it cannot be left out. Shorten time.step if the scheme went unstable; otherwise check that the "
        "model is stable."
    )
