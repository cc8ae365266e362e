"""The counter-based normals: their law, their independence, and that nothing but the key and the step decides them."""

import numpy as np
import pytest
from scipy import stats

from drpdee_cli.probability.streams import normals, path_keys, side_normals

KEYS = path_keys(1, "test", np.arange(1000))


@pytest.fixture(scope="module")
def draws():
    return normals(KEYS, 1000, 2)


def test_the_draws_are_normal(draws):
    assert stats.kstest(draws.ravel(), "norm").pvalue > 1e-3
    for order, (moment, variance) in enumerate([(0, 1), (1, 2), (0, 15), (3, 96)], 1):
        assert np.mean(draws**order) == pytest.approx(moment, abs=4 * np.sqrt(variance / draws.size))


@pytest.mark.parametrize("level", [3, 3.5, 4])
@pytest.mark.parametrize("side", [-1, 1])
def test_the_tails_are_full(draws, level, side):
    expected = draws.size * stats.norm.sf(level)
    assert np.sum(side * draws > level) == pytest.approx(expected, abs=4 * np.sqrt(expected))


NEIGHBOURS = {
    "the two of a pair": lambda draws: (draws[::2], draws[1::2]),
    "one pair and the next": lambda draws: (draws[:-2], draws[2:]),
    "channels": lambda draws: (draws[:, 0], draws[:, 1]),
    "paths": lambda draws: (draws[..., :-1], draws[..., 1:]),
    "a later path at an earlier step": lambda draws: (draws[2:, :, :-1], draws[:-2, :, 1:]),
    "seeds": lambda draws: (draws, normals(path_keys(2, "test", np.arange(1000)), 1000, 2)),
    "purposes": lambda draws: (draws, normals(path_keys(1, "other", np.arange(1000)), 1000, 2)),
    "noise and parameters": lambda draws: (draws[:, 0], side_normals(KEYS, "variables", 1000).T),
}


@pytest.mark.parametrize("name", NEIGHBOURS)
def test_neighbouring_draws_are_independent(draws, name):
    edges = stats.norm.ppf(np.arange(1, 8) / 8)
    first, second = (np.searchsorted(edges, part.ravel()) for part in NEIGHBOURS[name](draws))
    assert stats.chisquare(np.bincount(8 * first + second, minlength=64)).pvalue > 1e-4


def test_the_sum_over_a_path_has_the_variance_of_a_wiener_process(draws):
    sums = draws.sum(axis=0) / np.sqrt(len(draws))
    assert sums.var() == pytest.approx(1, abs=4 * np.sqrt(2 / sums.size))


def test_a_draw_depends_on_nothing_but_its_key_step_and_channel(draws):
    picked = [997, 3, 500]
    np.testing.assert_array_equal(normals(KEYS[picked], 6, 1, first=13), draws[13:19, :1, picked])
