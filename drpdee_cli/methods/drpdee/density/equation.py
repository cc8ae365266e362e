"""The solver seam: the coefficients of a reduced equation, and the density that it starts from."""

from dataclasses import dataclass
from typing import Annotated, Protocol

from drpdee_cli.compute.arrays import Array


@dataclass(frozen=True)
class Start:
    """A mixture of Gaussians with one covariance, at some time. Its variables are (x, v), or v alone."""

    time: float
    centres: Annotated[Array, "Centres of the Gaussians that make up the first density, by Gaussian and variable"]
    weights: Annotated[Array, "Their weights"]
    covariance: Annotated[Array, "Their covariance"]


class Equation(Protocol):
    """dX = V dt and dV = drift dt + sqrt(diffusion) dW. In one dimension the response is V itself."""

    @property
    def start(self) -> Start:
        """The density from which the solution begins."""

    @property
    def breaks(self) -> Array:
        """Rising times between which the coefficients may be taken as constant."""

    def coefficients(self, begin: float, end: float, x: Array, v: Array) -> tuple[Array, Array]:
        """The drift and diffusion over a span between breaks, each broadcastable to (len(v), len(x))."""


class ExactCoefficients(Equation, Protocol):
    """An equation that was found without samples."""

    @property
    def closed(self) -> bool:
        """Whether its variables are Markov, so that it holds for the paths that have yet to fail as well."""

    def early_moments(self, times: Array) -> tuple[Array, Array]:
        """The response's mean and standard deviation, at least at the times before the start."""
