"""A linear filter of unit white noise whose output has nearly a given spectrum.

The transfer function is gain (s + a) / q_1(s) times p_k(s) / q_k(s) for each further section k, where every p and q is
s^2 + 2 zeta omega s + omega^2. The unknowns are the logarithms of those numbers, so every trial filter is stable.
"""

from dataclasses import dataclass

import numpy as np

from drpdee_cli.excitation.spectra import Spectrum

MOST_SECTIONS = 6  # each adds two states and two normals to every step of every path
_GOOD_ERROR = 0.03  # in the spectrum, so at most about 1.5% in a response's standard deviation
_FLOOR = 0.01  # of the peak: where a spectrum falls to zero, errors count against this


@dataclass(frozen=True)
class FittedFilter:
    """The process output . u, with du = drift u dt + gain dW.

    `error` is the largest relative error of its spectrum, and `worst` the frequency of that, in rad/s.
    """

    drift: np.ndarray
    gain: np.ndarray
    output: np.ndarray
    error: float
    worst: float


def fit_filter(spectrum: Spectrum, lowest: float, highest: float, sections: int | None = None) -> FittedFilter:
    """Fit between two frequencies, adding sections until the fit is good or there are `sections` of them."""
    from scipy.optimize import least_squares

    edges = np.geomspace(lowest, highest, 301)
    omega, variances = np.sqrt(edges[1:] * edges[:-1]), spectrum.bands(edges)[:, 0]
    target = variances / np.diff(edges)
    floor = _FLOOR * target.max() if target.min() < 1e-7 * target.max() else 0.0

    def residuals(logs: np.ndarray) -> np.ndarray:
        density = _density(logs, omega)
        variance = np.log(density @ np.diff(edges) / variances.sum())
        return np.append(np.log((density + floor) / (target + floor)), 30 * variance)

    def refine(start: np.ndarray) -> np.ndarray:
        low, high = np.log(np.array([[lowest / 100, 0.005], [highest * 10, 50]]))
        pairs = len(start) // 2 - 1
        least = np.append([-np.inf, low[0] - 10], np.tile(low, pairs))
        most = np.append([np.inf, high[0]], np.tile(high, pairs))
        return least_squares(residuals, np.clip(start, least, most), bounds=(least, most), max_nfev=60).x

    def best(starts: list[np.ndarray]) -> np.ndarray:
        return min(map(refine, starts), key=lambda logs: (residuals(logs) ** 2).sum())

    centre = np.log(omega[variances.argmax()])
    starts = [np.array([0.0, centre + shift, centre, damping]) for shift, damping in ((0, 0.0), (-2, -1.5))]
    for start in starts:
        start[0] = -residuals(start)[-1] / 60
    logs = best(starts)
    for _ in range((sections or MOST_SECTIONS) - 1):
        missed = residuals(logs)[:-1]
        if sections is None and np.abs(missed).max() < _GOOD_ERROR:
            break
        # A new section starts as almost no section at all, where the fit is too high, too low, or at the centre.
        places = np.log(omega[[missed.argmax(), missed.argmin(), variances.argmax()]])
        logs = best([np.append(logs, [at, damping, at + 0.05, damping]) for at in places for damping in (-1.5, 0.5)])
    errors = np.abs(np.expm1(residuals(logs)[:-1]))
    return FittedFilter(*_state_space(np.exp(logs)), float(errors.max()), float(omega[errors.argmax()]))


def _density(logs: np.ndarray, omega: np.ndarray) -> np.ndarray:
    """The one-sided spectrum per rad/s. After gain and a come omega and zeta of q_1, p_2, q_2, p_3 and so on."""
    gain, a, *numbers = np.exp(logs)
    frequency, damping = np.reshape(numbers, (-1, 2)).T[:, :, None]
    squares = (frequency**2 - omega**2) ** 2 + (2 * damping * frequency * omega) ** 2
    return gain**2 / np.pi * (omega**2 + a**2) / squares[0] * (squares[1::2] / squares[2::2]).prod(0)


def _state_space(numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The sections in series. Each has two states: omega^2 / q(s) and omega s / q(s) times what enters it."""
    (size, a), *quadratics = numbers.reshape(-1, 2)
    order = len(quadratics) + 1
    drift, gain, output = np.zeros((order, order)), np.zeros(order), np.zeros(order)
    for at in range(0, order, 2):
        omega, zeta = quadratics[at]
        drift[at + 1] = omega * output
        drift[at : at + 2, at : at + 2] = [[0, omega], [-omega, -2 * zeta * omega]]
        if at == 0:
            gain[1], output[:2] = omega, (a / omega**2, 1 / omega)
        else:
            top_omega, top_zeta = quadratics[at - 1]
            output[at : at + 2] = (top_omega / omega) ** 2 - 1, 2 * (top_zeta * top_omega / omega - zeta)
    return drift, gain, size * output
