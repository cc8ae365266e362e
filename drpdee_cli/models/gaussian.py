"""The exact mean and standard deviation of a linear system's signals under Gaussian noise, with no sampling.

The response to one step's force is run once. Each signal is then a sum over the steps' normals, whose factors follow by
going back through the load's filter.
"""

from dataclasses import replace

import numpy as np

from drpdee_cli.compute.arrays import Array, Indices
from drpdee_cli.excitation.load import Load
from drpdee_cli.models.integrator import advance
from drpdee_cli.models.system import System


def gaussian_moments(system: System, recorded: Indices) -> Array:
    """(2, times, signals) The means and the standard deviations, of a system whose numbers are not random."""
    load, order, pulse = system.load, system.load.order, _pulse_response(system)
    steps, key = len(pulse), np.zeros(1, np.uint64)
    state = system.start(key)
    state[system.size :] = 0.0
    mean = advance(system, state, key, 0, recorded, np.zeros((steps, load.channels, 1))).value[..., 0]
    envelope, transition = (load.envelope[1:, 0] + load.envelope[:-1, 0]) / 2, load.transition[0, :, :-1]
    by_filter, variance = np.zeros((*mean.shape, order)), np.zeros(mean.shape)
    for step in range(recorded[-1] - 1, -1, -1):
        later = int(np.searchsorted(recorded, step, side="right"))
        by_force = pulse[recorded[later:] - step - 1] * envelope[step]
        factors = by_filter[later:] @ transition[:order] + by_force @ transition[order:]
        by_filter[later:] = factors[..., :order]
        variance[later:] += (factors[..., order:] ** 2).sum(axis=2)
    if order:
        variance += ((by_filter @ load.stationary[0]) * by_filter).sum(axis=2)
    return np.array([mean, np.sqrt(variance.clip(0))])


def _pulse_response(system: System) -> Array:
    """(steps, signals, forces) The signals at the end of each step, after a unit force in the first."""
    forces, steps = system.load.forces, len(system.load.envelope) - 1
    unit = Load.unfiltered(system.step, np.ones((steps + 1, 1)), np.sqrt(system.step) * np.eye(forces)[None])
    noise, keys = np.zeros((steps, forces, forces)), np.zeros(forces, np.uint64)
    noise[0] = np.eye(forces)
    at_rest = np.zeros((system.size, forces))
    return advance(replace(system, load=unit), at_rest, keys, 0, np.arange(1, steps + 1), noise).value
