"""The stand-in's compiled loops, on blocks of `WIDTH` paths.

Its springs remember turning points, so they have no rates for Heun's scheme. Central differences need one force a
step, which also halves the cost. A block's numbers and state stay in the first-level cache for the whole run.
"""

from typing import Any

import numpy as np

from drpdee_cli.compute.arrays import Array, Indices
from drpdee_cli.compute.jit import inline, kernel, lean_kernel
from drpdee_cli.compute.lanes import WIDTH, Rows, maximum, minimum, rows_at, rows_from
from drpdee_cli.models.heun import sparse_row
from drpdee_cli.models.stand_in.springs import MEMORY, SHAPE, storey_force

STOREY = ("lightness", "strength", "inverse yield", "dashpot", "drag", "gravity", "tie", "bend", "gain", "seen")
"""The rows of each storey's numbers. They follow the rows of `SHAPE`, which all the storeys share."""

_LIGHTNESS, _STRENGTH, _INVERSE_YIELD, _DASHPOT, _DRAG, _GRAVITY, _TIE, _BEND, _GAIN, _SEEN = range(len(STOREY))
_PER_STOREY, _SHARED = len(STOREY), len(SHAPE)


def in_blocks(table: Array) -> Array:
    """(blocks, rows, WIDTH) from (rows, paths). The last path fills the last block."""
    padded = np.pad(table, ((0, 0), (0, -table.shape[1] % WIDTH)), "edge")
    return np.ascontiguousarray(padded.reshape(len(table), -1, WIDTH).transpose(1, 0, 2))


def motion(
    table: Array, springs: int, forces: Array, step: float, substeps: int, signals: Array, stops: Indices
) -> Array:
    """Run chains from rest. Returns (3, stops, signals, paths): the value, and the highest and lowest so far.

    Args:
        table: (rows, paths) The rows of `SHAPE`, and then those of `STOREY` for each storey.
        forces: (steps + 1, 1 or storeys, 1 or paths) At the steps' ends.
        signals: (signals, 4 storeys) Factors on the floors' displacements, velocities and accelerations less the
            load's own part, and on the storeys' shears over the whole mass.
    """
    paths, storeys, blocks = table.shape[1], signals.shape[1] // 4, in_blocks(table)
    if 1 < forces.shape[2] < len(blocks) * WIDTH:
        forces = np.pad(forces, ((0, 0), (0, 0), (0, -paths % WIDTH)))
    kept = signals != 0
    kept[~kept.any(axis=1), 0] = True
    rows, columns = np.nonzero(kept)
    factors = np.repeat(signals[rows, columns], WIDTH)
    sparse = np.searchsorted(rows, np.arange(len(signals) + 1)), columns + storeys * (columns >= 2 * storeys), factors
    seen = np.empty((len(blocks), len(stops), 3, len(signals), WIDTH))
    room = _aligned((6 + MEMORY) * storeys + 1 + 3 * len(signals))
    stops = np.array(stops, np.int64)
    _motion(blocks, springs, np.require(forces, float, ["C", "W"]), step, substeps, *sparse, stops, seen, room)
    return seen.transpose(2, 1, 3, 0, 4).reshape(3, len(stops), len(signals), -1)[..., :paths]


