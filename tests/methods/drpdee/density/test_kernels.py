"""The solver's compiled kernels against plain NumPy twins."""

import numpy as np
import pytest
from scipy.interpolate import lagrange

from drpdee_cli.methods.drpdee.density.propagator import StepMotion, propagate
from drpdee_cli.methods.drpdee.density.remap import rebin
from drpdee_cli.methods.drpdee.density.tabulated import interpolation


def twin_remap(masses, feet):
    """The masses between feet, from the quintic through the running sum about each foot."""
    running = np.concatenate([np.zeros(4), np.cumsum(masses), np.full(4, masses.sum())])
    sums = []
    for foot in np.clip(feet, 0, len(masses)):
        cell = int(foot)
        curve = lagrange(np.arange(-2, 4), running[cell + 1 : cell + 7] - running[cell + 3])
        sums.append(running[cell + 3] + np.clip(curve(foot - cell), 0, running[cell + 4] - running[cell + 3]))
    return np.diff(np.maximum.accumulate(sums))


def twin_spread(masses, spread):
    def second(values):
        return np.diff(np.pad(values, ((1, 1), (0, 0))), 2, axis=0)

    sent = np.clip(spread * masses + (spread / 4 - 1 / 12) * second(spread * masses), 0, 0.6 * masses)
    return masses + second(sent) / 2


def blob(rows, columns):
    v, x = np.linspace(-9, 9, rows)[:, None], np.linspace(-9, 9, columns)
    return np.exp(-(x**2 + v**2 - x * v) / 2)


def test_rebinning_rough_masses_matches_its_twin():
    rng = np.random.default_rng(1)
    masses, faces = rng.random(30) ** 4, np.sort(rng.uniform(-3, 33, 50))
    assert rebin(masses[:, None], 0, 30, faces)[:, 0] == pytest.approx(twin_remap(masses, faces), abs=1e-10)


def test_a_step_matches_its_twin():
    rows, columns = 30, 26
    masses, flight = blob(rows, columns), np.linspace(-3.2, 3.2, rows)
    drift = np.tile(np.linspace(1.7, -1.7, columns), (rows + 1, 1))
    spread = np.tile(np.linspace(0.1, 0.8, rows)[:, None], (1, columns))

    def fly(values):
        return np.array(
            [twin_remap(row, np.arange(columns + 1) - s / 2) for row, s in zip(values, flight, strict=True)]
        )

    twin = twin_spread(fly(masses), spread / 2)
    twin = np.array([twin_remap(twin[:, i], np.arange(rows + 1) - drift[:, i]) for i in range(columns)]).T
    twin = fly(twin_spread(twin, spread / 2))
    propagate(masses, StepMotion(flight, drift, spread, np.zeros(2, bool)), 1, 1.0)
    assert masses == pytest.approx(twin, abs=1e-9)


@pytest.mark.parametrize("variance", [1e-3, 0.3, 7.0])
def test_spreading_adds_exactly_its_variance_however_narrow(variance):
    masses, cells = np.exp(-((np.arange(201)[:, None] - 100) ** 2) / 72), np.arange(201) - 100
    before = cells**2 @ masses[:, 0] / masses.sum()
    motion = StepMotion(np.zeros(0), np.zeros((202, 1)), np.full((201, 1), variance), np.zeros(2, bool))
    propagate(masses, motion, 10, 1.0)
    assert cells**2 @ masses[:, 0] / masses.sum() - before == pytest.approx(10 * variance, rel=1e-4)


def test_tables_are_cubic_inside_and_linear_beyond():
    nodes, inside, beyond = np.sinh(np.linspace(-2, 2, 15)), np.linspace(-2.5, 2.5, 40), np.array([-9.0, 9.0])
    assert interpolation(nodes, inside) @ nodes**3 == pytest.approx(inside**3)
    assert interpolation(nodes, beyond) @ (2 * nodes + 1) == pytest.approx(2 * beyond + 1)
