"""A diffusion that depends on the state."""

import numpy as np
import pytest

from drpdee_cli.methods.drpdee.drift.diffusion import fit_diffusion
from drpdee_cli.methods.drpdee.drift.samples import DriftSamples

NODES = np.linspace(-6, 6, 41)


def fitted(diffusion):
    x, v = 2 * np.random.default_rng(0).standard_normal((2, 4000))
    return fit_diffusion(DriftSamples(x, v, diffusion(x), np.exp(-3 * (x**2 + v**2) / 8)), NODES, NODES)


def test_parametric_noise_is_followed_beyond_the_samples():
    table, error = fitted(lambda x: 0.2 + x**2)
    assert table == pytest.approx(np.tile(0.2 + NODES**2, (41, 1)), rel=1e-3)
    assert error < 1e-3


def test_a_shape_that_the_fit_cannot_follow_shows_in_its_error():
    assert fitted(lambda x: 0.2 + 5.0 * (np.abs(x) > 3))[1] > 0.05
