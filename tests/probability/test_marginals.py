import numpy as np
import pytest
from scipy import special, stats

from drpdee_cli.case.random import Distribution
from drpdee_cli.probability.marginals import marginal

OWN = [
    ("normal", {"mean": 2, "std": 0.5}, stats.norm(2, 0.5)),
    ("lognormal", {"mu": 1, "sigma": 0.3}, stats.lognorm(0.3, scale=np.e)),
    ("lognormal", {"median": 4, "sigma": 0.3}, stats.lognorm(0.3, scale=4)),
    ("weibull", {"shape": 2.5, "scale": 3}, stats.weibull_min(2.5, scale=3)),
    ("gumbel", {"location": 5, "scale": 2}, stats.gumbel_r(5, 2)),
    ("uniform", {"low": -1, "high": 3}, stats.uniform(-1, 4)),
    ("gamma", {"shape": 3, "scale": 2}, stats.gamma(3, scale=2)),
    ("beta", {"alpha": 2, "beta": 5, "low": 1, "high": 4}, stats.beta(2, 5, 1, 3)),
]


@pytest.mark.parametrize(("family", "parameters", "twin"), OWN)
def test_each_family_is_its_scipy_twin_far_into_both_tails(family, parameters, twin):
    law, u = marginal(family, parameters), np.linspace(-6, 6, 25)
    x = law.from_normal(u)
    np.testing.assert_allclose(x, np.where(u < 0, twin.ppf(special.ndtr(u)), twin.isf(special.ndtr(-u))), 1e-7, 1e-14)
    np.testing.assert_allclose(law.log_density(x), twin.logpdf(x), atol=1e-7)
    np.testing.assert_allclose(law.to_normal(x), u, atol=1e-5)
    assert Distribution(distribution=family, **parameters).means() == pytest.approx([twin.mean()])


@pytest.mark.parametrize("family", ["normal", "lognormal", "weibull", "gumbel", "uniform", "gamma", "beta"])
@pytest.mark.parametrize("cov", [0, 0.02, 0.6])
def test_mean_and_cov_are_met(family, cov):
    nodes, weights = np.polynomial.hermite_e.hermegauss(100)
    x = marginal(family, Distribution(distribution=family, mean=0.3, cov=cov).entries()[0]).from_normal(nodes)
    mean = np.average(x, weights=weights)
    assert mean == pytest.approx(0.3)
    assert np.average((x - mean) ** 2, weights=weights) ** 0.5 == pytest.approx(0.3 * cov, rel=1e-5, abs=1e-12)


def test_there_is_no_density_outside_the_support():
    assert marginal("uniform", {"low": 0, "high": 2}).log_density(np.array([-1, 3])).tolist() == [-np.inf] * 2
    assert marginal("lognormal", {"mu": 0, "sigma": 1}).log_density(np.array([-1, 0])).tolist() == [-np.inf] * 2
