"""A linear forecast of the signals, learnt from the paths themselves while they run.

Most paths are in the tail, so this is the structure's equivalent linear system at the amplitudes that matter. It only
guides the sampling: a poor forecast makes the estimates noisier, never biased.
"""

from dataclasses import dataclass

import numpy as np

from drpdee_cli.compute.arrays import Array

_MEMORY = 0.95  # twenty segments, or most of a period: the fit follows a structure as it degrades
_RIDGE = 1e-6  # only to keep the solve regular while some states are still at rest


@dataclass(frozen=True)
class Outlook:
    """The signals now and after each of the next segments.

    Attributes:
        mean: (lags, signals, paths)
        spread: (lags, signals) The standard deviation about it.
        gain: (lags, signals, noises) Its change per unit of the next segment's standard normal.
    """

    mean: Array
    spread: Array
    gain: Array


class Forecast:
    """Regresses the state after a segment on the state before it and on the segment's noise."""

    def __init__(self, signals: Array) -> None:
        self._signals = signals
        self._gram: Array | float = 0.0
        self._cross: Array | float = 0.0

    def learn(self, before: Array, noise: Array, after: Array) -> None:
        """Take in one segment: states (states, paths), and its noises (noises, paths) times the envelope."""
        inputs = np.concatenate([before, noise, np.ones((1, before.shape[1]))])
        self._gram = _MEMORY * self._gram + inputs @ inputs.T
        self._cross = _MEMORY * self._cross + inputs @ after.T
        scale = np.sqrt(np.diagonal(self._gram))[:, None] + 1e-150
        matrix = (
            np.linalg.solve(self._gram / scale / scale.T + _RIDGE * np.eye(len(scale)), self._cross / scale) / scale
        ).T
        self._step, self._push, self._shift = matrix[:, : len(before)], matrix[:, len(before) : -1], matrix[:, -1]
        self._misses = (after - matrix @ inputs)[:, ::4]

    def outlook(self, state: Array, envelope: Array) -> Outlook:
        """The forecast from `state` over the segments whose envelopes (segments,) are given."""
        rows = np.zeros((len(envelope) + 1, len(self._signals), len(state)))
        rows[0, :, : self._signals.shape[1]] = self._signals
        for lag in range(len(envelope)):
            rows[lag + 1] = rows[lag] @ self._step
        flat = rows.reshape(-1, len(state))
        gain = rows[:-1] @ self._push * envelope[:1, None, None]
        missed = ((flat @ self._misses) ** 2).mean(axis=1).reshape(rows.shape[:2])[:-1]
        variance, shift = np.zeros(rows.shape[:2]), np.zeros(rows.shape[:2])
        variance[1:] = np.cumsum(missed + (gain**2).sum(axis=2), axis=0)
        shift[1:] = np.cumsum(rows[:-1] @ self._shift, axis=0)
        mean = (flat @ state).reshape(*rows.shape[:2], -1) + shift[:, :, None]
        return Outlook(
            mean, np.sqrt(variance), np.concatenate([np.zeros((1, *rows.shape[1:2], self._push.shape[1])), gain])
        )
