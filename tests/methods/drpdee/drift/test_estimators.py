"""Each estimator behind the one seam."""

from functools import partial

import numpy as np
import pytest

from drpdee_cli.methods.drpdee.drift import local
from drpdee_cli.methods.drpdee.drift.copula import vine_regression
from drpdee_cli.methods.drpdee.drift.least_squares import least_squares
from drpdee_cli.methods.drpdee.drift.local import choose_neighbours, local_regression
from drpdee_cli.methods.drpdee.drift.samples import DriftSamples, read_table

NODES = np.linspace(-5, 5, 41)
CORE = np.abs(NODES) <= 2
ESTIMATORS = {
    "local": partial(local_regression, neighbours=20.0),
    "least-squares": partial(least_squares, degree=3),
    "copula": partial(vine_regression, neighbours=20.0),
}


def draw(law, seed=0, count=40_000, noise=0.0, spread=1.0, exchange=0.0):
    """Samples from a Gaussian of this spread, weighted to stand for the standard one."""
    rng = np.random.default_rng(seed)
    x, v, error = rng.standard_normal((3, count)) * [[spread], [spread], [noise]]
    weight = np.exp((x**2 + v**2) * (spread**-2 - 1) / 2)
    return DriftSamples(x, v, law(x, v) + error, weight / weight.sum(), exchange)


@pytest.fixture(params=ESTIMATORS)
def estimator(request):
    if request.param == "copula":
        pytest.importorskip("pyvinecopulib")
    return ESTIMATORS[request.param]


def test_a_plane_is_exact_even_beyond_the_samples(estimator):
    table = estimator(draw(lambda x, v: 1 - 3 * x - 0.2 * v, count=2000), NODES, NODES)
    assert table == pytest.approx(1 - 3 * NODES - 0.2 * NODES[:, None], abs=1e-3)


def test_a_curved_drift_is_found_much_better_than_by_a_plane(estimator):
    samples = draw(lambda x, v: -x + 0.5 * x**2 - 0.2 * v, noise=0.3)
    exact = -NODES + 0.5 * NODES**2 - 0.2 * NODES[:, None]
    error, flat = (
        np.abs(fit(samples, NODES, NODES) - exact)[CORE][:, CORE].mean()
        for fit in (estimator, partial(least_squares, degree=1))
    )
    assert error < flat / 4


def test_an_exchanged_diffusion_brings_the_drift_that_cancels_it(estimator):
    table = estimator(draw(lambda x, v: 0 * x, exchange=2.0), NODES, NODES)
    slope = np.polyfit(NODES[CORE], table[CORE][:, CORE].mean(axis=1), 1)[0]
    assert slope == pytest.approx(-1, abs=0.05)


def test_weights_carry_a_tail_that_plain_samples_never_reach():
    def law(x, v):
        return -np.tanh(x) - np.maximum(np.abs(x) - 3, 0) * np.sign(x)

    table = local_regression(draw(law, spread=2.0, noise=0.1), NODES, NODES, 3.0)
    assert table[20, [2, 38]] == pytest.approx(law(NODES[[2, 38]], 0), abs=0.15)


def test_ties_and_single_points_give_numbers():
    same = DriftSamples(np.zeros(50), np.zeros(50), np.full(50, 2.0), np.full(50, 0.02))
    assert local_regression(same, NODES, NODES, 5.0) == pytest.approx(2.0, rel=1e-3)


def test_cross_validation_smooths_noise_and_follows_structure():
    def chosen(law, noise):
        return choose_neighbours([(draw(law, 1, 5000, noise), draw(law, 2, 5000, noise), NODES, NODES)])

    assert chosen(lambda x, v: -x, 1.0) >= 200
    assert chosen(lambda x, v: np.sin(3 * x), 0.05) <= 12


def test_binning_matches_its_twin():
    samples = draw(lambda x, v: x * v, count=300, spread=0.8)
    x, v, w = samples.x, samples.v, samples.weight
    across, up = (np.maximum(1 - np.abs(values[:, None] - NODES) / 0.25, 0) for values in (x, v))
    terms = [w * term for term in (1, x, v, x * x, x * v, v * v, samples.rate, samples.rate * x, samples.rate * v, w)]
    twin = np.einsum("mk,kj,ki->mji", terms, up, across)
    assert local._bin(x, v, samples.rate, w, 0.0, NODES, NODES) == pytest.approx(twin, abs=1e-12)


def test_a_table_is_read_between_its_nodes():
    x, v = np.random.default_rng(0).uniform(-5, 5, (2, 20))
    assert read_table(NODES * NODES[:, None], NODES, NODES, x, v) == pytest.approx(x * v)
