"""Sequential approximate optimisation: solve the problem on models, within move limits, and sample again there.

Surrogates from nearby designs are averaged, so the noise falls as the search settles. The reliability index stands in
for ln Pf: each is a function of the other, and the index stays nearly linear in the design where Pf nears 1.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.optimize import minimize

from drpdee_cli.compute.arrays import Array
from drpdee_cli.design.index_model import IndexModel

Function = Callable[[Array], float]

_WIDEST_MOVE = 0.45  # in ln of a variable: further, the linear models mislead; less takes more designs
# Of a move limit. Shrinking outweighs growth, so that a zigzag dies out; the floor lets the search move on.
_SHRINK, _GROW, _NARROWEST = 0.6, 1.25, 0.04
_REACH = 0.3  # of the widest move: models from further away add bias, and fewer leave more noise
_SETTLED, _SETTLED_DESIGNS = 0.04, 4  # of the widest move, as `_NARROWEST`; fewer designs may agree by chance
_MOST_MARGIN = 0.1  # in the reliability index: about 30% of a Pf of 1e-3, so noise cannot force a costly design
_SLACK = 1e-3  # in the reliability index: above the optimiser's tolerance, and far below the sampling error
_NUDGE = 1e-5  # for differences of the models, which are smooth, so only rounding limits it


class Search:
    """The designs tried so far, and the next to try. Designs are coordinates (variables,) within `box`.

    Args:
        cost: What to minimise; None to maximise the last event's index.
        required: (constraints,) The least index allowed for each of the first events.
        least_margin: By which to aim inside those, however precise the models are.
    """

    def __init__(
        self, box: tuple[Array, Array], start: Array, cost: Function | None, required: Array, least_margin: float = 0.0
    ) -> None:
        self._box, self._cost, self._required, self._least_margin = box, cost, required, least_margin
        self._widest = np.minimum((box[1] - box[0]) / 4, _WIDEST_MOVE)
        self._moves, self._step = self._widest.copy(), np.zeros(len(start))
        self._tried: list[tuple[Array, Sequence[IndexModel | None], float]] = []
        self._correction = np.zeros(len(required))
        self.design = start
        self.travelling = True

    @property
    def settled(self) -> bool:
        """Whether the last few designs are all but the same as the next."""
        recent = [design for design, _, _ in self._tried[-_SETTLED_DESIGNS:]]
        return len(recent) == _SETTLED_DESIGNS and np.abs((recent - self.design) / self._widest).max() < _SETTLED

    @property
    def cornered(self) -> bool:
        """Whether the search has stopped at a design that its own models find to miss a limit."""
        indices = [self._pooled(event)[0](self.design) for event in range(len(self._required))]
        return not self.travelling and bool((indices < self._required).any())

    def advance(self, models: Sequence[IndexModel | None], effort: float) -> None:
        """Take in each event's model at the present design, from a sample of this size, and move on.

        An event has None if nothing comes near to making it happen.
        """
        self._tried.append((self.design, models, effort))
        step = self._best() - self.design
        self._moves[step * self._step < 0] *= _SHRINK
        step = self._best() - self.design
        onward = (np.abs(step) > 0.99 * self._moves) & (step * self._step >= 0)
        self.travelling = bool((onward & (self._moves > self._widest * _SHRINK)).any())
        self._moves = np.clip(self._moves * np.where(onward, _GROW, 1), _NARROWEST * self._widest, self._widest)
        self.design, self._step = self.design + step, step

    def retreat(self) -> None:
        """The present design cannot be analysed: go half-way back to the last that could."""
        self._step = self._step / 2
        self._moves = np.where(self._step != 0, np.minimum(self._moves, np.abs(self._step)), self._moves)
        self.design = self._tried[-1][0] + self._step

    def stop(self) -> None:
        """Go back to the last design that could be analysed, to stay there."""
        self.design, self.travelling = self._tried[-1][0], False

    def correct(self, indices: Array) -> None:
        """Move to make up for the constraints whose indices a check at the present design found to be too low."""
        predicted = [self._pooled(event)[0](self.design) for event in range(len(indices))]
        self._correction = np.where(indices < self._required, np.maximum(predicted - indices, 0), self._correction)
        self._moves = np.maximum(self._moves, _REACH * self._widest)
        self.design = self._best()

    def _pooled(self, event: int) -> tuple[Function, float]:
        """An event's index as the nearby models give it, and its standard error."""
        known = [(model, effort) for _, models, effort in self._tried if (model := models[event])]
        if not known or self._tried[-1][1][event] is None:
            return lambda design: float(self._required.max(initial=0) + 1), 0.0
        gaps = np.array([(model.centre - self.design) / (_REACH * self._widest) for model, _ in known])
        distance = (gaps**2).max(axis=1)
        weights = np.exp(distance.min() - distance) * [effort for _, effort in known]
        weights = np.where(weights > 0.01 * weights.max(), weights, 0)
        near = [(weight / weights.sum(), model) for weight, (model, _) in zip(weights, known, strict=True) if weight]
        error = np.linalg.norm([weight * model.error for weight, model in near])
        return lambda design: sum(weight * model(design) for weight, model in near), float(error)

    def _best(self) -> Array:
        """The best design within the move limits; or, if none is feasible there, the one that is least infeasible."""
        bounds = np.column_stack(
            [np.maximum(self._box[0], self.design - self._moves), np.minimum(self._box[1], self.design + self._moves)]
        )
        pooled = [self._pooled(event) for event in range(len(self._tried[-1][1]))]
        # Aiming at the limit itself would miss it every other time.
        margin = np.clip([1.5 * error for _, error in pooled[: len(self._required)]], self._least_margin, _MOST_MARGIN)
        aims = self._required + margin + self._correction

        def spare(design: Array) -> Array:
            return np.array([index(design) - aim for (index, _), aim in zip(pooled, aims, strict=False)])

        start = self.design
        if len(aims) and spare(start).min() < 0:
            start = _least_infeasible(spare, start, bounds)
            if spare(start).min() < -_SLACK:
                return start
        cost = self._cost or (lambda design: -pooled[-1][0](design))
        return _cheapest(cost, spare, start, bounds)


def _least_infeasible(spare: Callable[[Array], Array], start: Array, bounds: Array) -> Array:
    """Raise the least spare index, which is one more variable, as far as zero."""
    found = minimize(
        lambda point: -point[-1],
        np.append(start, spare(start).min()),
        method="SLSQP",
        bounds=[*bounds, (None, 0.0)],
        constraints={"type": "ineq", "fun": lambda point: spare(point[:-1]) - point[-1]},
    ).x[:-1]
    return np.asarray(found.clip(*bounds.T)) if spare(found).min() > spare(start).min() else start


def _cheapest(cost: Function, spare: Callable[[Array], Array], start: Array, bounds: Array) -> Array:
    """From a feasible start. The cost is scaled by how much it can change, so that its unit plays no part."""
    here = cost(start)
    ends = [np.where(np.arange(len(start)) == row, end, start) for row, pair in enumerate(bounds) for end in pair]
    scale = max(abs(cost(end) - here) for end in ends) or 1.0
    found = minimize(
        lambda design: (cost(design) - here) / scale,
        start,
        method="SLSQP",
        bounds=bounds,
        constraints=[{"type": "ineq", "fun": spare}] if len(spare(start)) else [],
        options={"eps": _NUDGE, "ftol": 1e-6},
    ).x.clip(*bounds.T)
    return np.asarray(found) if spare(found).min(initial=0) > -10 * _SLACK and cost(found) <= here else start
