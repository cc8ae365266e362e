"""The backward Kolmogorov equation of the bilinear oscillator (Ip, Mathey, Mertz and Wylie, eqs. 12 and 13).

    u_t + y u_s - w^2 (z + a p) u_y - c y u_y + D(t) u_yy / 2 = 0

Here u_s is u_z, except at a yield limit with y pointing outward, where it is u_p: the paper's non-standard condition.
A time step is split into parts that are each solved exactly and then interpolated: half a glide at constant velocity,
the spring's push, half a glide, and the dashpot with the noise. That order (BAOAB; Leimkuhler and Matthews 2013) is of
second order and keeps a linear oscillator's steady variance exact, however light its damping.
"""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from drpdee_cli.compute.arrays import Array, Indices
from drpdee_cli.methods.control_variate import stencils
from drpdee_cli.methods.control_variate.grid import PhaseGrid
from drpdee_cli.methods.control_variate.oscillator import Oscillator
from drpdee_cli.methods.control_variate.stencils import POINTS, lagrange, lagrange_shift


def solve_backward(oscillator: Oscillator, grid: PhaseGrid, final: Array | float = 0.0) -> float:
    """The probability of absorption plus the mean of a final field over the other paths, for a start from rest."""
    schedule = _NoiseSchedule(oscillator, grid)
    values = np.broadcast_to(final, grid.shape).astype(float)
    for first, stop in reversed(schedule.phases()):
        motion = _MovingField(oscillator, grid, grid.speeds[first])
        motion.field[:] = values
        for step in reversed(range(first, stop)):
            motion.step_back(schedule.noise(step))
        values = motion.field
    return float((values * schedule.rest()).sum())


def solve_adjoint(oscillator: Oscillator, grid: PhaseGrid) -> Array:
    """The weights w for which `solve_backward(final)` is sum(w * final), on a grid that absorbs nothing.

    The same sweeps run transposed and in the opposite order, so one solve serves every threshold at the end.
    """
    schedule = _NoiseSchedule(oscillator, grid)
    weights = schedule.rest()
    for first, stop in schedule.phases():
        motion = _MovingField(oscillator, grid, grid.speeds[first])
        motion.field[:] = weights
        for step in range(first, stop):
            motion.step_forward(schedule.noise(step))
        weights = motion.field
    return weights


