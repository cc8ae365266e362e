"""Velocities and accelerations of one analysis, from whichever of them its solver recorded.

The drift is the mean acceleration *without* the white noise. A recorded acceleration that still holds the noise is
correlated with the velocity, by as much as the damping, so the noise has to be taken out, not averaged over.
All arrays are (times, dofs).
"""

from dataclasses import dataclass

import numpy as np

from drpdee_cli.compute.arrays import Array, Mask
from drpdee_cli.external.motion import Motion

# White noise makes an acceleration as rough as the velocity's increments; without it, it is far smoother.
_NOISY_ROUGHNESS = 0.25


@dataclass(frozen=True)
class Rates:
    """`acceleration` is relative to the ground and free of white noise, or None where the data cannot give that."""

    velocity: Array
    acceleration: Array | None


def rates_under_known_load(motion: Motion, total: Array, white: Array, step: float) -> Rates:
    """`total` and `white` are each dof's acceleration by the load, and by the white noise in it."""
    recorded = motion.quantities
    impulse = integral(white, step)
    velocity = recorded.get("velocity")
    if velocity is None:
        # What is left of the motion without the noise's direct effect is smooth enough to difference.
        velocity = derivative(recorded["displacement"] - integral(impulse, step), step) + impulse
    acceleration = recorded.get("acceleration")
    if acceleration is None:
        return Rates(velocity, derivative(velocity - impulse, step))
    increments = np.diff(velocity, axis=0) / step
    as_relative = _mean_square(midpoints(acceleration) - increments)
    as_absolute = _mean_square(midpoints(acceleration + total) - increments)
    return Rates(velocity, acceleration + total * (as_absolute < as_relative) - white)


def rates_under_unknown_noise(motion: Motion, white: bool, noisy: bool, step: float) -> Rates:
    """`white` says that white noise drives some dof, and `noisy` that it is in the recorded accelerations too."""
    recorded = motion.quantities
    velocity = recorded["velocity"] if "velocity" in recorded else derivative(recorded["displacement"], step)
    if not white:
        # The differences are accurate then, while a recorded acceleration may be the absolute one.
        return Rates(velocity, derivative(velocity, step))
    return Rates(velocity, None if noisy else recorded.get("acceleration"))


def holds_noise(motion: Motion, driven: Mask, step: float) -> bool:
    """Whether white noise is in the recorded acceleration of any of the `driven` (dofs,), or none is recorded."""
    if "acceleration" not in motion.quantities:
        return True
    velocity = rates_under_unknown_noise(motion, True, True, step).velocity
    roughness = _mean_square(np.diff(motion.quantities["acceleration"], axis=0))
    return bool((roughness > _NOISY_ROUGHNESS * _mean_square(np.diff(velocity, 2, axis=0) / step))[driven].any())


def derivative(values: Array, step: float) -> Array:
    """Central differences."""
    return np.asarray(np.gradient(values, step, axis=0))


def integral(values: Array, step: float) -> Array:
    """The running integral by the trapezoidal rule."""
    return np.concatenate([np.zeros_like(values[:1]), np.cumsum(midpoints(values), axis=0) * step])


def midpoints(values: Array) -> Array:
    """The mean of each two neighbouring times."""
    return (values[1:] + values[:-1]) / 2


def _mean_square(values: Array) -> Array:
    return np.asarray((values**2).mean(axis=0))
