"""A linear structure in a few of its modes, stepped exactly under forces that are constant over each step.

With shapes scaled to a unit stiffness, inertia q'' + damping q' + q = load. A mode that is far stiffer than the
step then simply follows its load, which is how the static correction rides along as further modes.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import LinearOperator, eigsh, splu

from drpdee_cli.compute.arrays import Array
from drpdee_cli.errors import Unsuitable
from drpdee_cli.models.linear import Block

_CONDENSED = 600  # dofs with mass: up to here their flexibility matrix gives every mode within a second
_ROUNDING = 1e-13  # a pivot, an inertia or an energy below this share of its like is rounding error
_NEGLIGIBLE = 1e-10  # of a load's static energy: what the modes leave of it is then no shape, but noise
_STIFFEST = 1e4  # in radians a step. A shape with no mass gets this frequency, which no load can tell from infinity.


@dataclass(frozen=True)
class Shapes:
    """Shapes that are orthogonal in both mass and stiffness, each of unit strain x' K x.

    Attributes:
        inertia: (shapes,) x' M x, which is one over the square of the circular frequency.
        motion, elastic: (dofs, shapes) x, and the forces K x.
        modes: How many of them are modes. The others follow, and are static corrections.
    """

    inertia: Array
    motion: Array
    elastic: Array
    modes: int

    def first(self, count: int) -> "Shapes":
        """The lowest so many."""
        return Shapes(self.inertia[:count], self.motion[:, :count], self.elastic[:, :count], count)


class Pencil:
    """Sparse symmetric matrices: a mass that may be singular, and a stiffness that must be positive definite."""

    def __init__(self, mass: Any, stiffness: Any) -> None:
        self.mass, self.stiffness = sparse.csr_array(mass), sparse.csc_array(stiffness)
        self._massed = np.flatnonzero(self.mass.diagonal() > 0)
        refusal = Unsuitable("model.stiffness", "it is not positive definite; check its signs and the supports")
        # Scaled to a unit diagonal and factorised without pivoting, its pivots show whether it is definite.
        self._scale = 1 / np.sqrt(self.stiffness.diagonal())[:, None]
        scaled = sparse.csc_array(self.stiffness.multiply(self._scale).multiply(self._scale.T))
        try:
            self._factor = splu(scaled, "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True})
        except RuntimeError:
            raise refusal from None
        if self._factor.U.diagonal().min() <= _ROUNDING:
            raise refusal

    def deflection(self, forces: Array) -> Array:
        """(dofs, loads) Under static forces of that shape."""
        return np.asarray(self._scale * self._factor.solve(self._scale * forces))

    def modes(self, count: int) -> Shapes:
        """The lowest so many, or all that there are."""
        lowest = self._by_flexibility if len(self._massed) <= max(_CONDENSED, 3 * count) else self._by_lanczos
        inertia, elastic = lowest(count)
        return Shapes(inertia, self.deflection(elastic), elastic, len(inertia))

    def corrected(self, modes: Shapes, loads: Array, step: float) -> Shapes:
        """The modes, and then shapes that hold the rest of the static deflection under `loads` (dofs, forces)."""
        size = np.sqrt((loads * self.deflection(loads)).sum(axis=0))
        rest = loads[:, size > 0] / size[size > 0]
        for _ in range(2):  # once leaves the rounding of the whole load, which may exceed what is left
            rest = rest - modes.elastic @ (modes.motion.T @ rest)
        moved = self.deflection(rest)
        energy, mixes = np.linalg.eigh(moved.T @ rest)
        mixes = mixes[:, energy > _NEGLIGIBLE] / np.sqrt(energy[energy > _NEGLIGIBLE])
        inertia, turn = np.linalg.eigh(mixes.T @ moved.T @ (self.mass @ moved) @ mixes)
        return Shapes(
            np.append(modes.inertia, inertia.clip((step / _STIFFEST) ** 2)),
            np.hstack([modes.motion, moved @ mixes @ turn]),
            np.hstack([modes.elastic, rest @ mixes @ turn]),
            modes.modes,
        )

    def rounding_error(self, modes: Shapes) -> float:
        """About the relative error that double precision leaves in the first mode's stiffness."""
        size = np.abs(modes.motion[:, 0])
        return float(np.finfo(float).eps * np.linalg.norm(size * (abs(self.stiffness) @ size)))

    def _by_flexibility(self, count: int) -> tuple[Array, Array]:
        block = self.mass[self._massed][:, self._massed].toarray()
        scale = np.sqrt(block.diagonal())[:, None]
        weights, axes = np.linalg.eigh(block / scale / scale.T)
        if weights[0] < -np.sqrt(_ROUNDING):
            raise Unsuitable("model.mass", "it is not positive definite, nor semi-definite; check its signs")
        root = np.zeros((self.mass.shape[0], (weights > _ROUNDING).sum()))
        root[self._massed] = scale * axes[:, weights > _ROUNDING] * np.sqrt(weights[weights > _ROUNDING])
        inertia, mixes = np.linalg.eigh(root.T @ self.deflection(root))
        kept = np.flatnonzero(inertia > _ROUNDING * inertia[-1])[::-1][:count]
        return inertia[kept], root @ mixes[:, kept] / np.sqrt(inertia[kept])

    def _by_lanczos(self, count: int) -> tuple[Array, Array]:
        inverse = LinearOperator(self.mass.shape, lambda x: self.deflection(x.reshape(-1, 1)), dtype=float)
        start = np.random.default_rng(0).standard_normal(self.mass.shape[0])
        squares, shapes = eigsh(self.stiffness, count, self.mass, sigma=0.0, OPinv=inverse, v0=start)
        if squares.min() <= 0:
            raise Unsuitable("model.mass", "it is not positive definite, nor semi-definite; check its signs")
        order = np.argsort(squares)
        return 1 / squares[order], self.mass @ shapes[:, order] * np.sqrt(squares[order])


