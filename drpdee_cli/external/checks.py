"""Whether the histories bear out what the case says of them: the load's effect, the noise's intensity, the velocities.

Each check rests on one path, or on paths that its caller fixes, so that no verdict depends on how the work was cut up.
"""

from typing import NamedTuple

import numpy as np

from drpdee_cli.compute.arrays import Array, Indices, Mask
from drpdee_cli.external.kinematics import Rates, integral
from drpdee_cli.external.load_effect import LoadEffect
from drpdee_cli.external.motion import Motion

# Ranges of what is measured over what is stated. Modes above the load's band move with the ground, and so leave up to
# 1.6 at a cantilever's tip and a fifth in the first of ten storeys. Wrong units give 3.3 (feet), 0.1 (g) or worse.
# Of several dofs, the highest has more. White noise reaches above most modes. Each pair is (refusal, warning).
_ONE_DOF = (1 / 7, 2.5), (1 / 7, 1.8)
_SEVERAL_DOFS = (1 / 5, 2.5), (0.55, 1.8)
_WHITE_NOISE = (0.55, 1.8), (0.75, 1.15)  # a scheme's numerical damping lowers the figure, and none raises it
# In standard errors: the load may have an effect; it has; and its size can be relied on, though yielding biases it.
_HINTED, _SEEN, _SURE = 3, 4, 8
# Shares of the load that the motion accounts for. Correct solvers under noise gave more in each of 2,000 trials; a
# path among thousands is held to half of that.
UNRELATED, CLEARLY_UNRELATED = 0.18, 0.09
_WITH_NEIGHBOURS = 2.5  # on those: the forces on a dof can then be told, so a true effect seldom goes unseen
# Factors on a noise's intensity. Mixing up one- and two-sided spectra is a factor of 2.
_DOUBTFUL, _WRONG = 1.15, 1.5
_FEWEST_INCREMENTS = 2000  # that give an intensity to 5%
_SHORTEST_PATH = 16  # twice the widest difference that is taken
_SLOPE_STEPS = (1, 8)  # the longer outlasts the rounding of printed digits, and the shorter follows a stiff structure


class Finding(NamedTuple):
    """What does not agree, and whether it is `certain` enough to refuse."""

    words: str
    certain: bool


def check_velocities(motion: Motion, step: float) -> Finding | None:
    """Find velocities that belong to other displacements: they miss the slope by half of its size."""
    if "velocity" not in motion.quantities or motion.reached < _SHORTEST_PATH:
        return None
    displacement = motion.quantities["displacement"]
    both = np.array([displacement - integral(motion.quantities["velocity"], step), displacement])
    sums = [((both[:, lag:] - both[:, :-lag]) ** 2).sum(axis=1) for lag in _SLOPE_STEPS]
    if not (wrong := np.flatnonzero(np.all([gap > 0.5**2 * moved for gap, moved in sums], axis=0))).size:
        return None
    return Finding(
        f"model.velocity: at dof {wrong[0] + 1} it is not the rate of change of model.displacement. Check that "
        "both are relative to the ground, in one unit of length, and from the same dofs and paths; or remove it.",
        True,
    )


def check_pairing(
    effect: LoadEffect, stated: Array, path: int, smooth: bool, unrelated: float = UNRELATED
) -> Finding | None:
    """Find a motion that owes nothing to its load, though the stated effect would have stood out.

    Under a load that may be `smooth`, the first floor of a tall frame can look so, and one dof alone proves nothing.
    """
    unrelated *= _WITH_NEIGHBOURS if len(stated) > 1 else 1
    if np.isnan(effect.explained).all() or not stated.any() or np.nanmax(effect.explained) >= unrelated:
        return None
    shortfall = (np.abs(stated) - np.abs(effect.measured)) / np.maximum(effect.error, 1e-300)
    hinted = effect.measured * np.sign(stated) > _HINTED * effect.error
    if hinted.any() or np.median(shortfall.max(axis=1)) < _SEEN / 2:
        return None
    return Finding(
        f"model: the motion of path {path} does not follow from its load. Check that the solver reads the load that "
        "it is given, at the case's time.step, and that the results are in the order of the loads.",
        len(stated) > 1 or not smooth,
    )


def check_participation(effect: LoadEffect, stated: Array, white: bool, dofs: Indices | None = None) -> Finding | None:
    """Compare the acceleration per unit of load with the `stated` one of each of the `dofs`, by default all.

    A wrong unit or sign is wrong at every dof, so one that agrees clears them all. Only under `white` noise do the
    results use the stated figures, and only then is each held to its own.
    """
    driven = stated != 0
    size = np.abs(effect.measured)
    sure = (size > _SURE * effect.error) & (size > effect.doubt)
    wrong, doubtful = _WHITE_NOISE if white else _SEVERAL_DOFS if driven.sum() > 1 else _ONE_DOF
    certain = not _confirmed(effect, stated, wrong)[driven].any() and sure[:, driven].any()
    if certain:
        suspects = sure & driven
    elif white and driven.any():
        suspects = sure & ~_confirmed(effect, stated, doubtful, generous=True)
    else:
        agrees = _confirmed(effect, stated, doubtful, generous=True)
        suspects = sure & driven & ~agrees[driven].any()
    if not suspects.any():
        return None
    roughness = np.divide(effect.doubt, size, out=np.full(size.shape, np.inf), where=suspects)
    band, dof = np.unravel_index(np.argmin(roughness), size.shape)
    number = (dof if dofs is None else dofs[dof]) + 1
    return Finding(
        f"model.participation: dof {number} accelerates by {effect.measured[band, dof]:.2g} per unit of load, where "
        f"the case says {stated[dof]:g}. Check the sign and the unit in which the solver reads the load, and the unit "
        "of its results; if they are as meant, state the measured figure.",
        bool(certain),
    )


def _confirmed(effect: LoadEffect, stated: Array, allowed: tuple[float, float], generous: bool = False) -> Mask:
    """(dofs,) Whether any band shows an effect within the `allowed` factors of the stated one, or might."""
    scale = np.where(stated != 0, stated, np.abs(stated).max() or 1.0)
    ratio = 1 + (effect.measured - stated) / scale
    seen = (np.abs(effect.measured) > (_SEEN if generous else _SURE) * effect.error) | (stated == 0)
    margin = np.maximum(2 * effect.error, effect.doubt / 2) / np.abs(scale) if generous else 0.0
    return np.asarray((seen & (ratio + margin > allowed[0]) & (ratio - margin < allowed[1])).any(axis=0))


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


def check_intensity(sums: Array, participation: Array) -> Finding | None:
    """Compare the noise in the velocities with the stated intensity."""
    driven = np.flatnonzero(participation)
    if sums[2, 0] < _FEWEST_INCREMENTS or not sums[1, 0] or not driven.size:
        return None
    ratios = np.maximum(sums[0, driven] / (sums[1, driven] * participation[driven] ** 2), 1e-300)
    worst = int(np.argmax(np.abs(np.log(ratios))))
    factor = max(ratios[worst], 1 / ratios[worst])
    finding = (
        f"excitation.intensity: the noise in the velocities of dof {driven[worst] + 1} is {ratios[worst]:.2g} times as "
        "intense as the case says. D is 2 pi times the two-sided spectral density in rad/s. Check it, the envelope, "
        "model.participation, and that time.step is the step at which the results were recorded."
    )
    return Finding(finding, factor > _WRONG) if factor > _DOUBTFUL else None
