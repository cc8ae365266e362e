"""Whole dynamic analyses: what is asked of any model, built in or outside, and what comes back."""

from dataclasses import dataclass

import numpy as np

from drpdee_cli.compute.arrays import Array, Indices, Keys
from drpdee_cli.errors import RunError
from drpdee_cli.models.integrator import advance, evaluate
from drpdee_cli.models.system import System


@dataclass(frozen=True)
class Batch:
    """Analyses to run.

    Attributes:
        ids: (paths,) Each path's index in its stage, from 0.
        keys: (paths,) From `streams.path_keys`.
        values: (paths, variables) The drawn parameters, or None where nothing is random.
        noise: (steps, channels, paths) Standard normals to use in place of the keys' own.
    """

    ids: Indices
    keys: Keys
    values: Array | None = None
    noise: Array | None = None


@dataclass(frozen=True)
class Histories:
    """The signals of some paths. All but `t` have the shape (times, signals, paths).

    Attributes:
        high, low: The extremes so far, over every step and not only the recorded ones.
        velocity, acceleration: Relative to the ground, and without any white-noise part, which has no value at an
            instant. None unless they were asked for.
        collapsed: (paths,) The time from which a failed outside analysis counts as a collapse, or infinity.
    """

    t: Array
    value: Array
    high: Array
    low: Array
    velocity: Array | None = None
    acceleration: Array | None = None
    collapsed: Array | None = None


def analyse(system: System, batch: Batch, recorded: Indices, rates: bool = False) -> Histories:
    """Run a batch through the integrator, and record it at the rising step numbers `recorded`."""
    state = system.start(batch.keys)
    track = advance(system, state, batch.keys, 0, recorded, batch.noise, keep_states=rates)
    t = np.asarray(recorded, np.float64) * system.step
    if not np.isfinite(state).all():
        refuse_overflow(track.value, t, batch.ids, state)
    if not rates:
        return Histories(t, track.value, track.high, track.low)
    both = np.array([signal_rates(system, int(k), states) for k, states in zip(recorded, track.states, strict=True)])
    return Histories(t, track.value, track.high, track.low, both[:, 0], both[:, 1])


def signal_rates(system: System, step: int, state: Array) -> tuple[Array, Array]:
    """The signals' velocities and accelerations (signals, paths) at a full state, without white noise."""
    time, forces = step * system.step, system.load.smooth_forces(step, state[system.size :])
    rates = evaluate(system, time, state, forces)
    # A difference along the motion: exact where a signal's velocity is linear in the state, as in every structure.
    nudge = 1e-3 * system.step
    ahead = evaluate(system, time + nudge, state[: system.size] + nudge * rates, forces)
    return combine(system.signals, rates), combine(system.signals, ahead - rates) / nudge


def combine(matrix: Array, rows: Array) -> Array:
    """matrix @ rows, summed in a fixed order so that a path's numbers do not depend on its neighbours."""
    out = np.zeros((len(matrix), rows.shape[1]))
    for i, j in zip(*np.nonzero(matrix), strict=True):
        out[i] += matrix[i, j] * rows[j]
    return out


def refuse_overflow(value: Array, t: Array, ids: Indices, state: Array) -> None:
    """Stop, naming the first path that is no longer finite in `value` (times, signals, paths) or the final state."""
    broken = np.asarray(~np.isfinite(value).all(axis=1))
    broken[-1] |= ~np.isfinite(state).all(axis=0)
    time, path = np.argwhere(broken)[0]
    raise RunError(
        f"path {ids[path] + 1} overflowed to inf or NaN by t = {t[time]:g}. It is probably a collapse, so it cannot be "
        "left out. Shorten time.step if the scheme went unstable; otherwise check that the model is stable."
    )
