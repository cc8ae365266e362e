"""Each scheme by itself, on a linear oscillator whose last displacement is exactly Gaussian."""

import numpy as np
import pytest
from scipy import stats

from drpdee_cli.compute.work import Work
from drpdee_cli.probability.mixture import NormalMixture
from drpdee_cli.sampling.sampler import Budget, default_scheme, sampler_named

MODEL = {"type": "chain", "dofs": 1, "mass": 1, "stiffness": 4, "damping": {"dashpots": 2}}
SEEDS = 24


@pytest.fixture
def draw(problem_of):
    def call(scheme, seed, paths, intensity=16):
        responses = {"x": {"quantity": "displacement", "dof": 1, "thresholds": [1.5, 3.7], "failure": "at-end"}}
        problem = problem_of(MODEL, {"type": "white-noise", "intensity": intensity}, 4, 0.02, responses, seed=seed)
        budget = Budget(paths, traced=True)
        return sampler_named(scheme).draw(problem.analyser, problem.question.events, budget, Work())

    return call


@pytest.mark.parametrize("scheme", ["splitting", "tilted"])
def test_steered_counts_and_moments_have_no_bias(draw, scheme):
    samples = [draw(scheme, seed, 400) for seed in range(SEEDS)]
    pf = np.array([sample.counts["x"].pf[:, -1] for sample in samples])
    variance = [sample.ensemble.weight[-1] @ sample.ensemble.value[-1, 0] ** 2 for sample in samples]
    # Plain sampling would see the rarer failure, of 2e-4, twice in all these runs.
    assert pf.mean(axis=0) == pytest.approx(2 * stats.norm.sf([1.5, 3.7]), rel=0.2)
    assert np.mean(variance) == pytest.approx(1, rel=4 * np.sqrt(2 / (100 * SEEDS)))  # a quarter lie in the bulk
    assert all(sample.model_runs <= 400 for sample in samples)


def test_splitting_clones_the_paths_that_head_for_the_tail(draw):
    sample = draw("splitting", 1, 400)
    assert len(np.unique(sample.lineage.roots()[-1])) < 200
    assert sample.counts["x"].hits[1, -1] > 5  # where plain paths would give 0.09
    assert sample.ensemble.weight.sum(axis=1) == pytest.approx(1, abs=0.2)


def test_splitting_weighs_shifted_parameters_back_to_their_law(draw):
    law = {"distribution": "lognormal", "mean": 16, "cov": 0.5}
    samples = [draw("splitting", seed, 600, law) for seed in range(8)]
    scores, weights = np.hstack([(one.lineage.scores[0], one.ensemble.weight[0] / 8) for one in samples])
    assert scores.mean() > 0.5
    assert [weights @ scores, weights @ scores**2] == pytest.approx([0, 1], abs=4 * np.sqrt(2 * 2.5 / len(scores)))


def test_the_tilts_weights_average_one_before_they_are_scaled(draw, monkeypatch):
    weights, exact = [], NormalMixture.log_ratio

    def noted(mixture, points):
        weights.extend(np.exp(-(found := exact(mixture, points))))
        return found

    monkeypatch.setattr(NormalMixture, "log_ratio", noted)
    draw("tilted", 1, 3000)
    # A fifth of the runs are plain, so no weight passes 5, nor their variance 4.
    assert max(weights) <= 5 + 1e-9 and min(weights) < 1e-3
    assert np.mean(weights) == pytest.approx(1, abs=4 * np.sqrt(4 / len(weights)))


def test_a_mixtures_density_is_that_of_its_components():
    centres, points = np.array([[1.0, -2.0], [0.0, 0.5]]), np.random.default_rng(0).normal(size=(50, 2))
    mixture = NormalMixture.about(centres, [0.3, 0.7], [1.0, 1.6])
    parts = [
        stats.norm.pdf(points, centre, spread).prod(axis=1) for centre, spread in zip(centres, [1, 1.6], strict=True)
    ]
    exact = (0.3 * parts[0] + 0.7 * parts[1]) / stats.norm.pdf(points).prod(axis=1)
    assert mixture.ratio(points) == pytest.approx(exact)
    assert mixture.log_ratio(points) == pytest.approx(np.log(exact))


@pytest.mark.parametrize(("paths", "expected"), [(800, "splitting"), (40, "plain")])
def test_the_default_is_the_best_scheme_that_can_serve(problem_of, paths, expected):
    problem = problem_of(MODEL)
    assert default_scheme(problem.analyser, problem.question.events, Budget(paths)) == expected