def mean_spring_forces(storey_drifts: Array, tables: Array, springs: int, span: int) -> Array:
    """Drive springs along given drifts (series, points). Returns their mean forces (series, spans, variants).

    Args:
        tables: (series, rows, variants) The rows of `SHAPE`, and then one over the yield drift.
    """
    series, rows, variants = tables.shape
    padded = np.pad(tables, ((0, 0), (0, 0), (0, -variants % WIDTH)), "edge")
    blocks = np.ascontiguousarray(padded.reshape(series, rows, -1, WIDTH).transpose(0, 2, 1, 3))
    out = np.empty((series, storey_drifts.shape[1] // span, padded.shape[2]))
    _driven(np.ascontiguousarray(storey_drifts), blocks, springs, span, out, _aligned(MEMORY))
    return out[..., :variants]


@kernel
def filtered(matrix: Array, state: Array, noise: Array, envelope: Array, out: Array) -> None:
    """Add to `out` (steps + 1, forces, paths) half of each step's mean random force at either end of the step.

    Args:
        matrix: (rows, columns, paths) As `Load.transition`.
        state: (order, paths) The filter's, which is advanced.
        envelope: (steps, 1 or paths) Its mean over each step.
    """
    order, paths = state.shape
    total = np.empty((len(matrix), paths))
    for k in range(len(envelope)):
        for row in range(len(matrix)):
            into = total[row]
            into[:] = 0.0
            for column in range(order + noise.shape[1]):
                source, factor = state[column] if column < order else noise[k, column - order], matrix[row, column]
                if factor[0] != 0.0:
                    for path in range(paths):
                        into[path] += factor[path] * source[path]
        for row in range(order):
            for path in range(paths):
                state[row, path] = total[row, path]
        for row in range(out.shape[1]):
            for path in range(paths):
                half = 0.5 * total[order + row, path] * envelope[k, path if envelope.shape[1] > 1 else 0]
                out[k, row, path] += half
                out[k + 1, row, path] += half


def _aligned(rows: int) -> Array:
    room = np.zeros((rows + 1) * WIDTH)
    return room[(-room.ctypes.data // 8) % 8 :]


@inline
def _shears(n: int, numbers: Rows, springs: Any, x: Rows, v: Rows, drift: Rows, shear: Rows, memory: Rows) -> None:
    for i in range(n):
        p, d, rate = rows_from(numbers, _SHARED + i * _PER_STOREY), x[i], v[i]
        if i:
            d, rate = d - x[i - 1], rate - v[i - 1]
        spring = storey_force(d * p[_INVERSE_YIELD], rows_from(memory, i * MEMORY), numbers, springs)
        lean = maximum(minimum(d, p[_SEEN]), -p[_SEEN])
        drift[i], shear[i] = d, p[_STRENGTH] * spring + p[_DASHPOT] * rate - p[_GRAVITY] * lean
        # A wall resists the difference between neighbouring drifts, and the difference of those differences.
        if i > 0:
            pull = p[_TIE] * (d - drift[i - 1])
            shear[i], shear[i - 1] = shear[i] + pull, shear[i - 1] - pull
        if i > 1:
            pull = p[_BEND] * (d - 2.0 * drift[i - 1] + drift[i - 2])
            shear[i], shear[i - 1], shear[i - 2] = shear[i] + pull, shear[i - 1] - 2.0 * pull, shear[i - 2] + pull


@lean_kernel
def _motion(
    blocks: Array,
    springs: int,
    forces: Array,
    step: float,
    substeps: int,
    ends: Indices,
    columns: Indices,
    factors: Array,
    stops: Indices,
    seen: Array,
    room: Array,
) -> None:
    n, count, dt = (blocks.shape[1] - _SHARED) // _PER_STOREY, seen.shape[3], step / substeps
    _, loads, paths = forces.shape
    gauged = False
    for column in columns:
        gauged |= column >= 2 * n
    x = rows_at(room, 0)
    # The signals take the velocity at the step's end, which lies between two of the scheme's own.
    centred, v, drift, load = rows_from(x, n), rows_from(x, 2 * n), rows_from(x, 3 * n), rows_from(x, 4 * n)
    shear, memory, watch = rows_from(x, 5 * n), rows_from(x, 6 * n + 1), rows_from(x, (6 + MEMORY) * n + 1)
    for block in range(len(blocks)):
        room[:] = 0.0
        numbers, stop = rows_at(blocks, block * blocks.shape[1] * WIDTH), 0
        mass = 1.0 / numbers[_SHARED + _LIGHTNESS]
        for i in range(1, n):
            mass = mass + 1.0 / numbers[_SHARED + i * _PER_STOREY + _LIGHTNESS]
        for k in range(stops[-1] + 1):
            for sub in range(substeps):
                later, share = min(k + 1, len(forces) - 1), sub / substeps
                for j in range(loads):
                    if paths == 1:
                        load[j] = (1 - share) * forces[k, j, 0] + share * forces[later, j, 0]
                    else:
                        load[j] = (1 - share) * rows_at(forces, (k * loads + j) * paths + block * WIDTH)[0]
                        if sub:
                            load[j] = load[j] + share * rows_at(forces, (later * loads + j) * paths + block * WIDTH)[0]
                _shears(n, numbers, springs, x, v, drift, shear, memory)
                for i in range(n):
                    p = rows_from(numbers, _SHARED + i * _PER_STOREY)
                    pushed = (shear[i + 1] - shear[i]) * p[_LIGHTNESS] + p[_GAIN] * load[min(i, loads - 1)]
                    change = dt * (pushed - p[_DRAG] * v[i])
                    centred[i], v[i] = v[i] + 0.5 * change, v[i] + change
                if sub == 0:
                    # The rows of the drifts and of the load are free until the next step.
                    for i in range(n if gauged else 0):
                        p = rows_from(numbers, _SHARED + i * _PER_STOREY)
                        drift[i] = (shear[i + 1] - shear[i]) * p[_LIGHTNESS] - p[_DRAG] * centred[i]
                        load[i] = shear[i] / mass
                    for i in range(count):
                        watch[i] = sparse_row(ends, columns, rows_at(factors, 0), i, x)
                        watch[count + i] = maximum(watch[i], watch[count + i]) + 0.0
                        watch[2 * count + i] = minimum(watch[i], watch[2 * count + i]) + 0.0
                for i in range(n):
                    x[i] = x[i] + dt * v[i]
            while stop < len(stops) and stops[stop] == k:
                target = rows_at(seen, (block * len(stops) + stop) * 3 * count * WIDTH)
                for i in range(3 * count):
                    target[i] = watch[i]
                stop += 1


@lean_kernel
def _driven(storey_drifts: Array, blocks: Array, springs: int, span: int, out: Array, room: Array) -> None:
    memory, (_, spans, variants) = rows_at(room, 0), out.shape
    for series in range(len(blocks)):
        for block in range(blocks.shape[1]):
            room[:] = 0.0
            shape = rows_at(blocks, (series * blocks.shape[1] + block) * blocks.shape[2] * WIDTH)
            for j in range(spans):
                total = 0.0 * shape[0]
                for k in range(j * span, (j + 1) * span):
                    total = total + storey_force(storey_drifts[series, k] * shape[_SHARED], memory, shape, springs)
                rows_at(out, (series * spans + j) * variants + block * WIDTH)[0] = total * (1.0 / span)
