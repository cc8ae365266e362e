"""Signs that a DR-PDEE result should not be taken at face value, each with what to change."""

from __future__ import annotations

import numpy as np

from drpdee_cli.assembly import Response
from drpdee_cli.methods.drpdee.correction import Probabilities
from drpdee_cli.pipeline.context import Context
from drpdee_cli.reliability.counts import Counts
from drpdee_cli.results import ResponseResult

_NOTABLE_LOSS = 1e-5
_PLENTIFUL, _NOTABLE_FACTOR, _NOTABLE_SPREAD = 0.25, 2.0, 0.1
_STANDARD_ERRORS = 4.0
_WIDE = 10.0


def _listed(levels: np.ndarray, unit: str) -> str:
    return (", ".join(f"{level:g}" for level in levels) + f" {unit}").strip()


def support(context: Context, response: Response, found: Probabilities, scheme: str) -> list[str]:
    """Warn of thresholds that the samples do not reach, and return each threshold's note."""
    count = len(response.thresholds)
    beyond = ~found.supported[:count, -1]
    wide = found.high[:count, -1] > _WIDE * found.low[:count, -1]
    steerable = scheme in ("plain", "amplified") and not (context.problem.outside and context.problem.outside.available)
    remedy = "raise simulate.paths" + (
        ", or remove simulate.sampling" * (steerable and bool(context.case.simulate.sampling))
    )
    if beyond.any():
        context.warn(
            f"{response.name}: too few samples reach {_listed(response.thresholds[beyond], response.unit)}, so Pf "
            f"there is extrapolated and may well be too low. Design to the upper end of its interval, or {remedy}."
        )
    return [
        "extrapolated beyond the samples" if far else f"rough; {remedy}" if rough else ""
        for far, rough in zip(beyond, wide, strict=True)
    ]


def grid(context: Context, response: Response, lost: float) -> None:
    """Warn if the grid cuts the density."""
    if lost > _NOTABLE_LOSS:
        remedy = (
            "Raise or remove solve.extent" if context.case.solve.extent else "Raise solve.refinement or simulate.paths"
        )
        context.warn(
            f"{response.name}: the grid cuts the density, and a probability of {lost:.1e} was lost at its edge, so the "
            f"equation's tails are too thin at that level. {remedy}."
        )


def counts(context: Context, response: Response, equation: np.ndarray, seen: Counts) -> None:
    """Warn where the equation's final probabilities (thresholds,) contradict plentiful samples."""
    pf, stderr = seen.pf[: len(equation), -1] + 1e-300, seen.stderr[: len(equation), -1]
    gap = np.abs(np.log((equation + 1e-300) / pf))
    plentiful = (stderr < _PLENTIFUL * pf) & (seen.hits[: len(equation), -1] >= 1 / _PLENTIFUL**2)
    wrong = plentiful & (gap > np.log(_NOTABLE_FACTOR) + 2 * stderr / pf)
    if wrong.any():
        worst = np.flatnonzero(wrong)[gap[wrong].argmax()]
        doubtful = ", but the density's tail is doubtful" * response.has_density
        remedy = f"The Pf shown follows the samples{doubtful}. Raise simulate.paths to confirm it."
        context.warn(
            f"{response.name}: at {_listed(response.thresholds[[worst]], response.unit)} the equation gives "
            f"{equation[worst]:.1e} where its own samples give {pf[worst]:.1e}. "
            + (remedy if context.case.solve.correct else "Remove solve.correct, so that the samples correct it.")
        )


def spread(
    context: Context, response: Response, result: ResponseResult, stds: np.ndarray, effective: np.ndarray
) -> None:
    """Warn where the density's standard deviation contradicts that of the samples, `stds` (times,)."""
    assert result.std is not None and result.kurtosis is not None
    for instant in response.instants:
        k = result.index(instant)
        error = np.sqrt(max(result.kurtosis[k] - 1, 2) / (4 * effective[k]))
        tolerance = max(_NOTABLE_SPREAD, _STANDARD_ERRORS * error)
        if stds[k] > 0 and abs(np.log(result.std[k] / stds[k] + 1e-300)) > tolerance:
            context.warn(
                f"{response.name}: at t = {instant:g} the density's standard deviation is {result.std[k]:.3g}, but its "
                f"own samples' is {stds[k]:.3g}. Raise simulate.paths, or take the density from `drpdee mcs`."
            )
            return
