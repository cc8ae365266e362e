"""All the solves of a case, each done once and spread over the threads."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from drpdee_cli.assembly import Response
from drpdee_cli.methods.drpdee.density.equation import ExactCoefficients
from drpdee_cli.methods.drpdee.density.grid import AxisMasses, Resolution
from drpdee_cli.methods.drpdee.density.history import DensityHistory, gaussian, histogram
from drpdee_cli.methods.drpdee.density.solver import OPEN, Solution, solve
from drpdee_cli.pipeline.context import Context
from drpdee_cli.results import Tree
from drpdee_cli.stages.equations import stored_equation

Limits = tuple[float, float]

_ABSORBED_REFINEMENT = 0.75  # a failure probability is then within 4%, far inside the fit's own error
# A path can cross a level and return between two steps. For white noise in the response itself, watching only at the
# steps is like watching all the time at a level this many of a step's standard deviations further out.
_WATCHING_SHIFT = 0.5826


def _limits(level: float, side: str) -> Limits:
    return -math.inf if side == "upper" else -level, math.inf if side == "lower" else level


class Solutions:
    """Solutions at the times `t`, by signal and limits."""

    def __init__(self, context: Context, t: np.ndarray) -> None:
        self._context, self.t = context, t
        self._resolution = Resolution(context.case.solve.refinement, extent=context.case.solve.extent)
        self.floor = self._resolution.floor
        self._solved: dict[tuple[int, Limits], Solution] = {}

    def solve_all(self, fitted: list[tuple[Response, Tree]]) -> None:
        """Solve what these responses need, from their groups in identify's result."""
        problem, jobs = self._context.problem, dict[tuple[int, Limits], Callable[[], Solution]]()
        coarser = replace(self._resolution, refinement=self._resolution.refinement * _ABSORBED_REFINEMENT)
        for response, tree in fitted:
            for signal, stored in ((int(key), own) for key, own in tree["signals"].items() if "drift" in own):
                if response.has_density or response.failure == "at-end":
                    jobs[signal, OPEN] = partial(
                        solve, stored_equation(problem, signal, stored), self.t, self._resolution
                    )
                for index, level in enumerate(tree["levels"][: len(stored["absorbed_drift"])]):
                    equation = stored_equation(problem, signal, stored, index)
                    direct = equation.x.shape[1] == 1
                    shift = (
                        direct
                        * _WATCHING_SHIFT
                        * math.sqrt(np.median(equation.diffusion, axis=(1, 2)).max() * problem.step)
                    )
                    limits = _limits(level + shift, response.side)
                    jobs[signal, _limits(level, response.side)] = partial(solve, equation, self.t, coarser, limits)
        with self._context.progress("solve", len(jobs)) as advance:

            def one(job: Callable[[], Solution]) -> Solution:
                solution = job()
                advance()
                return solution

            self._solved = dict(zip(jobs, self._context.map(one, jobs.values()), strict=True))

    def history(self, signal: int, moments: np.ndarray, values: np.ndarray, weights: np.ndarray) -> DensityHistory:
        """A signal's density over time, from its samples' mean and std (2, times), values and weights (times, paths).

        Until its equation starts it is Gaussian. With no equation it is the samples' histogram.
        """
        if free := self._solved.get((signal, OPEN)):
            return _history(free.marginals, *moments)
        counted = [histogram(*own) if std else None for *own, std in zip(values, weights, moments[1], strict=True)]
        return _history(counted, *moments)

    def failure(self, response: Response, signal: int, levels: np.ndarray, history: DensityHistory) -> np.ndarray:
        """(levels, times) The equation's probability that the signal fails."""
        solved = [self._solved.get((signal, _limits(level, response.side))) for level in levels]
        if response.failure == "at-end" or not all(solved):
            return history.beyond(levels, response.side)
        return np.reshape([own.absorbed for own in solved if own], (len(levels), len(self.t)))

    def lost(self, response: Response, signals: list[int]) -> float:
        """The most mass that any of the response's solves lost at the grid's edge."""
        wanted = [OPEN, *(_limits(level, response.side) for level in response.thresholds)]
        return max(
            (own.lost for (signal, limits), own in self._solved.items() if signal in signals and limits in wanted),
            default=0.0,
        )

    def exact(
        self, response: Response, equation: ExactCoefficients, refinement: float
    ) -> tuple[DensityHistory, np.ndarray, float]:
        """The density, the failure probabilities and the lost mass of an equation that serves for the survivors too."""
        resolution = replace(self._resolution, refinement=self._resolution.refinement * refinement)
        levels = () if response.failure == "at-end" else response.thresholds
        every = [OPEN, *(_limits(level, response.side) for level in levels)]
        free, *absorbed = solved = self._context.map(partial(solve, equation, self.t, resolution), every)
        history = _history(free.marginals, *equation.early_moments(self.t))
        pf = (
            np.array([own.absorbed for own in absorbed])
            if absorbed
            else history.beyond(response.thresholds, response.side)
        )
        return history, pf, max(own.lost for own in solved)


def _history(solved: list[AxisMasses | None], means: np.ndarray, stds: np.ndarray) -> DensityHistory:
    scale = float(max(stds.max(), np.abs(means).max())) or 1.0
    marginals = [own or gaussian(mean, std, scale) for own, mean, std in zip(solved, means, stds, strict=True)]
    return DensityHistory(marginals, np.array([own is None for own in solved]) & (stds == 0))
