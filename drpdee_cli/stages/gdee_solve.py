"""The GDEE's solve stage: densities, extreme values and failure probabilities from the representative points."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from drpdee_cli.assembly import Response
from drpdee_cli.assembly.failures import threshold_laws
from drpdee_cli.methods.gdee import solver
from drpdee_cli.methods.gdee.probability import Estimate, estimate
from drpdee_cli.methods.gdee.systems import equivalent_extreme, event_chances
from drpdee_cli.pipeline.context import Context
from drpdee_cli.results import Data, ResponseResult, Tree

_UNRESOLVED = 0.5  # relative standard error: as for four failures in plain Monte Carlo
_BLURRED = 0.1


@dataclass(frozen=True)
class _Points:
    """The times, each path's probability and stratum, the number of random variables, and the solver's settings."""

    t: np.ndarray
    weights: np.ndarray
    stratum: np.ndarray
    dimension: float
    scheme: solver.Scheme

    def estimate(self, failed: np.ndarray, nearness: np.ndarray) -> Estimate:
        """From each path's chance of having failed (times, paths). With nothing random, one path is exact."""
        if len(self.weights) == 1:
            pf = failed[:, 0].astype(float)
            return Estimate(pf, pf, pf, np.zeros_like(pf))
        return estimate(failed.astype(float), nearness, self.weights, self.stratum)

    def density(self, values: np.ndarray, shown: list[int]) -> tuple[np.ndarray, np.ndarray]:
        """The grid and the density of values (times, paths), sharp enough for the times at the indices `shown`."""
        width = solver.bandwidths(values, self.weights, self.dimension)
        return solver.density(values, self.weights, width, np.array(shown), self.scheme)


def solve(context: Context) -> Tree:
    """The result of every response and every named failure."""
    problem, runs, section = context.problem, context.read("simulate"), context.case.gdee.solver
    endless = problem.loading.is_noise or (problem.outside and problem.outside.available is not None)
    scheme = solver.Scheme(section.cells, section.limiter, context.case.solve.refinement)
    points = _Points(
        runs["t"], runs["weights"], runs["stratum"], np.inf if endless else problem.variables.count, scheme
    )
    paths = runs["responses"]
    groups = context.map(lambda response: _response(context, points, response, paths[response.name]), problem.responses)
    tree: Tree = {response.name: group for response, group in zip(problem.responses, groups, strict=True)}
    tree |= {name: _failure(context, points, name, paths) for name in context.case.failures}
    for name, group in tree.items():
        _warn_if_unresolved(context, name, ResponseResult.from_tree(group))
    for response in problem.responses:
        _warn_if_blurred(context, response, ResponseResult.from_tree(tree[response.name]))
    return tree


def _response(context: Context, points: _Points, response: Response, paths: Tree) -> Tree:
    demand, levels = paths["demand"], response.thresholds
    absorbing = context.case.gdee.solver.first_passage == "absorbing" and response.failure == "first-passage"
    failed = (_absorbed(points, response, paths, level) if absorbing else demand >= level for level in levels)
    result = _probabilities(points, levels, [points.estimate(own, demand) for own in failed])
    governing = (paths["extremes"] >= levels[:, None, None]) @ points.weights
    result = replace(result, unit=response.unit, governing=governing if governing.shape[1] > 1 else None)
    if response.has_density:
        velocity = context.read("identify", response.name)["velocity"]
        moves = np.vstack([paths["value"][:1], velocity * np.diff(points.t)[:, None]])
        x, pdf = points.density(np.cumsum(moves, axis=0), [result.index(instant) for instant in response.instants])
        result = replace(result, x=x, pdf=pdf, **solver.moments(paths["value"], points.weights))  # type: ignore[arg-type]
    return result.to_tree() | _extreme_values(points, demand, response.unit)


def _absorbed(points: _Points, response: Response, paths: Tree, level: float) -> np.ndarray:
    """A largest drift is no single signal, so its running maximum stands in for one."""
    if not response.has_density:
        demand = paths["demand"]
        return solver.absorbed(demand, np.zeros_like(demand), demand, (-np.inf, level), points.scheme)
    bounds = -np.inf if response.side == "upper" else -level, np.inf if response.side == "lower" else level
    return solver.absorbed(paths["value"], paths["low"], paths["high"], bounds, points.scheme)


