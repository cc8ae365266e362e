"""From one analysis's motion to the signals that the stages ask for."""

from dataclasses import dataclass

import numpy as np

from drpdee_cli.compute.arrays import Array, Indices
from drpdee_cli.external.kinematics import Rates, derivative
from drpdee_cli.models.kinematics import combine


@dataclass(frozen=True)
class SignalRecorder:
    """Records `signals` (signals, columns), over displacements, velocities and gauges, at the step numbers `steps`.

    A path that has collapsed has reached its `collapse_level` (signals,) on both sides from then on.
    """

    signals: Array
    steps: Indices
    step: float
    collapse_level: Array

    def values(self, *columns: Array) -> Array:
        """(times, signals) From arrays (times, ...) that hold the columns in their order; those left out are zero."""
        rows = np.hstack(columns).T
        return combine(self.signals[:, : len(rows)], rows).T

    def extremes(self, value: Array, collapse: int | None) -> Array:
        """(3, times, signals): each signal's `value`, and its highest and lowest so far."""
        tracks = np.array([value, np.maximum.accumulate(value), np.minimum.accumulate(value)])
        tracks = tracks[:, self.steps.clip(max=len(value) - 1)]
        if collapse is not None:
            fallen, value = self.steps >= collapse, value[: collapse + 1]
            level = np.maximum(self.collapse_level, np.abs(value).max(axis=0))
            tracks[:, fallen] = np.array([np.copysign(level, value[-1]), level, -level])[:, None]
        return tracks

    def rates(self, rates: Rates, collapse: int | None) -> Array:
        """(2, times, signals): each signal's velocity and acceleration, which is NaN where it is unknown."""
        acceleration = np.full_like(rates.velocity, np.nan) if rates.acceleration is None else rates.acceleration
        pairs = (rates.velocity, acceleration), (acceleration, derivative(acceleration, self.step))
        tracks = np.array([self.values(*pair) for pair in pairs])[:, self.steps.clip(max=len(acceleration) - 1)]
        if collapse is not None:
            tracks[:, self.steps >= collapse] = 0.0
        return tracks
