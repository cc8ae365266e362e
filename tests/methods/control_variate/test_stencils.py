"""Each compiled sweep against plain NumPy."""

import numpy as np
import pytest

from drpdee_cli.methods.control_variate import stencils
from drpdee_cli.methods.control_variate.stencils import POINTS


@pytest.fixture
def random():
    return np.random.default_rng(1)


def test_lagrange_reproduces_a_quintic_on_uneven_nodes(random):
    nodes, at = np.sort(random.uniform(-1, 1, 12)), np.linspace(-2, 2, 50)
    quintic = np.polynomial.Polynomial(random.normal(size=POINTS))
    first, weights = stencils.lagrange(nodes, at)
    values = (weights * quintic(nodes)[first[:, None] + np.arange(POINTS)]).sum(axis=1)
    np.testing.assert_allclose(values, quintic(at.clip(nodes[0], nodes[-1])), atol=1e-10)


def test_a_shift_keeps_five_moments():
    cells = np.array([-7.3, -1.0, -1e-17, 0.0, 0.5, 41.9])
    first, weights = stencils.lagrange_shift(cells)
    offsets = first[:, None] + np.arange(POINTS) - cells[:, None]
    for power in range(POINTS):
        np.testing.assert_allclose((weights * offsets**power).sum(axis=1), power == 0, atol=1e-12)


def test_gather_and_scatter(random):
    rows, width, size = 9, 13, 200
    starts, strides = random.integers(0, 100, rows), random.choice([1, width], rows)
    weights, matrix = random.normal(size=(rows, POINTS)), np.zeros((rows * width, size))
    for row, i, m in np.ndindex(rows, width, POINTS):
        matrix[row * width + i, starts[row] + m * strides[row] + i] += weights[row, m]
    source, gathered, scattered = random.normal(size=size), np.empty(rows * width), np.empty(size)
    stencils.gather_rows(source, gathered, starts, strides, weights, width)
    stencils.scatter_rows(gathered, scattered, starts, strides, weights, width)
    np.testing.assert_allclose(gathered, matrix @ source, atol=1e-12)
    np.testing.assert_allclose(scattered, matrix.T @ gathered, atol=1e-12)


@pytest.mark.parametrize("transpose", [False, True])
def test_shift_columns(random, transpose):
    rows, columns = 11, 37
    firsts, weights = random.integers(-30, 30, columns), random.normal(size=(columns, POINTS))
    matrices = np.zeros((columns, rows, rows))
    for i, j, m in np.ndindex(columns, rows, POINTS):
        matrices[i, j, np.clip(j + firsts[i] + m, 0, rows - 1)] += weights[i, m]
    source, target = random.normal(size=(2, rows, columns))
    stencils.shift_columns(source, target, firsts, weights, transpose)
    np.testing.assert_allclose(target, np.einsum("ikj,ki->ji" if transpose else "ijk,ki->ji", matrices, source))


def test_mix_rows(random):
    matrix = np.triu(np.tril(random.normal(size=(15, 15)), 3), -2)
    source, target = random.normal(size=(2, 15, 41))
    stencils.mix_rows(source, target, matrix)
    np.testing.assert_allclose(target, matrix @ source, atol=1e-12)