def _failure(context: Context, points: _Points, name: str, paths: Tree) -> Tree:
    failure, laws = context.case.failures[name], threshold_laws(context.case, name)
    demands, every = [paths[limit.response]["demand"] for limit in failure.limits], bool(failure.all_of)
    each, whole = event_chances(demands, laws, every)
    ratio = equivalent_extreme(demands, [float(law.from_normal(np.zeros(1))[0]) for law in laws], every)
    result = _probabilities(points, np.ones(1), [points.estimate(whole, ratio)])
    result = replace(result, governing=(each[:, -1] @ points.weights)[None] if len(each) > 1 else None)
    return result.to_tree() | (_extreme_values(points, ratio, "1") if all(law.scale == 0 for law in laws) else {})


def _probabilities(points: _Points, thresholds: np.ndarray, estimates: list[Estimate]) -> ResponseResult:
    pf, low, high, stderr = np.reshape(estimates, (len(thresholds), 4, len(points.t))).transpose(1, 0, 2)
    unseen = (pf[:, -1] == 0) & (high[:, -1] > 0)
    unresolved = unseen | (stderr[:, -1] > _UNRESOLVED * pf[:, -1]) | (high[:, -1] > 10 * pf[:, -1])
    notes = np.where(unresolved, "too few points failed to resolve this, so rely on the interval", "")
    notes = np.where(unseen, "no point failed, so only the upper end of the interval is known", notes)
    return ResponseResult(
        points.t, thresholds, pf, low, high, extrapolated=unresolved, notes=tuple(notes), pf_stderr=stderr
    )


def _extreme_values(points: _Points, demand: np.ndarray, unit: str) -> Tree:
    """The running extreme is a process too, so the GDEE gives its density at every time."""
    x, pdf = points.density(demand, [-1])
    order = np.argsort(demand, axis=1)
    above = np.cumsum(np.pad(points.weights[order], ((0, 0), (0, 1)))[:, ::-1], axis=1)[:, ::-1]
    ranked = np.take_along_axis(demand, order, axis=1)
    exceedance = np.minimum([own[np.searchsorted(values, x)] for own, values in zip(above, ranked, strict=True)], 1)
    return {
        "extreme_x": Data(x, "Levels of the demand: for first passage, the extreme so far", unit),
        "extreme_pdf": Data(pdf, "Probability density of the demand, by time and level", unit and f"1/({unit})"),
        "extreme_exceedance": Data(exceedance, "Probability of failure with each level as threshold, by time", "1"),
    }


def _warn_if_unresolved(context: Context, name: str, result: ResponseResult) -> None:
    if result.extrapolated is None or not result.extrapolated.any():
        return
    where = (
        ""
        if name in context.case.failures
        else " at " + ", ".join(f"{level:g}" for level in result.thresholds[result.extrapolated])
    )
    random_load = context.problem.loading.is_noise or context.problem.loading.spectrum is not None
    other = ", or for a random load set `method: dr-pdee`, which reaches far rarer events" if random_load else ""
    context.warn(
        f"{name}: too few points fail to resolve the probability{where}. Rely on its interval. "
        f"Raise simulate.paths{other}."
    )


def _warn_if_blurred(context: Context, response: Response, result: ResponseResult) -> None:
    if result.x is None or result.pdf is None or result.std is None:
        return
    for instant in response.instants:
        time = result.index(instant)
        share = result.pdf[time] / result.pdf[time].sum()
        spread = np.sqrt(share @ (result.x - share @ result.x) ** 2)
        if result.std[time] > 0 and spread > (1 + _BLURRED) * result.std[time]:
            context.warn(
                f"{response.name}: the density at {instant:g} s is {spread / result.std[time]:.3g} times too wide, as "
                "the grid is too coarse for it. The moments and probabilities do not suffer. Raise gdee.solver.cells."
            )
            return
