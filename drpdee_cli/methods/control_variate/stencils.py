"""Six-point interpolation, as weights and as the compiled sweeps that apply them or their transpose.

Every sweep works on adjacent elements at once: in explicit lanes, or in a loop that the compiler vectorises. Such a
loop needs unsigned indices, because a signed one brings a test for wrap-around.
"""

import numpy as np

from drpdee_cli.compute.arrays import Array, Indices
from drpdee_cli.compute.jit import kernel
from drpdee_cli.compute.lanes import WIDTH, rows_at

POINTS = 6  # fewer would blur the field over many steps; `gather_rows` is written out for six
_NEGLIGIBLE = 1e-10  # a weight far below the grid's own error; dropping such weights keeps the matrix banded


def lagrange(nodes: Array, at: Array) -> tuple[Indices, Array]:
    """Interpolate between (n,) rising nodes at (...) places, which stop at the ends.

    Returns:
        (...) the first node of each stencil and (..., POINTS) its weights.
    """
    at = np.clip(at, nodes[0], nodes[-1])
    first = np.clip(np.searchsorted(nodes, at) - POINTS // 2, 0, nodes.size - POINTS)
    stencil = [nodes[first + m] for m in range(POINTS)]
    weights = np.ones((POINTS, *at.shape))
    for m, node in enumerate(stencil):
        for other in stencil[:m] + stencil[m + 1 :]:
            weights[m] *= (at - other) / (node - other)
    return first, np.ascontiguousarray(np.moveaxis(weights, 0, -1))


def lagrange_shift(cells: Array) -> tuple[Indices, Array]:
    """The same on an endless uniform grid, for (...) shifts from a node; the first node is relative to that one."""
    whole = np.floor(cells)
    first, weights = lagrange(np.arange(POINTS, dtype=np.float64) - (POINTS // 2 - 1.0), cells - whole)
    return first + whole.astype(np.int64) - (POINTS // 2 - 1), weights


@kernel
def gather_rows(source: Array, target: Array, starts: Indices, strides: Indices, weights: Array, width: int) -> None:
    """target[row * width + i] = sum over m of weights[row, m] * source[starts[row] + m * strides[row] + i]."""
    for row in range(starts.size):
        a, s, out = np.uint64(starts[row]), np.uint64(strides[row]), np.uint64(row * width)
        b, c, d, e, f = a + s, a + s + s, a + s + s + s, a + s + s + s + s, a + s + s + s + s + s
        w0, w1, w2 = weights[row, 0], weights[row, 1], weights[row, 2]
        w3, w4, w5 = weights[row, 3], weights[row, 4], weights[row, 5]
        for i in range(np.uint64(width)):
            near = w0 * source[a + i] + w1 * source[b + i] + w2 * source[c + i]
            target[out + i] = near + w3 * source[d + i] + w4 * source[e + i] + w5 * source[f + i]


@kernel
def scatter_rows(source: Array, target: Array, starts: Indices, strides: Indices, weights: Array, width: int) -> None:
    """The transpose of `gather_rows`."""
    for n in range(target.size):
        target[n] = 0.0
    for row in range(starts.size):
        origin = np.uint64(row * width)
        for m in range(POINTS):
            weight, out = weights[row, m], np.uint64(starts[row] + m * strides[row])
            for i in range(np.uint64(width)):
                target[out + i] += weight * source[origin + i]


@kernel
def shift_columns(source: Array, target: Array, firsts: Indices, weights: Array, transpose: bool) -> None:
    """target[j, i] = sum over m of weights[i, m] * source[j + firsts[i] + m, i], or the transpose of that.

    The end rows repeat beyond the ends. There are at least WIDTH columns; neighbours have nearly the same stencil, so a
    block of them runs in lanes over all the rows that any of them needs.
    """
    rows, columns = source.shape
    reach = rows + POINTS  # any longer shift reads the end row alone
    table = np.empty((2 * reach + POINTS, WIDTH))
    for block in range(0, columns, WIDTH):
        left = min(block, columns - WIDTH)
        low, high = reach, -reach
        for lane in range(WIDTH):
            first = min(max(firsts[left + lane], -reach), reach)
            low, high = min(low, first), max(high, first)
        terms, nothing = high - low + POINTS, 0.0 * rows_at(source, left)[0]
        for m in range(terms):
            rows_at(table, 0)[m] = nothing
        for lane in range(WIDTH):
            for m in range(POINTS):
                table[min(max(firsts[left + lane], -reach), reach) - low + m, lane] = weights[left + lane, m]
        for j in range(rows):
            total = nothing
            for m in range(0 if transpose else terms):
                row = min(max(j + low + m, 0), rows - 1)
                total += rows_at(table, 0)[m] * rows_at(source, row * columns + left)[0]
            rows_at(target, j * columns + left)[0] = total
        for j in range(rows if transpose else 0):
            value = rows_at(source, j * columns + left)[0]
            for m in range(terms):
                out = rows_at(target, min(max(j + low + m, 0), rows - 1) * columns + left)
                out[0] = out[0] + rows_at(table, 0)[m] * value


@kernel
def mix_rows(source: Array, target: Array, matrix: Array) -> None:
    """target = matrix @ source, for a banded matrix and at least WIDTH columns. Unlike BLAS it starts no threads."""
    rows, columns = source.shape
    band = np.empty((rows, 2), np.int64)
    for row in range(rows):
        low, high = 0, rows - 1
        while low < high and abs(matrix[row, low]) < _NEGLIGIBLE:
            low += 1
        while low < high and abs(matrix[row, high]) < _NEGLIGIBLE:
            high -= 1
        band[row, 0], band[row, 1] = low, high
    strip = np.empty((rows, WIDTH))
    for block in range(0, columns, WIDTH):
        left = min(block, columns - WIDTH)
        for row in range(rows):  # a compact copy, which stays in the fastest cache while it is read many times
            rows_at(strip, 0)[row] = rows_at(source, row * columns + left)[0]
        for row in range(rows):
            total = matrix[row, band[row, 0]] * rows_at(strip, 0)[band[row, 0]]
            for other in range(band[row, 0] + 1, band[row, 1] + 1):
                total += matrix[np.uint64(row), np.uint64(other)] * rows_at(strip, 0)[other]
            rows_at(target, row * columns + left)[0] = total
