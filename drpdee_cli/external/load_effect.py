"""Measuring, from one analysis, how much each dof accelerates per unit of load.

Every consistent scheme obeys  second difference of x / step² = participation × (a mean of the nearby loads) + forces,
and schemes differ only in that mean's weights. So the second difference is regressed on the load, on the load's first
and second differences, which take up the weights, and on the displacements and velocities, which take up the forces.
This is done in several bands of frequency: yielding spoils the low ones, and rounding or a smooth load the high ones.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from drpdee_cli.compute.arrays import Array

# The steps that each band smooths over, and how often it then differences. The last serves 100 steps to a cycle.
_BANDS = ((1, 2), (2, 2), (2, 1), (4, 2), (4, 1), (8, 1), (16, 1))
_NEIGHBOURS = 2  # on each side: a wall or a beam ties a floor to two others, and more would use up a short path
_VALUES_PER_TERM = 6  # so that chance explains little of the motion
_SPANS = 16  # whose scatter gives the standard error: enough to estimate it, and each longer than the smoothing
_FEWEST_SWINGS = 15  # half cycles of strong load: three terms fit much of any fewer
_ROUNDING = 1e-10  # a share of a sum of squares that the normal equations cannot tell from zero


class LoadEffect(NamedTuple):
    """Each is (bands, dofs).

    Attributes:
        measured, error: The acceleration per unit of load, and its standard error.
        doubt: How far it would be off, if all that the regression leaves were in step with the load.
        explained: The share of the load that the dof's displacement, velocity and acceleration account for; NaN if brief.
    """

    measured: Array
    error: Array
    doubt: Array
    explained: Array


def load_effect(displacement: Array, load: Array, step: float) -> LoadEffect:
    """From `displacement` (times, dofs) and `load` (times,). A short path has fewer bands, or none."""
    dofs = displacement.shape[1]
    terms = 2 * min(dofs, 2 * _NEIGHBOURS + 1) + 3
    bands = [band for band in _BANDS if len(load) / band[0] >= max(_VALUES_PER_TERM * terms, 2 * _SPANS)]
    found = np.zeros((len(bands), dofs, 4))
    for place, band in enumerate(bands):
        shaking, *moves = (_in_band(series, *band) for series in (load, *displacement.T))
        for dof in range(dofs):
            states = np.vstack([one[:2] for one in moves[max(dof - _NEIGHBOURS, 0) : dof + _NEIGHBOURS + 1]])
            found[place, dof, :3] = _regress(moves[dof][2] / step**2, shaking, states, band[0])
            found[place, dof, 3] = _share(shaking[0], moves[dof])
    if _swings(load) < _FEWEST_SWINGS:
        found[..., 3] = np.nan
    return LoadEffect(*found.transpose(2, 0, 1))


def _in_band(series: Array, width: int, differences: int) -> Array:
    """(3, fewer times) The filtered series, and its central first and second differences."""
    bell = np.hanning(4 * width + 1)
    kept = np.convolve(np.diff(series, differences), bell / bell.sum(), "valid")
    return np.array([kept[1:-1], kept[2:] - kept[:-2], np.diff(kept, 2)])


def _regress(acceleration: Array, shaking: Array, states: Array, width: int) -> tuple[float, ...]:
    effect, cause = _without(np.vstack([states, shaking[1:]]), np.array([acceleration, shaking[0]]))
    if (power := cause @ cause) <= _ROUNDING * (shaking[0] @ shaking[0]):
        return 0.0, np.inf, np.inf
    measured = cause @ effect / power
    left = effect - measured * cause
    doubt = np.sqrt(left @ left / power)
    spans = np.add.reduceat(cause * left, np.arange(_SPANS) * len(left) // _SPANS)
    error = max(np.linalg.norm(spans) / power, doubt * np.sqrt(2 * width / len(left)))
    return measured, error, doubt


def _share(series: Array, terms: Array) -> float:
    """What the terms explain of a series beyond chance, which is one of its swings for each term."""
    if not (swings := _swings(series)):
        return np.nan
    return float(1 - np.sum(_without(terms, series) ** 2) / (series @ series) - len(terms) / swings)


def _swings(series: Array) -> float:
    """The half cycles in its strong part, by Rice's formula. For n steady normal values, sum(unit⁴) is 3 / n."""
    if not series.any():
        return 0.0
    unit = series / np.linalg.norm(series)
    return float(min(3 / np.sum(unit**4), len(unit)) * np.linalg.norm(np.diff(unit)) / np.pi)


def _without(terms: Array, series: Array) -> Array:
    """What least squares on the rows of `terms` leaves of each row of `series`."""
    terms = terms / np.maximum(np.linalg.norm(terms, axis=1, keepdims=True), 1e-300)
    return np.asarray(series - series @ terms.T @ np.linalg.pinv(terms @ terms.T, _ROUNDING, hermitian=True) @ terms)
