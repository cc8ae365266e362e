"""The variance and spectrum of the loads that are generated, against the textbook spectra."""

import numpy as np
import pytest
from scipy import integrate, signal

OSCILLATOR = {"type": "chain", "dofs": 1, "mass": 1, "stiffness": 1, "damping": {"mass": 1}}
SOIL = {"intensity": 0.7, "frequency": 15.0, "damping": 0.6}
SUM = {"type": "lorentzian", "intensity": 0.7, "rate": [2, 1], "frequency": [0, 3], "weight": [1, 3], "epsilon": 0.5}
STEP = 0.01


def kanai_tajimi(w):
    return 0.7 * (15**4 + (18 * w) ** 2) / ((15**2 - w**2) ** 2 + (18 * w) ** 2)


def clough_penzien(w):
    return kanai_tajimi(w) * w**4 / ((3**2 - w**2) ** 2 + (2 * 0.8 * 3 * w) ** 2)


def lorentzians(w):
    w = w * 0.5**2
    return 0.7 * (0.25 / (1 + w**2 / 4) + 0.75 * 10 / 2 * (1 / (1 + (w - 3) ** 2) + 1 / (1 + (w + 3) ** 2)))


# Each spectrum is 2 pi S(omega), two-sided.
LOADS = [
    ({"type": "kanai-tajimi", **SOIL}, kanai_tajimi),
    ({"type": "clough-penzien", "filter-frequency": 3, "filter-damping": 0.8, **SOIL}, clough_penzien),
    (SUM, lorentzians),
]


def generated(problem, paths):
    batch = problem.analyser.batch("test", range(paths))
    return problem.analyser.load(problem.analyser.values(batch)).histories(batch.keys)


@pytest.mark.parametrize(("load", "spectrum"), LOADS)
def test_the_variance_is_stationary_from_the_start_at_any_step(problem_of, load, spectrum):
    problem, paths = problem_of(OSCILLATOR, load, duration=1, step=0.2), 40_000
    states = generated(problem, paths)[1]
    exact = integrate.quad(spectrum, 0, np.inf, limit=200)[0] / np.pi
    for k in (0, 1, 5):
        assert problem.analyser.load().smooth_forces(k, states[k]).var() == pytest.approx(
            exact, rel=4 * np.sqrt(2 / paths)
        )


@pytest.mark.parametrize(("load", "spectrum"), [({"type": "white-noise", "intensity": 0.7}, lambda w: 0.7), *LOADS])
def test_the_spectrum_is_the_stated_one(problem_of, load, spectrum):
    paths = 1000
    forces = generated(problem_of(OSCILLATOR, load, duration=20, step=STEP), paths)[0][:, 0]
    hertz, density = signal.periodogram(forces, 1 / STEP, "hann", detrend=False, axis=0)
    bins = [8, 20, 40, 60, 120]
    # The forces are means over a step, which scales the spectrum by a sinc.
    exact = 2 * spectrum(2 * np.pi * hertz[bins]) * np.sinc(hertz[bins] * STEP) ** 2
    np.testing.assert_allclose(density[bins].mean(axis=1), exact, rtol=4 / np.sqrt(paths))


def test_lorentzian_noise_tends_to_its_white_twin(problem_of):
    white = generated(problem_of(OSCILLATOR, {"type": "white-noise", "intensity": 0.7}), 200)[0].sum(axis=0)
    gaps = []
    for epsilon in (0.1, 0.01):
        coloured = generated(problem_of(OSCILLATOR, SUM | {"epsilon": epsilon}), 200)[0].sum(axis=0)
        gaps.append(np.std(coloured - white) / np.std(white))
    assert gaps[1] < 0.02
    assert gaps[0] / gaps[1] == pytest.approx(10, rel=0.3)


def test_forces_are_independent_and_have_their_own_intensities(problem_of):
    load = {"type": "kanai-tajimi", **SOIL, "intensity": [1, 4], "applied": "forces"}
    forces = generated(problem_of(OSCILLATOR | {"dofs": 2}, load, duration=0.1), 20_000)[0][-1]
    assert forces[1].var() / forces[0].var() == pytest.approx(4, rel=8 / np.sqrt(20_000))
    assert abs(np.corrcoef(forces)[0, 1]) < 4 / np.sqrt(20_000)


@pytest.mark.parametrize("load", [LOADS[1][0], SUM])
def test_a_random_filter_gives_each_path_its_own_load(problem_of, load):
    key = "epsilon" if load is SUM else "frequency"
    random = {"distribution": "lognormal", "mean": load[key], "cov": 0.3}
    problem = problem_of(OSCILLATOR, load | {key: random, "intensity": random | {"mean": 1}})
    together = generated(problem, 3)[0]
    for path, (intensity, value) in enumerate(
        problem.analyser.values(problem.analyser.batch("test", range(3))).tolist()
    ):
        alone = generated(problem_of(OSCILLATOR, load | {key: value, "intensity": intensity}), 3)[0]
        np.testing.assert_allclose(together[..., path], alone[..., path], atol=1e-6)
