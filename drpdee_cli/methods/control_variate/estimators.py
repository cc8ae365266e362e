"""The standard, simple and optimal estimators (Ip, Mathey, Mertz and Wylie, eqs. 14 to 16), with their errors.

With F and G the failure indicators of a path and of its white-noise twin, each is mean(F) - c (mean(G) - E[G]), where
the PDE gives E[G]. The coefficient c is 0, 1, or the sample's cov(F, G) / var(G).
"""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from drpdee_cli.compute.arrays import Array, Indices, Mask
from drpdee_cli.reliability import Estimate

FEW = 10
"""With fewer events than this, a sample variance is itself a guess."""

# No event in n trials leaves a probability of up to 3 / n, at 95%. No standard error may claim more than that.
_LEAST_EVENTS = 3 / 1.6448536269514722


@dataclass(frozen=True)
class Pairs:
    """How many of `paths` twins fail, in (thresholds,) arrays: under the load, under white noise, and under both."""

    paths: int
    coloured: Indices
    white: Indices
    both: Indices

    @property
    def disagreements(self) -> Indices:
        """Pairs of which just one fails. They carry all the variance of the simple estimator."""
        return self.coloured + self.white - 2 * self.both

    @property
    def control_varies(self) -> Mask:
        return (self.white > 0) & (self.white < self.paths)

    def moments(self) -> tuple[Array, Array, Array]:
        """var(F), cov(F, G) and var(G)."""
        f, g = self.coloured / self.paths, self.white / self.paths
        return f * (1 - f), self.both / self.paths - f * g, g * (1 - g)

    def coefficients(self) -> dict[str, Array]:
        """The coefficient of each estimator. A control that never varies has no optimum, and gets the simple one."""
        _, covariance, variance = self.moments()
        ones = np.ones(len(variance))
        optimal = np.divide(covariance, variance, out=ones.copy(), where=self.control_varies)
        return {"standard": 0 * ones, "simple": ones, "optimal": optimal}


@dataclass(frozen=True)
class ControlEstimate:
    """One estimator's (thresholds,) results."""

    pf: Annotated[Array, "Probability of failure", "1"]
    stderr: Annotated[Array, "Standard error of pf, from sampling alone", "1"]
    error: Annotated[Array, "stderr plus pde_error plus step_bias, since biases do not average out", "1"]
    pde_error: Annotated[Array, "The part of the PDE's discretisation error that enters pf", "1"]
    step_bias: Annotated[Array, "Size of the bias that the paths' time step leaves in pf", "1"]
    pf_low: Annotated[Array, "Lower end of the 90% interval of pf, widened by both biases", "1"]
    pf_high: Annotated[Array, "Upper end of the 90% interval of pf, widened by both biases", "1"]
    variance: Annotated[Array, "Sample variance of one path's contribution to pf", "1"]


def estimate(
    pairs: Pairs, coefficient: Array, control: Array, control_error: Array, step_bias: Array
) -> ControlEstimate:
    """The estimator with this coefficient, given the control's true mean and its error; all are (thresholds,)."""
    n = pairs.paths
    coloured, covariance, twin = pairs.moments()
    variance = np.maximum(coloured - 2 * coefficient * covariance + coefficient**2 * twin, 0) * n / (n - 1)
    stderr = np.maximum(np.sqrt(variance / n), _LEAST_EVENTS / n)
    pf = np.clip(pairs.coloured / n - coefficient * (pairs.white / n - control), 0, 1)
    counted, mean = Estimate.binomial(pairs.coloured, n), Estimate.normal(pf, stderr)
    sampled = Estimate(pf, *np.where(coefficient == 0, [counted.low, counted.high], [mean.low, mean.high]))
    pde_error = np.abs(coefficient) * control_error
    found = sampled.widened(pde_error + step_bias)
    return ControlEstimate(
        pf, stderr, stderr + pde_error + step_bias, pde_error, step_bias, found.low, found.high, variance
    )


def exact_control(control: Array, control_error: Array) -> ControlEstimate:
    """Under white noise a path is its coloured twin: the samples cancel, and the PDE's answer and error are left."""
    zeros, found = np.zeros(len(control)), Estimate.exact(control).widened(control_error)
    return ControlEstimate(control, zeros, control_error, control_error, zeros, found.low, found.high, zeros)


def variance_exponent(epsilon: Array, variance: Array, events: Indices) -> tuple[float, float] | None:
    """The power of epsilon that a variance follows, and its standard error; None without two sound points.

    A variance that rests on k events has a relative error of 1 / sqrt(k), which weights the fit.
    """
    sound = (events >= FEW) & (variance > 0)
    if sound.sum() < 2:
        return None
    x, y, weight = np.log(epsilon[sound]), np.log(variance[sound]), events[sound]
    x = x - np.average(x, weights=weight)
    spread = (weight * x * x).sum()
    return float((weight * x * y).sum() / spread), float(spread**-0.5)
