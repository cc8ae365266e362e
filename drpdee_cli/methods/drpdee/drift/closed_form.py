"""The exact coefficients of a linear system under Gaussian noise, from its mean and covariance. No sampling."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.linalg import expm

from drpdee_cli.compute.arrays import Array
from drpdee_cli.methods.drpdee.density.equation import Start
from drpdee_cli.methods.drpdee.drift.fitting import added_diffusion
from drpdee_cli.models.system import System

_INTERVALS = 400  # four to each time of a result; more cost an exponential each where the envelope changes
_START_SHARE = 0.05  # of the largest spread; the start is exact, and an earlier one only needs more grids


@dataclass(frozen=True)
class ClosedForm:
    """An `ExactCoefficients` whose drift is a plane in each interval.

    Attributes:
        planes: (intervals, 3) The drift's constant, and its slopes in x and v.
        diffusion: (intervals,)
        moments: (2, intervals + 1) The response's mean and standard deviation.
        closed: Whether the reduced variables are the whole state.
    """

    start: Start
    breaks: Array
    planes: Array
    diffusion: Array
    moments: Array
    closed: bool

    def coefficients(self, begin: float, end: float, x: Array, v: Array) -> tuple[Array, Array]:
        """The drift and diffusion of the interval that holds the span."""
        k = int(np.searchsorted(self.breaks, (begin + end) / 2).clip(1, len(self.planes))) - 1
        return self.planes[k, 0] + self.planes[k, 1] * x + self.planes[k, 2] * v[:, None], self.diffusion[k]

    def early_moments(self, times: Array) -> tuple[Array, Array]:
        """The response's mean and standard deviation."""
        return np.interp(times, self.breaks, self.moments[0]), np.interp(times, self.breaks, self.moments[1])


class _Augmented:
    """The structure, its load's filter and a constant 1 as one linear system, for a given value of the envelope."""

    def __init__(self, system: System, matrix: Array, gain: Array) -> None:
        load, n = system.load, system.size
        size = n + load.order + 1
        self._still, self._coupling = np.zeros((size, size)), np.zeros((size, size))
        self._still[:n, :n], self._still[n:-1, n:-1] = matrix, load.drift[0]
        self._coupling[:n, n:] = gain @ np.column_stack([load.output[0], load.offset[0]])
        self._filtered, self._direct = np.zeros((size, load.noises)), np.zeros((size, load.noises))
        self._filtered[n:-1], self._direct[:n] = load.input[0], gain @ load.direct[0]
        self.mean = np.concatenate([system.model.initial[:, 0], np.zeros(load.order), [1.0]])
        self.covariance = np.zeros((size, size))
        self.covariance[n:-1, n:-1] = load.stationary[0]
        self._transition = lru_cache(1)(self._exact_step)

    def matrices(self, envelope: float) -> tuple[Array, Array]:
        """A and G of dS = A S dt + G dW."""
        return self._still + envelope * self._coupling, self._filtered + envelope * self._direct

    def advance(self, envelope: float, span: float) -> None:
        """Move the mean and covariance on."""
        decay, gained = self._transition(envelope, span)
        self.mean, self.covariance = decay @ self.mean, decay @ self.covariance @ decay.T + gained

    def _exact_step(self, envelope: float, span: float) -> tuple[Array, Array]:
        """Van Loan's exponential over a span too short for its growing half to overflow, and then doubled up."""
        matrix, noise = self.matrices(envelope)
        size, doublings = len(matrix), max(int(np.log2(np.abs(matrix).sum(axis=1).max() * span + 1e-300)), 0)
        both = expm(np.block([[-matrix, noise @ noise.T], [np.zeros((size, size)), matrix.T]]) * span / 2**doublings)
        decay = both[size:, size:].T
        gained = decay @ both[:size, size:]
        for _ in range(doublings):
            decay, gained = decay @ decay, gained + decay @ gained @ decay.T
        return decay, gained


def closed_form(system: System, matrix: Array, gain: Array, signal: int) -> ClosedForm | None:
    """The equation of a signal of dX/dt = matrix X + gain f; None if the load does not make it random."""
    state, envelope = _Augmented(system, matrix, gain), system.load.envelope[:, 0]
    steps = np.arange(len(envelope)) * system.step
    breaks = np.linspace(0, steps[-1], _INTERVALS + 1)
    row = np.append(system.signals[signal], np.zeros(system.load.order + 1))
    planar = not (row @ state.matrices(1.0)[1]).any()

    def reduced(level: float) -> tuple[Array, Array, Array]:
        """Rows that give the reduced variables and the last one's rate; and that one's factors on the noise."""
        drift, noise = state.matrices(level)
        rows = np.array([row, row @ drift] if planar else [row])
        return rows, rows[-1] @ drift, rows[-1] @ noise

    means, covariances, coefficients = [], [], []
    for time in breaks:
        rows = reduced(np.interp(time, steps, envelope))[0]
        means.append(rows @ state.mean)
        covariances.append(rows @ state.covariance @ rows.T)
        level = float(np.interp(time + breaks[1] / 2, steps, envelope))
        state.advance(level, breaks[1] / 2)
        coefficients.append(_conditional(state, *reduced(level)))
        state.advance(level, breaks[1] / 2)
    stds = np.sqrt(np.diagonal(covariances, axis1=1, axis2=2).clip(0))
    begun = (stds > _START_SHARE * stds.max(axis=0)).all(axis=1)[:-1]
    if not begun.any():
        return None
    k, table = int(begun.argmax()), np.array(coefficients[:-1])
    start = Start(breaks[k], means[k][None], np.ones(1), covariances[k])
    closed = system.size + system.load.order == 1 + planar
    return ClosedForm(start, breaks, table[:, :3], table[:, 3], np.array([np.array(means)[:, 0], stds[:, 0]]), closed)


def _conditional(state: _Augmented, rows: Array, rate: Array, noise: Array) -> Array:
    """The plane E[rate | reduced variables], with any added diffusion's cancelling drift, and the diffusion."""
    covariance, cross = rows @ state.covariance @ rows.T, rows @ state.covariance @ rate
    stds = np.sqrt(np.diag(covariance).clip(0))
    if not (stds > 1e-150).all():
        return np.zeros(4)
    precision = np.linalg.pinv(covariance / np.outer(stds, stds), hermitian=True) / np.outer(stds, stds)
    scatter = max(rate @ state.covariance @ rate - cross @ precision @ cross, 0.0)
    added = added_diffusion(len(rows) == 2, scatter, float(noise @ noise), stds[[0, -1]])
    slopes = precision @ cross - added / 2 * precision[-1]
    constant = (rate - slopes @ rows) @ state.mean
    return np.array([constant, slopes[0] * (len(rows) == 2), slopes[-1], noise @ noise + added])
