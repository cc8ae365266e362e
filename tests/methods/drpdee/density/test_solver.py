"""The path-integral solver, given exact coefficients."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy import integrate, linalg, stats

from drpdee_cli.errors import RunError
from drpdee_cli.methods.drpdee.density.equation import Start
from drpdee_cli.methods.drpdee.density.grid import CellAxis, Density, Resolution
from drpdee_cli.methods.drpdee.density.refining import refined
from drpdee_cli.methods.drpdee.density.solver import solve

TIMES = np.linspace(0, 6, 13)
# Where a Gaussian has fallen to 1, 1e-1, ... 1e-6 of its peak, in standard deviations.
SCORES = np.sqrt(2 * np.log(10) * np.arange(7))


@dataclass
class Oscillator:
    frequency: float
    ratio: float
    breaks = np.zeros(1)

    def covariance(self, time):
        steady = np.diag([self.frequency**-3, 1 / self.frequency]) / (4 * self.ratio)
        decay = linalg.expm(np.array([[0, 1], [-(self.frequency**2), -2 * self.ratio * self.frequency]]) * time)
        return steady - decay @ steady @ decay.T

    @property
    def start(self):
        return Start(0.05, np.zeros((1, 2)), np.ones(1), self.covariance(0.05))

    def coefficients(self, begin, end, x, v):
        return -(self.frequency**2) * x - 2 * self.ratio * self.frequency * v[:, None], np.ones(1)


@dataclass
class Line:
    drift: object
    diffusion: object
    breaks = np.zeros(1)
    start = Start(1e-3, np.zeros((1, 1)), np.ones(1), np.full((1, 1), 1e-3))

    def coefficients(self, begin, end, x, v):
        return self.drift(v[:, None]), self.diffusion(v[:, None])


def density_at(marginal, points):
    half = marginal.axis.width / 1000
    return np.array([marginal.between(np.array([x - half, x + half]))[0] / (2 * half) for x in points])


def gaussian_error(oscillator, refinement):
    final = solve(oscillator, TIMES, Resolution(refinement)).marginals[-1]
    std = np.sqrt(oscillator.covariance(TIMES[-1])[0, 0])
    return np.abs(density_at(final, SCORES * std) / stats.norm.pdf(SCORES * std, 0, std) - 1).max()


@pytest.mark.parametrize("ratio", [0.005, 0.05, 0.3])
def test_a_linear_oscillator_is_gaussian_down_to_a_millionth_of_the_peak(ratio):
    assert gaussian_error(Oscillator(2.7, ratio), 1.0) < 0.05


def test_the_error_falls_under_refinement():
    coarse, middle, fine = (gaussian_error(Oscillator(2.7, 0.3), refinement) for refinement in (0.5, 1, 2))
    assert coarse > 2 * middle > 4 * fine


def test_mass_is_conserved_and_never_negative():
    solution = solve(Oscillator(2.7, 0.05), TIMES, Resolution())
    assert all((marginal.masses >= 0).all() for marginal in solution.marginals[1:])
    assert solution.lost < 1e-6
    assert solution.marginals[-1].total + solution.lost == pytest.approx(1, abs=1e-12)


def test_a_grid_that_is_too_narrow_reports_what_it_loses():
    solution = solve(Oscillator(2.7, 0.05), TIMES, Resolution(extent=3.5))
    assert solution.lost > 1e-3
    assert solution.marginals[-1].total + solution.lost == pytest.approx(1, abs=1e-9)


def test_a_rare_crossing_of_a_well_damped_oscillator_has_rices_rate():
    oscillator = Oscillator(2.7, 0.5)
    level = 5.5 * np.sqrt(oscillator.covariance(100)[0, 0])
    absorbed = solve(oscillator, TIMES, Resolution(2), (-np.inf, level)).absorbed
    rice = oscillator.frequency / (2 * np.pi) * np.exp(-(5.5**2) / 2)
    assert (np.diff(absorbed) >= 0).all()
    assert (absorbed[-1] - absorbed[-3]) / (TIMES[-1] - TIMES[-3]) == pytest.approx(rice, rel=0.06)


def test_brownian_motion_passes_a_level_as_the_reflection_principle_says():
    absorbed = solve(Line(np.zeros_like, np.ones_like), TIMES, Resolution(), (-np.inf, 6.0)).absorbed
    assert absorbed[3:] == pytest.approx(2 * stats.norm.sf(6 / np.sqrt(TIMES[3:])), rel=0.02)


def test_noise_that_depends_on_the_state_is_meant_as_ito_meant_it():
    equation = Line(lambda v: -2 * v, lambda v: 1 + 0.3 * v**2)
    final = solve(equation, TIMES, Resolution()).marginals[-1]

    def shape(v):
        return (1 + 0.3 * v**2) ** (-1 - 2 / 0.3)

    points = np.array([0.0, 1.0, 2.0, 4.0])
    exact = shape(points) / integrate.quad(shape, -np.inf, np.inf)[0]
    assert density_at(final, points) == pytest.approx(exact, rel=0.02)


def test_a_negative_diffusion_is_refused():
    with pytest.raises(RunError, match="negative"):
        solve(Line(np.zeros_like, lambda v: -np.ones_like(v)), TIMES, Resolution())


def test_refining_brings_a_steep_tail_within_a_tenth_and_reports_what_is_left():
    class Duffing(Oscillator):
        def coefficients(self, begin, end, x, v):
            return -x - 4 * x**3 - v[:, None], np.ones(1)

    def density(x):
        return np.exp(-(x**2) - 2 * x**4)

    times, level = np.linspace(0, 16, 9), 1.55
    rice = density(level) / integrate.quad(density, -5, 5)[0] / np.sqrt(4 * np.pi)

    def rate(solution):
        return np.diff(solution.absorbed)[-1:] / 2

    def on_grid(refinement):
        return solve(Duffing(1.0, 0.5), times, Resolution(refinement), (-np.inf, level))

    found = refined(on_grid, 0.7, rate, tolerance=0.08, most=4)
    assert rate(on_grid(0.5)) != pytest.approx(rice, rel=0.1)
    assert rate(found.fine) == pytest.approx(rice, rel=0.1)
    assert found.error(rate) < 0.08


def test_two_wells_between_thresholds_get_cells_that_resolve_each():
    x, v = CellAxis(-1.6, 1.6, 20), CellAxis(-6, 6, 60)
    masses = np.outer(stats.norm.pdf(v.centres), stats.norm.pdf(np.abs(x.centres), 1, 0.25))
    fitted = Density(x, v, masses / masses.sum()).fitted(Resolution(), (-1.6, 1.6), (0.0, 0.0))
    assert fitted.x.width < 0.25 / 4
    assert fitted.masses.sum() == pytest.approx(1, abs=1e-8)