def exact_step(inertia: Array, damping: Array, load: Array, step: float) -> list[Block]:
    """The change of (q, q') in a step over its length, as the blocks of a `linear_model` that is `stepwise`.

    Args:
        inertia: (P, shapes) Over each shape's stiffness, as the other two are.
        damping: (P, shapes) where the shapes do not interact, and else (P, shapes, shapes).
        load: (P, shapes, forces)
    """
    n = inertia.shape[1]
    if damping.ndim == 3:
        change = _coupled(inertia, damping, step) - np.eye(2 * n)
        return [Block(change / step), Block(-change[:, :, :n] @ load / step, 0, 2 * n)]
    change = (_uncoupled(inertia, damping, step) - np.eye(2)[:, :, None, None]) / step
    blocks = [Block(change[i, j, :, k, None, None], i * n + k, j * n + k) for i, j, k in np.ndindex(2, 2, n)]
    # A constant force moves the state's origin to the static deflection.
    return blocks + [Block(-change[i, 0, :, :, None] * load, i * n, 2 * n) for i in range(2)]


def _uncoupled(inertia: Array, damping: Array, step: float) -> Array:
    """(2, 2, P, shapes) The free step of each oscillator, from its two roots."""
    half, square = np.broadcast_arrays(damping / inertia / 2, 1 / inertia)
    gap = np.sqrt(half**2 - square + 0j)
    gap = np.where(np.abs(gap) * step < 1e-5, 1e-5 / step, gap)  # splits the double root of critical damping
    fast = -half - gap
    slow = np.where(half**2 > 2 * square, square / fast, gap - half)  # the difference would cancel
    early, late = np.exp(fast * step), np.exp(slow * step)
    swing = (late - early) / (slow - fast)
    return np.real([[late - slow * swing, swing], [-square * swing, late + fast * swing]])


def _coupled(inertia: Array, damping: Array, step: float) -> Array:
    """(P, 2 shapes, 2 shapes) The free step. Velocities are taken over the frequency, to balance the exponential."""
    n, paths = inertia.shape[1], max(len(inertia), len(damping))
    frequency = np.broadcast_to(inertia**-0.5, (paths, n))
    matrix, turn = np.zeros((paths, 2 * n, 2 * n)), frequency[:, None] * np.eye(n)
    matrix[:, :n, n:], matrix[:, n:, :n] = turn, -turn
    matrix[:, n:, n:] = -frequency[:, :, None] * damping * frequency[:, None]
    scale = np.hstack([np.ones((paths, n)), frequency])
    return np.asarray(linalg.expm(matrix * step) * scale[:, :, None] / scale[:, None])
