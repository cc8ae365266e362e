"""Results that are written down, not computed, so that a test knows every number that the report should show."""

import numpy as np
import pytest

from drpdee_cli.case.loader import case_from_data
from drpdee_cli.results import ResponseResult
from drpdee_cli.store.run import Header, RunDirectory
from drpdee_cli.store.view import Results

T = np.linspace(0, 4, 21)


@pytest.fixture
def solved():
    """A normal response that starts at rest, with probabilities of 0.02 and 1e-5 at the end, known to a factor 2."""
    x, std = np.linspace(-3, 3, 121), 0.25 * np.sqrt(T)
    wide = np.maximum(std, 0.02)[:, None]
    pf = np.outer([0.02, 1e-5], (T / 4) ** 3)
    return ResponseResult(
        T,
        np.array([0.5, 0.9]),
        pf,
        pf / 2,
        pf * 2,
        x=x,
        pdf=np.exp(-0.5 * (x / wide) ** 2) / (wide * np.sqrt(2 * np.pi)),
        mean=0 * T,
        std=std,
        skewness=0 * T,
        kurtosis=3 + 0 * T,
        extrapolated=np.array([False, True]),
        unit="m",
    )


@pytest.fixture
def results_of(oscillator, tmp_path_factory):
    """Results of the oscillator case, from a tree for each stage."""

    def make(warnings=(), changes=None, **trees):
        store = RunDirectory(tmp_path_factory.mktemp("results"))
        for stage, tree in trees.items():
            store.write(Header(stage, "0" * 64, {stage: "", "responses": ""}, {}, 1, 0.25, list(warnings)), tree)
        case = case_from_data(oscillator | (changes or {}))
        return Results(case, store, {stage: store.header(stage) for stage in trees})

    return make


@pytest.fixture
def view():
    """The drift -4 x - v on a grid, and samples of it whose weights span six decades."""
    rng = np.random.default_rng(1)
    grid, (x, v, noise) = np.linspace(-6, 6, 25), rng.standard_normal((3, 4000))
    return {
        "t": 2.0,
        "x": grid,
        "v": grid,
        "drift": -4 * grid[:, None] - grid,
        "sample_x": x,
        "sample_v": v,
        # The light samples are far off, so that only a weighted mean finds the drift.
        "sample_rate": -4 * x - v + 0.01 * noise + 50 * (np.arange(4000) % 4 == 0),
        "sample_weight": np.where(np.arange(4000) % 4 == 0, 1e-6, 1.0),
    }
