"""Bands and smoothing, on Gaussian processes whose moments are known."""

import numpy as np
from scipy import stats

from drpdee_cli.methods.bands import Scatter
from drpdee_cli.results import MOMENTS, ResponseResult

T, X = np.linspace(0, 10, 101), np.linspace(-8, 8, 401)
STD = np.minimum(T / 2, 1) * np.exp(-0.3 * (T - 6).clip(0))


def sampled(seed, paths=400):
    """The samples, and their own moments."""
    values = STD[:, None] * np.random.default_rng(seed).standard_normal((len(T), paths))
    scatter, varying = Scatter(T, values, np.ones(values.shape), np.arange(paths) % 10), values[1:]
    own = varying.mean(axis=1), varying.std(axis=1), stats.skew(varying, 1), stats.kurtosis(varying, 1, fisher=False)
    return scatter, {name: np.append(first, rest) for name, first, rest in zip(MOMENTS, (0, 0, 0, 3), own, strict=True)}


def test_smoothing_takes_out_the_noise_and_keeps_the_rise_and_the_fall():
    scatter, raw = sampled(0)
    smooth = scatter.smoothed(raw)
    assert smooth["std"][0] == 0
    assert np.std(smooth["std"][1:] / STD[1:]) < 0.6 * np.std(raw["std"][1:] / STD[1:])
    assert np.std(smooth["kurtosis"]) < 0.5 * np.std(raw["kurtosis"])


def test_the_bands_hold_the_truth_even_about_a_figure_that_is_wrong():
    held, none = [], np.zeros((0, len(T)))
    for seed in range(6):
        scatter, raw = sampled(seed)
        pdf, exact = (stats.norm.pdf(X, 0, factor * STD.clip(0.05)[:, None]) for factor in (1.2, 1))
        found = scatter.banded(ResponseResult(T, np.zeros(0), none, none, none, X, pdf, **raw | {"std": 1.2 * STD}))
        core = (np.abs(X) < 2.5 * STD[:, None]) & (STD[:, None] > 0.5)
        inside = (found.pdf_low <= exact) & (exact <= found.pdf_high)
        held.append([((found.std_low <= STD) & (found.std_high >= STD)).mean(), inside[core].mean()])
        assert np.median(found.std_low[1:] / STD[1:]) > 0.93
        assert np.median(found.pdf_low[core] / found.pdf_high[core]) > 0.4
    assert (np.mean(held, axis=0) > 0.85).all()
