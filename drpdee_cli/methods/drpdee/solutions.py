"""All the solves of a case, each done once and spread over the threads."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from drpdee_cli.compute.progress import Advance
from drpdee_cli.compute.work import Work
from drpdee_cli.methods.drpdee.density.equation import ExactCoefficients
from drpdee_cli.methods.drpdee.density.grid import AxisMasses, Resolution
from drpdee_cli.methods.drpdee.density.history import DensityHistory, gaussian, histogram
from drpdee_cli.methods.drpdee.density.solver import OPEN, Solution, TooStiff, solve
from drpdee_cli.methods.drpdee.equations import stored_equation
from drpdee_cli.models.analyser import Analyser
from drpdee_cli.reliability import Response
from drpdee_cli.results import Tree

Bounds = tuple[float, float]

_ABSORBED_REFINEMENT = 0.75  # a failure probability is then within 4%, far inside the fit's own error
# A path can cross a level and return between two steps. For white noise in the response itself, watching only at the
# steps is like watching all the time at a level this many of a step's standard deviations further out.
_WATCHING_SHIFT = 0.5826


class Solutions:
    """Solutions at the times `t`, by signal and limits."""

    def __init__(self, analyser: Analyser, t: np.ndarray, resolution: Resolution, work: Work) -> None:
        self._analyser, self.t, self._resolution, self._work = analyser, t, resolution, work
        self.floor, self.bounded = resolution.floor, resolution.extent is not None
        self._solved: dict[tuple[int, Bounds], Solution] = {}
        self._given_up: set[tuple[int, Bounds]] = set()

    def solve_all(self, fitted: list[tuple[Response, Tree]], collapses: bool) -> None:
        """Solve what these responses need, from their groups in identify's result.

        Where there are `collapses`, what goes beyond all the standing samples has left for good.
        """
        analyser, jobs = self._analyser, dict[tuple[int, Bounds], Callable[..., Solution]]()
        coarser = replace(self._resolution, refinement=self._resolution.refinement * _ABSORBED_REFINEMENT)
        for response, tree in fitted:
            for signal, stored in ((int(key), group) for key, group in tree["signals"].items() if "drift" in group):
                if response.has_density or response.at_end:
                    equation = stored_equation(analyser, signal, stored)
                    nodes = equation.x if equation.x.shape[1] > 1 else equation.v
                    walls = (nodes.min(), nodes.max()) if collapses else OPEN
                    jobs[signal, OPEN] = partial(solve, equation, self.t, self._resolution, walls, True)
                for index, level in enumerate(tree["levels"][: len(stored["absorbed_drift"])]):
                    equation = stored_equation(analyser, signal, stored, index)
                    stride = math.sqrt(np.median(equation.diffusion, axis=(1, 2)).max() * analyser.step)
                    shift = _WATCHING_SHIFT * stride if equation.x.shape[1] == 1 else 0.0
                    limits = response.limit.bounds(level + shift)
                    jobs[signal, response.limit.bounds(level)] = partial(solve, equation, self.t, coarser, limits)
        with self._work.progress("solve", len(jobs)) as advance:
            solved = dict(zip(jobs, self._work.map(partial(_attempt, advance), jobs.values()), strict=True))
        self._solved = {key: solution for key, solution in solved.items() if solution}
        self._given_up = {key for key, solution in solved.items() if not solution}
        if collapses:  # then the free density is meant to lose mass, by whichever edge
            self._solved |= {key: replace(one, lost=0.0) for key, one in self._solved.items() if key[1] == OPEN}

    def gave_up(self, response: Response, signals: list[int], levels: np.ndarray) -> tuple[bool, bool]:
        """Whether the equation of a response's density was too stiff to solve, and whether one for its Pf was."""
        absorbed = [OPEN] if response.at_end else list(map(response.limit.bounds, levels))
        density = response.has_density and (signals[0], OPEN) in self._given_up
        return density, any((signal, limits) in self._given_up for signal in signals for limits in absorbed)

    def history(
        self, signal: int, moments: np.ndarray, values: np.ndarray, weights: np.ndarray, shown: bool
    ) -> DensityHistory:
        """A signal's density over time, from its samples' mean and std (2, times), values and weights (times, paths).

        Until its equation starts it is Gaussian. With no equation it is the samples' histogram, unless it is to be
        `shown` and is known to be Gaussian throughout.
        """
        if free := self._solved.get((signal, OPEN)):
            return _history([one and one.normalised() for one in free.marginals], *moments)
        if shown and self._gaussian is not None:
            return _history([None] * len(self.t), *self._gaussian[:, :, signal])
        counted = [histogram(*row) if std else None for *row, std in zip(values, weights, moments[1], strict=True)]
        return _history(counted, *moments)

    @cached_property
    def _gaussian(self) -> np.ndarray | None:
        return self._analyser.gaussian_moments(np.rint(self.t / self._analyser.step).astype(np.int64))

    def failure(self, response: Response, signal: int, levels: np.ndarray, history: DensityHistory) -> np.ndarray:
        """(levels, times) The equation's probability that the signal fails."""
        solved = [self._solved.get((signal, response.limit.bounds(level))) for level in levels]
        if response.at_end or not all(solved):
            return history.beyond(levels, response.side)
        return np.reshape([one.absorbed for one in solved if one], (len(levels), len(self.t)))

    def lost(self, response: Response, signals: list[int]) -> float:
        """The most mass that any of the response's solves lost at the grid's edge."""
        wanted = [OPEN, *(response.limit.bounds(level) for level in response.thresholds)]
        return max(
            (one.lost for (signal, limits), one in self._solved.items() if signal in signals and limits in wanted),
            default=0.0,
        )

    def exact(
        self, response: Response, equation: ExactCoefficients, refinement: float
    ) -> tuple[DensityHistory, np.ndarray, float]:
        """The density, the failure probabilities and the lost mass of an equation that serves for the survivors too."""
        resolution = replace(self._resolution, refinement=self._resolution.refinement * refinement)
        levels = () if response.at_end else response.thresholds
        every = [OPEN, *(response.limit.bounds(level) for level in levels)]
        with self._work.progress("solve", len(every)) as advance:
            solved = self._work.map(partial(solve, equation, self.t, resolution, advance=advance), every)
        free, *absorbed = solved
        history = _history(free.marginals, *equation.early_moments(self.t))
        pf = (
            np.array([one.absorbed for one in absorbed])
            if absorbed
            else history.beyond(response.thresholds, response.side)
        )
        return history, pf, max(one.lost for one in solved)


def _attempt(advance: Advance, job: Callable[..., Solution]) -> Solution | None:
    try:
        return job(advance=advance)
    except TooStiff:
        return None


def _history(solved: list[AxisMasses | None], means: np.ndarray, stds: np.ndarray) -> DensityHistory:
    scale = float(max(stds.max(), np.abs(means).max())) or 1.0
    marginals = [found or gaussian(mean, std, scale) for found, mean, std in zip(solved, means, stds, strict=True)]
    return DensityHistory(marginals, np.array([found is None for found in solved]) & (stds == 0))
