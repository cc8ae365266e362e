"""What stands for a solver's own outputs in a stand-in: sums of the floors' motion, fitted to the lessons.

A member's force follows from the floors' displacements while it is elastic, or by equilibrium from accelerations.
A single number is as a rule the peak of some drift or acceleration. A proxy only chooses analyses, so a poor one costs
precision, and is given up as any poor stand-in is.
"""

from dataclasses import replace

import numpy as np

from drpdee_cli.compute.arrays import Array, Mask
from drpdee_cli.models.analyser import Analyser
from drpdee_cli.models.stand_in.analyser import FittedChain
from drpdee_cli.sampling.stand_in.lessons import Lessons

_RIDGE = 1e-4  # of each term's own size, so that no proxy rests on a small difference that the stand-in would miss
_MOST_TIMES = 400  # of each lesson: more than ten to a period add nothing


def with_proxies(chain: FittedChain, model: Analyser, lessons: Lessons) -> FittedChain:
    """The chain, with a proxy for each output that the model's signals hold."""
    assert model.floors is not None
    if not (outputs := [(i, *one.terms[0]) for i, one in enumerate(model.signals) if one.quantity == "output"]):
        return chain
    motion, standing = _motion(lessons, model.floors.participation), lessons.standing[1:-1] > 0
    proxies = np.zeros((model.floors.outputs.shape[1], motion.shape[1]))
    for signal, reading, factor in outputs:
        values = lessons.signals[1:-1, signal] / factor
        is_number = (values == values[0])[standing].all()
        fit = _like_a_peak if is_number else _like_a_history
        proxies[reading.index] = fit(values, motion, standing)
    return replace(chain, proxies=proxies)


def _motion(lessons: Lessons, participation: Array) -> Array:
    """(steps - 1, 3 floors, runs) Displacements, velocities and absolute accelerations."""
    x, step = lessons.floors, lessons.step
    ground = (lessons.forces[:-2] + 2 * lessons.forces[1:-1] + lessons.forces[2:]) / 4 * participation[:, None]
    return np.concatenate([x[1:-1], (x[2:] - x[:-2]) / (2 * step), np.diff(x, 2, axis=0) / step**2 - ground], axis=1)


def _like_a_history(values: Array, motion: Array, standing: Mask) -> Array:
    stride = max(len(values) // _MOST_TIMES, 1)
    kept = standing[::stride]
    terms, target = motion[::stride].transpose(0, 2, 1)[kept], values[::stride][kept]
    terms = terms - terms.mean(axis=0)
    gram = terms.T @ terms
    return np.linalg.lstsq(gram + _RIDGE * np.diag(gram.diagonal()), terms.T @ target, rcond=0)[0]


def _like_a_peak(values: Array, motion: Array, standing: Mask) -> Array:
    """The drift, displacement, velocity or acceleration whose peak is most nearly in proportion to the number."""
    n, whole = motion.shape[1] // 3, standing[-1] & (values[0] != 0)
    if not whole.any():
        return np.zeros(3 * n)
    candidates = np.vstack([np.eye(n, 3 * n) - np.eye(n, 3 * n, -1), np.eye(3 * n)])
    peaks = np.abs(candidates @ motion[..., whole]).max(axis=0)
    ratios = np.log(np.abs(values[0, whole]) / (peaks + 1e-300))
    best = ratios.std(axis=1).argmin()
    return np.asarray(candidates[best] * np.exp(np.median(ratios[best])))
