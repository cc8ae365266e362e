"""Natural frequencies, Rayleigh damping, and how long a step Heun's scheme can take with them."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from drpdee_cli.compute.arrays import Array

Poles = NDArray[np.complex128]

_MOST_COUPLED = 200  # dofs; beyond this the unsymmetric eigenproblem of twice the size slows `check`


def chain_frequencies(mass: Array, stiffness: Array, modes: list[int]) -> Array:
    """Circular frequencies (modes, P) of a fixed-base chain, from (storeys, P) numbers. Modes count from 1."""
    from scipy.linalg.lapack import dsterf

    mass, stiffness = np.broadcast_arrays(mass, stiffness)
    diagonal = stiffness / mass
    diagonal[:-1] += stiffness[1:] / mass[:-1]
    if len(mass) == 1:
        return np.sqrt(diagonal[[0] * len(modes)])
    beside = stiffness[1:] / np.sqrt(mass[1:] * mass[:-1])
    squares = np.array([dsterf(*path)[0] for path in zip(diagonal.T, beside.T, strict=True)])
    return np.sqrt(squares[:, np.array(modes) - 1].T)


def rayleigh(ratio: Array, first: Array, second: Array) -> tuple[Array, Array]:
    """a and b of the damping a M + b K that gives `ratio` at two circular frequencies."""
    return 2 * ratio * first * second / (first + second), 2 * ratio / (first + second)


def structure_poles(mass: Array, damping: Array, stiffness: Array) -> Poles:
    """The eigenvalues of M x'' + C x' + K x = 0. A large structure's damping is taken mode by mode."""
    from scipy.linalg import eigh

    squares, shapes = eigh(stiffness, mass)
    modal, n = shapes.T @ damping @ shapes, len(mass)
    if n <= _MOST_COUPLED:
        return poles_of(np.block([[np.zeros((n, n)), np.eye(n)], [-np.diag(squares), -modal]]))
    half = np.diag(modal) / 2
    root = np.sqrt(half**2 - squares + 0j)
    return np.concatenate([root - half, -root - half])


def natural_modes(mass: Array, stiffness: Array, influence: Array) -> tuple[Array, Array]:
    """The periods from the longest, and the share (modes, columns) of the mass along `influence` that each moves."""
    from scipy.linalg import eigh

    squares, shapes = eigh(stiffness, mass)
    total = (influence * (mass @ influence)).sum(axis=0) + 1e-300
    return 2 * np.pi / np.sqrt(squares.clip(1e-300)), (shapes.T @ mass @ influence) ** 2 / total


def poles_of(matrix: Array) -> Poles:
    """The eigenvalues of dX/dt = matrix X."""
    return np.linalg.eigvals(matrix).astype(complex)


def variance_gain(poles: Poles, step: float, duration: float) -> Array:
    """For each mode under white noise, its variance at the end by Heun's scheme over the true one.

    The scheme multiplies a mode by 1 + z + z^2 / 2 in a step, z = pole step, and a constant force by step (1 + z / 2).
    This is beyond 1 where the scheme feeds the mode energy, and soon vast where it is unstable.
    """
    z, steps = poles * step, duration / step
    stepped = _log_geometric_sum(2 * np.log(np.abs(1 + z + z * z / 2)), steps)
    exact = _log_geometric_sum(2 * z.real, steps) + np.log(_relative_growth(2 * z.real))
    # The kick vanishes at z = -2, where the scheme no longer damps the mode at all; that must not pass as accurate.
    kick = np.maximum(np.abs(1 + z / 2) ** 2, 0.01)
    return np.asarray(np.exp(np.minimum(np.log(kick) + stepped - exact, 700)))


def round_steps(below: float, duration: float) -> Iterator[float]:
    """Ever shorter steps that divide the duration and, where it allows, are round numbers."""
    decade = 10.0 ** math.floor(math.log10(below))
    while True:
        steps = (duration / math.ceil(duration / (digits * decade) - 1e-6) for digits in (5, 4, 2.5, 2, 1))
        yield from (step for step in steps if step < below)
        decade /= 10


def _relative_growth(x: Array) -> Array:
    """(e^x - 1) / x."""
    x = np.where(np.abs(x) < 1e-12, 1e-12, np.minimum(x, 700))
    return np.asarray(np.expm1(x) / x)


def _log_geometric_sum(rate: Array, terms: float) -> Array:
    """ln of the sum of e^(k rate) over k from 0 below `terms`."""
    falling = -np.maximum(np.abs(rate), 1e-300)
    return np.asarray(np.log(np.expm1(terms * falling) / np.expm1(falling)) + (terms - 1) * np.maximum(rate, 0))