class _NoiseSchedule:
    """What changes from step to step: the noise, and the unit of the velocity nodes."""

    def __init__(self, oscillator: Oscillator, grid: PhaseGrid) -> None:
        self.grid = grid
        steps = grid.speeds.size
        # The noise acts at the start of a step, for the half steps on either side of it.
        edges = np.maximum(np.arange(steps + 1) - 0.5, 0) * oscillator.duration / steps
        self.decays = oscillator.damping * np.diff(edges)
        fading = np.maximum(2 * self.decays, 1e-12)
        self.variances = oscillator.noise_variance(edges) * -np.expm1(-fading) / fading
        self._slowing: dict[float, Array] = {}

    def phases(self) -> list[tuple[int, int]]:
        """The first step and the stop of each run of steps with the same velocity nodes."""
        bounds = [0, *(np.flatnonzero(np.diff(self.grid.speeds)) + 1).tolist(), self.grid.speeds.size]
        return list(pairwise(bounds))

    def rest(self) -> Array:
        """The weights that read a field at y = z = p = 0."""
        grid, weights = self.grid, np.zeros(self.grid.shape)
        line = weights[grid.velocity.size // 2, grid.elastic.size // 2]
        if grid.mirrored:
            line[0] = 1
        else:
            first, stencil = lagrange(grid.plastic, np.zeros(1))
            line[first[0] : first[0] + POINTS] = stencil[0]
        return weights

    def noise(self, step: int) -> Array:
        """(ny, ny) the mean of a field after the dashpot and the noise, as a matrix on the velocity nodes."""
        velocity, speeds = self.grid.velocity, self.grid.speeds
        shrink = round(math.exp(-self.decays[step]) * speeds[max(step - 1, 0)] / speeds[step], 12)
        if shrink not in self._slowing:
            first, weights = lagrange(velocity, shrink * velocity)
            self._slowing[shrink] = np.zeros((velocity.size, velocity.size))
            np.put_along_axis(self._slowing[shrink], first[:, None] + np.arange(POINTS), weights, axis=1)
        variance = self.variances[step] / (speeds[step] * (velocity[1] - velocity[0])) ** 2
        matrix = np.empty((velocity.size, velocity.size))
        stencils.mix_rows(_diffusion(velocity.size, variance), matrix, self._slowing[shrink])
        return matrix


def _diffusion(rows: int, variance: float) -> Array:
    """(rows, rows) diffusion by a variance in cells squared, between reflecting ends.

    It is the exponential of the sixth-order second difference, so it is right even when far narrower than a cell.
    """
    second = 4 * np.sin(np.pi / 2 * np.arange(rows + 1) / rows) ** 2
    spread = np.fft.irfft(np.exp(-variance / 2 * (second + second**2 / 12 + second**3 / 90)))
    windows = sliding_window_view(np.tile(spread, 2), rows)
    return np.asarray(windows[2 * rows : rows : -1] + windows[1 : rows + 1])  # each source, and its mirror image


class _MovingField:
    """A field, and the glide and the push that move it while the velocity nodes stay the same.

    The field is the head of a flat buffer. After it comes, for each velocity, a copy of the line of plastic nodes at
    the yield limit ahead, lengthened by what lies beyond the grid; the last element is 1, for failure.
    """

    def __init__(self, oscillator: Oscillator, grid: PhaseGrid, speed: float) -> None:
        step = oscillator.duration / grid.speeds.size
        velocity = grid.velocity * speed
        self.size, self.width = math.prod(grid.shape), grid.plastic.size
        self.glide, margin = _glide(grid, velocity * step / 2)
        self.beyond = _beyond(grid, margin)
        self.failed = _past_barrier(grid)
        force = -(oscillator.frequency**2) * (grid.elastic[:, None] + oscillator.hardening * grid.plastic)
        self.push = lagrange_shift(force.ravel() * step / (velocity[1] - velocity[0]))
        self.buffer, self.spare = np.zeros((2, self.size + self.beyond.size + 1))
        self.buffer[-1] = self.spare[-1] = 1
        self.shape = grid.shape

    @property
    def field(self) -> Array:
        return self.buffer[: self.size].reshape(self.shape)

    def step_back(self, noise: Array) -> None:
        self._glide_back()
        self._across_velocity(stencils.shift_columns, *self.push, False)
        self._glide_back()
        self._across_velocity(stencils.mix_rows, noise)

    def step_forward(self, noise: Array) -> None:
        self._across_velocity(stencils.mix_rows, np.ascontiguousarray(noise.T))
        self._glide_forward()
        self._across_velocity(stencils.shift_columns, *self.push, True)
        self._glide_forward()

    def _glide_back(self) -> None:
        self.buffer[self.failed] = 1
        self.buffer[self.size : -1] = self.buffer[self.beyond]
        stencils.gather_rows(self.buffer, self.spare, *self.glide, self.width)
        self.buffer, self.spare = self.spare, self.buffer

    def _glide_forward(self) -> None:
        stencils.scatter_rows(self.buffer, self.spare, *self.glide, self.width)
        self.buffer, self.spare = self.spare, self.buffer
        np.add.at(self.buffer, self.beyond, self.buffer[self.size : -1].copy())

    def _across_velocity(self, sweep: Callable[..., None], *operator: object) -> None:
        source, target = (buffer[: self.size].reshape(self.shape[0], -1) for buffer in (self.buffer, self.spare))
        sweep(source, target, *operator)
        self.buffer, self.spare = self.spare, self.buffer


def _glide(grid: PhaseGrid, moves: Array) -> tuple[tuple[Indices, Indices, Array], int]:
    """The stencils for a move in x of (ny,) lengths, and how far they reach past the ends of a plastic line.

    The spring stretches up to its limit, and what is left of the move is plastic.
    """
    rows, depth, width = grid.shape
    row = np.arange(rows)[:, None]
    stretched = grid.elastic + moves[:, None]
    slip = stretched - np.clip(stretched, grid.elastic[0], grid.elastic[-1])
    elastic_first, elastic_weights = lagrange(grid.elastic, stretched)
    # Further than this, a slip leaves the grid from any node.
    furthest = 2 * width + POINTS
    plastic_first, plastic_weights = lagrange_shift(np.clip(slip / grid.spacing, -furthest, furthest))
    margin = int(np.abs(plastic_first).max()) + POINTS
    plastic_start = rows * depth * width + row * (width + 2 * margin) + margin + plastic_first
    yields = slip != 0
    starts = np.where(yields, plastic_start, (row * depth + elastic_first) * width)
    weights = np.where(yields[..., None], plastic_weights, elastic_weights)
    return (starts.ravel(), np.where(yields, 1, width).ravel(), weights.reshape(-1, POINTS)), margin


def _beyond(grid: PhaseGrid, margin: int) -> Indices:
    """Where in the buffer each element of the lengthened plastic lines comes from; -1 is failure."""
    rows, depth, width = grid.shape
    row, column = np.meshgrid(np.arange(rows), np.arange(-margin, width + margin), indexing="ij")
    if grid.mirrored:
        row, column = np.where(column < 0, rows - 1 - row, row), np.abs(column)
    limit = np.where(grid.velocity[row] > 0, depth - 1, 0)
    index = (row * depth + limit) * width + np.clip(column, 0, width - 1)
    fails = grid.absorbing & (column >= width) & (grid.velocity[row] > 0)
    return np.where(fails, -1, index).ravel()


def _past_barrier(grid: PhaseGrid) -> Indices:
    """The nodes that move outward beyond the barrier. Those moving inward keep smooth values, for the stencils."""
    past = grid.elastic[:, None] + grid.plastic >= grid.barrier
    return np.flatnonzero((grid.velocity > 0)[:, None, None] & past)
