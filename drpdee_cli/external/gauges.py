"""What an outside analysis gives beyond its displacements and velocities. All arrays are (times, dofs)."""

from dataclasses import dataclass

import numpy as np

from drpdee_cli.compute.arrays import Array
from drpdee_cli.errors import InputError
from drpdee_cli.external.kinematics import Rates
from drpdee_cli.external.motion import Motion
from drpdee_cli.external.setup import OUTPUTS
from drpdee_cli.models.analyser import Reading

# A scheme's second difference of x is a mean of three accelerations, with one of these weights on either neighbour:
# central differences, linear acceleration and average acceleration.
_NEIGHBOURS = (0.0, 1 / 6, 1 / 4)
# The ground's acceleration is more than this share of a floor's, in mean square, even at a resonant roof.
_GROUND_SHARE = 0.003


@dataclass(frozen=True)
class GaugeReader:
    """Reads the `gauges`. `settling` is as `Structure.settling`, and `shaken` says that the load is the ground's."""

    gauges: tuple[Reading, ...]
    settling: float
    shaken: bool
    step: float

    def read(self, motion: Motion, rates: Rates, load: tuple[Array, Array] | None) -> Array:
        """(times, gauges) `load` has each dof's acceleration by the whole load, and by the white noise in it."""
        kinds, found = {gauge.kind for gauge in self.gauges}, {}
        if "acceleration" in kinds:
            found["acceleration"] = self._acceleration(motion, rates, load)
        if "rest" in kinds:
            found["smoothed"] = self._smoothed(motion.quantities["displacement"])
            found["rest"] = self._smoothed(found["smoothed"])
        if OUTPUTS in motion.quantities:
            found["output"] = motion.quantities[OUTPUTS]
        nothing = np.zeros(motion.reached)  # of an analysis that failed before it wrote its outputs
        columns = [found[kind][:, index] if kind in found else nothing for kind, index in self.gauges]
        return np.reshape(columns, (len(columns), motion.reached)).T

    def _smoothed(self, values: Array) -> Array:
        from scipy.signal import lfilter

        return np.asarray(lfilter([self.settling], [1, self.settling - 1], values, axis=0))

    def _acceleration(self, motion: Motion, rates: Rates, load: tuple[Array, Array] | None) -> Array:
        recorded, displacement = motion.quantities.get("acceleration"), motion.quantities["displacement"]
        if motion.reached < 3:
            return np.zeros(displacement.shape)
        bend = np.diff(displacement, 2, axis=0) / self.step**2
        if recorded is not None and load and self.shaken:
            assert rates.acceleration is not None
            # A recorder seldom writes the start, and what stands in for it need not match the load there.
            return (rates.acceleration + load[1] - load[0])[np.arange(motion.reached).clip(1)]
        if recorded is not None:
            if self.shaken and not motion.fault:
                _require_absolute(recorded, bend)
            return recorded
        if load and self.shaken:
            # The load is far rougher than the floors' motion, so the right mean of it leaves the smoothest rest.
            bend = min((bend - mean for mean in _means(load[0])), key=lambda rest: (np.diff(rest, axis=0) ** 2).sum())
        return np.vstack([np.zeros_like(bend[:1]), bend, bend[-1:]])


def _means(values: Array) -> list[Array]:
    return [values[1:-1] + weight * np.diff(values, 2, axis=0) for weight in _NEIGHBOURS]


def _require_absolute(recorded: Array, bend: Array) -> None:
    if min(((mean - bend) ** 2).sum() for mean in _means(recorded)) < _GROUND_SHARE * (bend**2).sum():
        raise InputError(
            "model.acceleration: these accelerations are relative to the ground, whose own is not known. Record "
            "absolute ones, or run the solver on the loads that `drpdee loads` writes."
        )
