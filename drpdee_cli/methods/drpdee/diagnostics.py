"""Signs that a DR-PDEE result should not be taken at face value, each with what to change."""

import numpy as np

from drpdee_cli.compute.work import Work
from drpdee_cli.reliability import Counts, Estimate, Response
from drpdee_cli.results import ResponseResult

_NOTABLE_LOSS = 1e-5  # less lies below the decades of a density that are read
_PLENTIFUL = 0.25  # the relative error of a count that is good enough to contradict the equation
_NOTABLE_FACTOR, _NOTABLE_SPREAD = 2.0, 0.1  # in Pf and in the standard deviation: more than a sound fit misses by
_STANDARD_ERRORS = 4.0  # so that chance alone does not warn at any of a case's many instants
_WIDE = 10.0  # an interval of over a decade is of little use for design


def _listed(levels: np.ndarray, unit: str) -> str:
    return (", ".join(f"{level:g}" for level in levels) + f" {unit}").strip()


def _levels(response: Response, chosen: np.ndarray) -> str:
    return "the limit" if response.quantity == "collapse" else _listed(response.thresholds[chosen], response.unit)


def support(work: Work, response: Response, found: Estimate, remedy: str, exact: bool) -> list[str]:
    """Warn of thresholds that the samples do not reach, and return each one's note. The equation may be `exact`."""
    assert found.supported is not None
    beyond, wide = ~found.supported[:, -1], found.high[:, -1] > _WIDE * found.low[:, -1]
    if beyond.any():
        doubt = f"is extrapolated and may well be too low. Design to the upper end of its interval, or {remedy}"
        work.warn(
            f"{response.name}: too few samples reach {_levels(response, beyond)}, so Pf "
            f"there {'rests on the equation alone, whose coefficients are exact' if exact else doubt}."
        )
    return [
        "extrapolated beyond the samples" if far else f"rough; {remedy}" if rough else ""
        for far, rough in zip(beyond, wide, strict=True)
    ]


def grid(work: Work, response: Response, lost: float, bounded: bool) -> None:
    """Warn if the grid cuts the density, as it may where the case has `bounded` it."""
    if lost > _NOTABLE_LOSS:
        remedy = "Raise or remove solve.extent" if bounded else "Raise solve.refinement or simulate.paths"
        work.warn(
            f"{response.name}: the grid cuts the density, and a probability of {lost:.1e} was lost at its edge, so the "
            f"equation's tails are too thin at that level. {remedy}."
        )


def stiffness(work: Work, response: Response, density: bool, probabilities: bool) -> None:
    """Warn that the equation of the `density`, or one for the `probabilities`, was given up."""
    instead = ["its density is the samples' histogram"] * density + ["Pf rests on the count alone"] * probabilities
    if instead:
        work.warn(
            f"{response.name}: the equation moves too fast for its grid to be solved in reasonable time, so "
            f"{' and '.join(instead)}. Raise simulate.paths "
            "to sharpen that."
        )


def counts(work: Work, response: Response, equation: np.ndarray, seen: Counts, corrected: bool) -> None:
    """Warn where the equation's final probabilities (thresholds,) contradict plentiful samples."""
    pf, stderr = seen.pf[: len(equation), -1] + 1e-300, seen.stderr[: len(equation), -1]
    gap = np.abs(np.log((equation + 1e-300) / pf))
    plentiful = (stderr < _PLENTIFUL * pf) & (seen.hits[: len(equation), -1] >= 1 / _PLENTIFUL**2)
    wrong = plentiful & (gap > np.log(_NOTABLE_FACTOR) + 2 * stderr / pf)
    # The corrected Pf follows so good a count, which leaves only a density to doubt.
    if wrong.any() and (response.has_density or not corrected):
        worst = np.flatnonzero(wrong)[gap[wrong].argmax()]
        remedy = "The Pf shown follows the samples, but the density's tail is doubtful. Go by its band."
        work.warn(
            f"{response.name}: at {_listed(response.thresholds[[worst]], response.unit)} the equation gives "
            f"{equation[worst]:.1e} where its own samples give {pf[worst]:.1e}. "
            + (remedy if corrected else "Remove solve.correct, so that the samples correct it.")
        )


def spread(work: Work, response: Response, result: ResponseResult, stds: np.ndarray, effective: np.ndarray) -> None:
    """Warn where the density's standard deviation contradicts that of the samples, `stds` (times,)."""
    assert result.std is not None and result.kurtosis is not None
    for instant in response.instants:
        k = result.index(instant)
        error = np.sqrt(max(result.kurtosis[k] - 1, 2) / (4 * effective[k]))
        tolerance = max(_NOTABLE_SPREAD, _STANDARD_ERRORS * error)
        if stds[k] > 0 and abs(np.log(result.std[k] / stds[k] + 1e-300)) > tolerance:
            work.warn(
                f"{response.name}: at t = {instant:g} the density's standard deviation is {result.std[k]:.3g}, but its "
                f"own samples' is {stds[k]:.3g}. Raise simulate.paths, or take the density from `drpdee mcs`."
            )
            return
