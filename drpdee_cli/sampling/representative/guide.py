"""Where failure is likely, according to a surrogate, and a pool of candidate points that reaches there."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from drpdee_cli.probability.mixture import NormalMixture
from drpdee_cli.probability.points import sobol_points
from drpdee_cli.reliability import Event, Limit
from drpdee_cli.sampling.fits import fit_additive

RAREST = 1e-9
"""Events that the surrogate finds rarer than this draw no runs."""

_UNIT = 3.5  # times a demand's root mean square. On a logarithmic scale a fit would extrapolate exponentially.
_CAUTION = 1.5  # the surrogate errs more in the tail than where most points lie
_EXTRAPOLATION = 0.07  # and by this share of the way from the largest demands seen to the level
_USUAL = 0.99  # the quantile that stands for the largest demands seen, and is not set by one outlier
_LEAST_ERROR = 0.01  # of a demand's standard deviation
_LEAST_EXPLAINED = 0.2  # of a demand's variance; steering by a worse fit only scatters the weights
_ROUNDS = 4  # each moves the centres about two decades, so four reach `RAREST`
_CENTRES = 48  # enough for each of a tall frame's storeys to get its own; the pool's cost grows with them


class Guide:
    """A surrogate of the `demands` (paths, demands) at `points`, and those `targets` that it can say something about.

    A target is an event with one threshold, whose limits' signals are columns of the demands.
    The fit works on the scale asinh(demand / unit), which is linear for usual demands and tames very large ones.
    """

    def __init__(self, points: np.ndarray, demands: np.ndarray, targets: Sequence[Event]) -> None:
        size = np.sqrt((demands**2).mean(0))
        self._unit = np.where(size > 0, size * _UNIT, 1.0)
        outputs = np.arcsinh(demands / self._unit)
        self._fit = fit_additive(points, outputs)
        self._error = _CAUTION * self._fit.error + _LEAST_ERROR * outputs.std(0) + 1e-12
        self._usual = np.quantile(outputs, _USUAL, axis=0)
        predictable = self._fit.error**2 < (1 - _LEAST_EXPLAINED) * outputs.var(0) - 1e-20
        self.targets = [one for one in targets if any(predictable[list(limit.signals)].any() for limit in one.limits)]

    def log_chances(self, points: np.ndarray, fitted_first: bool = False) -> np.ndarray:
        """ln of the chance of each target at each point, (paths, targets).

        With `fitted_first` the points begin with those of the fit, and each of these is judged by a fit that did not
        see it. Otherwise failing would itself lower a point's weight, and with it the estimate.
        """
        predicted = self._fit.predict(points)
        if fitted_first:
            predicted[: len(self._fit.held_out)] = self._fit.held_out
        margins = [
            target.governing([margin.max(1) for margin in self._margins(predicted, target)]) for target in self.targets
        ]
        return special.log_ndtr(np.column_stack(margins))

    def centres(self, points: np.ndarray, target: Event) -> np.ndarray:
        """Each point's projection on the gradient of its governing demands: one step towards a design point."""
        predicted = self._fit.predict(points)
        margins = self._margins(predicted, target)
        governing = [np.take(limit.signals, each.argmax(1)) for limit, each in zip(target.limits, margins, strict=True)]
        slopes = np.array([_unit_rows(self._fit.gradient(points, columns)) for columns in governing])
        worst = np.argmax([margin.max(1) for margin in margins], axis=0)
        slope = _unit_rows(slopes.sum(0)) if target.all_of else slopes[worst, np.arange(len(points))]
        return slope * (slope * points).sum(1, keepdims=True)

    def _margins(self, predicted: np.ndarray, target: Event) -> list[np.ndarray]:
        """For each limit, how far each of its demands is predicted to pass it, in standard deviations."""
        return [self._margin(predicted, limit, target.thresholds[0]) for limit in target.limits]

    def _margin(self, predicted: np.ndarray, limit: Limit, threshold: float) -> np.ndarray:
        columns = list(limit.signals)
        weak, median = threshold * limit.capacity.from_normal(np.array([-2.0, 0.0]))
        unit, error = self._unit[columns], self._error[columns]
        level = np.arcsinh(median / unit)
        error = error + _EXTRAPOLATION * np.maximum(level - self._usual[columns], 0)
        return (predicted[:, columns] - level) / np.hypot(error, (median - weak) / 2 / np.hypot(unit, median))


def _unit_rows(rows: np.ndarray) -> np.ndarray:
    return rows / (np.linalg.norm(rows, axis=1, keepdims=True) + 1e-300)


@dataclass(frozen=True)
class Candidates:
    """Candidates, none of which costs a dynamic analysis.

    Attributes:
        points: (candidates, variables)
        mass: The probability that each stands for.
        turn: Each one's place, from 0 to 1, in the Sobol sequence that it came from.
        log_chances: (candidates, targets) From the guide.
    """

    points: np.ndarray
    mass: np.ndarray
    turn: np.ndarray
    log_chances: np.ndarray


def candidate_pool(guide: Guide, dimension: int, picks: int, rng: np.random.Generator) -> Candidates:
    """Draw from the true distribution, and from unit normals about centres that move by rounds towards failure."""
    each = max(min(2**13, 2**20 // dimension), picks, _CENTRES) // _CENTRES
    size = each * _CENTRES
    plain = 4 * size
    points, centres = sobol_points(plain, dimension, rng), np.zeros((0, dimension))
    turn, density = np.arange(0.5, plain) / plain, np.full(plain, float(plain))
    log_chances = guide.log_chances(points)
    for _ in range(_ROUNDS):
        new = _next_centres(guide, points, log_chances - np.log(density)[:, None], rng)
        block = sobol_points(size, dimension, rng) + rng.permutation(np.tile(new, (each, 1)))
        centres = np.vstack([centres, new])
        density = np.concatenate([density + each * _ratio(points, new), plain + each * _ratio(block, centres)])
        points, turn = np.vstack([points, block]), np.concatenate([turn, np.arange(0.5, size) / size])
        log_chances = np.vstack([log_chances, guide.log_chances(block)])
    return Candidates(points, 1 / density / (1 / density).sum(), turn, log_chances)


def _ratio(points: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """The sum over the centres of the density of a unit normal about each, over that about the origin."""
    return len(centres) * NormalMixture.about(centres).ratio(points)


def _next_centres(guide: Guide, points: np.ndarray, log_failing: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Centres from candidates that are drawn by their share in each event, the rarer events taking more."""
    rarity = np.clip(-special.logsumexp(log_failing, axis=0), 0.1, -np.log(RAREST)) ** 2
    numbers = rng.multinomial(_CENTRES, rarity / rarity.sum())
    centres = np.vstack(
        [
            guide.centres(points[rng.choice(len(points), number, p=special.softmax(logs))], target)
            for target, number, logs in zip(guide.targets, numbers, log_failing.T, strict=True)
            if number
        ]
    )
    reach = -special.ndtri(RAREST)
    return centres * reach / np.maximum(np.linalg.norm(centres, axis=1, keepdims=True), reach)
