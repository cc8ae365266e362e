"""An equation whose coefficients are the user's own functions."""

from dataclasses import dataclass

import numpy as np

from drpdee_cli.compute.arrays import Array
from drpdee_cli.methods.drpdee.density.equation import Start
from drpdee_cli.models.analyser import Coefficients

_INTERVALS = 400  # four to each time of a result; coefficients are held constant in each, and each costs a new plan
_FIRST_SPAN = 1e-4  # of the duration: short enough for the density to be Gaussian at its end


@dataclass(frozen=True)
class GivenEquation:
    """An `ExactCoefficients`. `functions(t, x, v)` gives the drift and diffusion; `path` is (times, responses)."""

    functions: Coefficients
    start: Start
    breaks: Array
    path: Array
    closed: bool = True

    def coefficients(self, begin: float, end: float, x: Array, v: Array) -> tuple[Array, Array]:
        """The functions at the middle of the span."""
        return self.functions((begin + end) / 2, x[None], v[:, None])

    def early_moments(self, times: Array) -> tuple[Array, Array]:
        """Until noise first acts, the response follows one path."""
        return np.interp(times, *self.path), np.zeros(len(times))


def given(functions: Coefficients, initial: Array, duration: float) -> GivenEquation | None:
    """The equation from a point, (x, v) or (v,); None if no noise ever acts on its path."""
    span, point = _FIRST_SPAN * duration, np.array([0.0, *initial][-2:])
    planar, path = len(initial) == 2, [(0.0, initial[0])]
    for time in np.arange(1, round(1 / _FIRST_SPAN)) * span:
        drift, diffusion = (float(np.ravel(a)[0]) for a in functions(time - span / 2, point[:1, None], point[1:, None]))
        point = point + span * np.array([planar * (point[1] + span * drift / 2), drift])
        path.append((time, point[1 - planar]))
        if diffusion > 0:
            kept = slice(1 - planar, 2)
            covariance = diffusion * span * np.array([[span**2 / 3, span / 2], [span / 2, 1]])
            start = Start(time, point[None, kept], np.ones(1), covariance[kept, kept])
            return GivenEquation(functions, start, np.linspace(0, duration, _INTERVALS + 1), np.array(path).T)
    return None
