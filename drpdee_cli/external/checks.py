"""Whether the histories bear out what the case says of them: the load's effect, the noise's intensity, the velocities.

Each check sums a few numbers over a path, so that a batch is judged on all its paths together.
"""

from collections.abc import Callable

import numpy as np

from drpdee_cli.compute.arrays import Array
from drpdee_cli.errors import InputError
from drpdee_cli.external.kinematics import Rates, integral, midpoints
from drpdee_cli.external.motion import Motion

Warn = Callable[[str], None]

# Factors between what is measured and what is stated. Mixing up one- and two-sided spectra is a factor of 2.
_DOUBTFUL, _WRONG = 1.15, 1.5
_FEWEST_INCREMENTS = 2000  # a variance is then known to 3%, well inside `_DOUBTFUL`
_SHORTEST_PATH = 16  # steps; differences of a shorter history show mostly its start


def velocity_sums(motion: Motion, step: float) -> Array:
    """(2, dofs): the square of the velocities' difference from the displacements' slope, and that of the slope."""
    slope = np.diff(motion.quantities["displacement"], axis=0) / step
    velocity = motion.quantities.get("velocity")
    gap = 0 * slope if velocity is None else midpoints(velocity) - slope
    return np.array([(gap**2).sum(axis=0), (slope**2).sum(axis=0)])


def check_velocities(sums: Array) -> None:
    """Refuse velocities that belong to other displacements."""
    if (wrong := np.flatnonzero(sums[0] > 0.5**2 * sums[1])).size:
        raise InputError(
            f"model.velocity: at dof {wrong[0] + 1} it is not the rate of change of model.displacement. Check that "
            "both are relative to the ground, in one unit of length, and from the same dofs and paths; or remove it."
        )


def load_sums(motion: Motion, load: Array, step: float) -> Array:
    """(3, dofs): the sums that regress the displacements on the twice integrated `load` (times,), and their count.

    High differences bring out the load's direct effect, which needs a rough load; a smooth one adds nothing to the
    sums. What a spring, a dashpot or the integration scheme (a multiple of step² × load) could explain is left out.
    """
    displacement = motion.quantities["displacement"]
    rough = (np.diff(load, 2) ** 2).sum() > 0.25 * (np.diff(load) ** 2).sum()
    if len(load) < 2 * _SHORTEST_PATH or not rough:
        return np.zeros((3, displacement.shape[1]))
    direct, once = integral(integral(load, step), step), integral(displacement, step)
    sums = []
    for series in zip(displacement.T, once.T, integral(once, step).T, strict=True):
        cause, effect, *others = np.diff(np.array([direct, *series, load])[:, ::2], 5)
        basis = np.linalg.qr(np.transpose(others))[0]
        cause = cause - basis @ (basis.T @ cause)
        sums.append([cause @ effect, cause @ cause, len(cause)])
    return np.transpose(sums)


def check_participation(sums: Array, stated: Array, warn: Warn) -> None:
    """Compare each dof's measured acceleration per unit of load with the stated one."""
    if sums[2, 0] < _FEWEST_INCREMENTS / 10:
        return
    measured = sums[0] / sums[1]
    scale = np.where(stated != 0, np.abs(stated), np.abs(stated).max() or np.inf)
    error = np.abs(measured - stated) / scale
    dof = int(np.argmax(error))
    finding = (
        f"model.participation: dof {dof + 1} accelerates by {measured[dof]:.2g} per unit of load, where the case says "
        f"{stated[dof]:g}. Check that each result is from its own load, read in the case's units with straight lines "
        "between its points, and recorded at every step; if so, state the measured figure."
    )
    if error[dof] > 1 - 1 / _WRONG:
        raise InputError(finding)
    if error[dof] > _DOUBTFUL - 1:
        warn(finding)


def noise_sums(motion: Motion, rates: Rates, intensity: Array, step: float) -> Array:
    """(3, dofs): the velocities' quadratic variation, what a noise of `intensity` (steps,) gives, and their count.

    Second differences over m steps have the mean square 2 D m dt, less a constant if the solver smooths the noise.
    The change from m = 2 to m = 4 is free of that constant.
    """
    displacement = motion.quantities["displacement"]
    if motion.reached < _SHORTEST_PATH:
        return np.zeros((3, displacement.shape[1]))
    acceleration = rates.acceleration
    if acceleration is None:
        slope = np.gradient(rates.velocity, step, axis=0)
        centred = displacement - displacement.mean(axis=0)
        acceleration = centred * (slope * centred).sum(axis=0) / np.maximum((centred**2).sum(axis=0), 1e-300)
    noise = rates.velocity - integral(acceleration, step)
    middle = noise[4:-4]
    wide, narrow = noise[8:] - 2 * middle + noise[:-8], noise[6:-2] - 2 * middle + noise[2:-6]
    variation = (wide**2 - narrow**2).sum(axis=0) / (4 * step)
    return np.array(np.broadcast_arrays(variation, intensity[4 : 4 + len(middle)].sum(), len(middle)))


def check_intensity(sums: Array, participation: Array, warn: Warn) -> None:
    """Compare the noise in the velocities with the stated intensity."""
    driven = np.flatnonzero(participation)
    if sums[2, 0] < _FEWEST_INCREMENTS or not sums[1, 0] or not driven.size:
        return
    ratios = np.maximum(sums[0, driven] / (sums[1, driven] * participation[driven] ** 2), 1e-300)
    worst = int(np.argmax(np.abs(np.log(ratios))))
    factor = max(ratios[worst], 1 / ratios[worst])
    finding = (
        f"excitation.intensity: the noise in the velocities of dof {driven[worst] + 1} is {ratios[worst]:.2g} times as "
        "intense as the case says. D is 2 pi times the two-sided spectral density in rad/s. Check it, the envelope, "
        "model.participation, and that time.step is the step at which the results were recorded."
    )
    if factor > _WRONG:
        raise InputError(finding)
    if factor > _DOUBTFUL:
        warn(finding)
