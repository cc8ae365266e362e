"""Spring laws. A new law is a function and an entry of `LAWS` here, and a section in `case/springs.py`.

A law is `force(d, rate, z, energy, p, at) -> (force / k, dz/dt, d energy/dt)` on lanes, for the storey drift d. Its own
numbers are p[at[0]], p[at[1]] ... in the order of its docstring.

A law that remembers turning points has no rates, and is `stepwise`: `force(d, offset, crossing, up, down, p, at) ->
(force / k, crossing)`. Its memory is that of the last step's end: the drift at which it would unload to no force, the
drift at which its force last changed sign, and its furthest drifts on either side.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from drpdee_cli.compute.arrays import Array
from drpdee_cli.compute.jit import inline
from drpdee_cli.compute.lanes import Lanes, Rows, exp, maximum, minimum, power, where
from drpdee_cli.errors import InputError

Result = tuple[Lanes, Lanes, Lanes]
Numbers = Callable[..., Array]
"""`numbers(key, default)` gives a key of the law's section as (storeys or 1, P)."""


@dataclass(frozen=True)
class Law:
    """A spring law with its numbers, each (storeys or 1, P).

    Attributes:
        internal: How many of the states z and energy it has, or if it is `stepwise`, of the four of its memory.
        limit: The bound on |z|, if the integrator must keep one.
    """

    force: Callable[..., Any]
    numbers: tuple[Array, ...] = ()
    internal: int = 0
    limit: Array | None = None
    stepwise: bool = False

    def evaluate(self, d: Array, rate: Array, z: Array, energy: Array) -> Result:
        """`force` on arrays (storeys, P)."""
        found: Result = self.force(d, rate, z, energy, self.numbers, range(len(self.numbers)))
        return found

    def initial_slope(self) -> Array:
        """The tangent stiffness over k at rest, (storeys or 1, P)."""
        if self.stepwise:
            return np.ones((1, 1))
        nudge, zero = np.full((1, 1), 1e-12), np.zeros((1, 1))
        z = nudge * self.evaluate(zero, zero + 1, zero, zero)[1]
        return np.asarray(self.evaluate(nudge, zero, z, zero)[0] / nudge)

    def pushed_to(self, drift: Array) -> tuple[Array, ...]:
        """Its internal states after a slow, steady push from rest to `drift` (storeys, P)."""
        if self.stepwise:
            force, crossing = self.force(drift, *np.zeros((4, *drift.shape)), self.numbers, range(len(self.numbers)))
            return drift - force, crossing, drift.clip(0), (-drift).clip(0)
        z, energy, steps = np.zeros_like(drift), np.zeros_like(drift), 500
        move, limit = drift / steps, np.inf if self.limit is None else self.limit
        for k in range(steps if self.internal and drift.any() else 0):
            _, dz, de = self.evaluate(k * move, move, z, energy)
            _, dz, de = self.evaluate((k + 0.5) * move, move, z + dz / 2, energy + de / 2)
            z, energy = np.clip(z + dz, -limit, limit), energy + de
        return z, energy


@inline
def linear(d: Lanes, rate: Lanes, z: Lanes, energy: Lanes, p: Rows, at: Any) -> Result:
    """k d."""
    return d, z, energy


@inline
def cubic(d: Lanes, rate: Lanes, z: Lanes, energy: Lanes, p: Rows, at: Any) -> Result:
    """k (d + alpha d^3). Numbers: alpha."""
    return d + p[at[0]] * d * d * d, z, energy


@inline
def bilinear(d: Lanes, rate: Lanes, z: Lanes, energy: Lanes, p: Rows, at: Any) -> Result:
    """k (a d + (1 - a) z); `Law.limit` keeps |z| within the yield drift. Numbers: hardening a."""
    return z + p[at[0]] * (d - z), rate, energy


@inline
def bouc_wen(d: Lanes, rate: Lanes, z: Lanes, energy: Lanes, p: Rows, at: Any) -> Result:
    """Degrading Bouc-Wen law with A = n = 1. Numbers: alpha, beta, gamma, strength, stiffness."""
    nu, eta = 1.0 + p[at[3]] * energy, 1.0 + p[at[4]] * energy
    flow = rate - nu * (p[at[1]] * abs(rate) * z + p[at[2]] * rate * abs(z))
    return z + p[at[0]] * (d - z), flow / eta, z * rate


@inline
def pinched_bouc_wen(d: Lanes, rate: Lanes, z: Lanes, energy: Lanes, p: Rows, at: Any) -> Result:
    """Degrading, pinching Bouc-Wen law with A = n = 1 (Baber and Noori).

    Numbers: those of `bouc_wen`, then zeta, p, q z_u before any degradation, psi, d_psi, lambda.
    """
    nu, eta = 1.0 + p[at[3]] * energy, 1.0 + p[at[4]] * energy
    slip = p[at[5]] * (1.0 - exp(-p[at[6]] * energy))
    spread = nu * (p[at[8]] + p[at[9]] * energy) * (p[at[10]] + slip)
    # Division is the slowest instruction here, so one serves for both denominators.
    inverse = 1.0 / (spread * eta)
    distance = (nu * where(rate >= 0.0, z, -z) - p[at[7]]) * eta * inverse
    pinch = 1.0 - slip * exp(-distance * distance)
    flow = rate - nu * (p[at[1]] * abs(rate) * z + p[at[2]] * rate * abs(z))
    return z + p[at[0]] * (d - z), pinch * flow * spread * inverse, z * rate


@inline
def general_bouc_wen(d: Lanes, rate: Lanes, z: Lanes, energy: Lanes, p: Rows, at: Any) -> Result:
    """The same with any A and n, at the cost of two powers. Numbers: those of `pinched_bouc_wen`, then A, n."""
    nu, eta, n = 1.0 + p[at[3]] * energy, 1.0 + p[at[4]] * energy, p[at[12]]
    slip = p[at[5]] * (1.0 - exp(-p[at[6]] * energy))
    spread = (p[at[8]] + p[at[9]] * energy) * (p[at[10]] + slip)
    distance = (where(rate >= 0.0, z, -z) - p[at[7]] * power(nu, -1.0 / n)) / spread
    pinch = 1.0 - slip * exp(-distance * distance)
    along = where(z >= 0.0, abs(rate), -abs(rate))
    flow = p[at[11]] * rate - nu * power(abs(z), n) * (p[at[1]] * along + p[at[2]] * rate)
    return z + p[at[0]] * (d - z), pinch * flow / eta, z * rate


@inline
def _backbone(reach: Lanes, p: Rows, at: Any) -> Lanes:
    rising = p[at[0]] + p[at[1]] * (minimum(reach, p[at[2]]) - p[at[0]])
    return maximum(rising - p[at[3]] * maximum(reach - p[at[2]], 0.0), p[at[4]] * p[at[0]])


@inline
def peak_oriented(d: Lanes, offset: Lanes, crossing: Lanes, up: Lanes, down: Lanes, p: Rows, at: Any) -> Any:
    """Clough's law as Mahin and Bertero mended it, on Ibarra's backbone with no cyclic deterioration.

    It is elastic up to the line from where its force last changed sign to its furthest point on that side.
    Numbers: yield, hardening, cap, softening, residual.
    """
    ahead = d >= offset
    sign = where(ahead, 1.0, -1.0)
    origin, reach = minimum(sign * crossing, sign * offset), sign * d
    furthest = maximum(maximum(where(ahead, up, down), p[at[0]]), reach)
    line = _backbone(furthest, p, at) * (reach - origin) / maximum(furthest - origin, 1e-300)
    return sign * minimum(abs(d - offset), line), sign * origin


@inline
def self_centring(d: Lanes, offset: Lanes, crossing: Lanes, up: Lanes, down: Lanes, p: Rows, at: Any) -> Any:
    """Elastic between the two bilinear edges of a flag. Numbers: yield, hardening, the drift at which it closes."""
    outer, inner = maximum(minimum(d, p[at[0]]), -p[at[0]]), maximum(minimum(d, p[at[2]]), -p[at[2]])
    outer, inner = outer + p[at[1]] * (d - outer), inner + p[at[1]] * (d - inner)
    return maximum(minimum(d - offset, maximum(outer, inner)), minimum(outer, inner)), crossing


def _peak_oriented(numbers: Numbers) -> Law:
    # A cap that is drawn below the yield drift is at that drift.
    falling = np.maximum(numbers("cap", np.inf), numbers("yield")), numbers("softening", 0), numbers("residual")
    return Law(peak_oriented, (numbers("yield"), numbers("hardening"), *falling), internal=4, stepwise=True)


def _self_centring(numbers: Numbers) -> Law:
    closing = numbers("yield") * (1 - numbers("dissipation"))
    return Law(self_centring, (numbers("yield"), numbers("hardening"), closing), internal=1, stepwise=True)


def _cheapest_bouc_wen(numbers: Numbers) -> Law:
    a, n, beta, gamma = numbers("A"), numbers("n"), numbers("beta"), numbers("gamma")
    if (beta + gamma <= 0).any():
        raise InputError(
            f"model.spring.gamma: a draw has beta + gamma = {(beta + gamma).min():.4g}, which is not physical, since "
            "such a spring never yields. Use a smaller spread, or positive distributions for both."
        )
    plain = (numbers("alpha"), beta, gamma, numbers("degradation.strength", 0), numbers("degradation.stiffness", 0))
    zeta, centre = numbers("pinching.zeta", 0), numbers("pinching.q", 0) * (a / (beta + gamma)) ** (1 / n)
    widths = numbers("pinching.psi", 1), numbers("pinching.d-psi", 0), numbers("pinching.lambda", 1)
    pinched = (*plain, zeta, numbers("pinching.p", 0), centre, *widths)
    if (a != 1).any() or (n != 1).any():
        return Law(general_bouc_wen, (*pinched, a, n), internal=2)
    return Law(pinched_bouc_wen, pinched, internal=2) if zeta.any() else Law(bouc_wen, plain, internal=2)


LAWS: dict[str, Callable[[Numbers], Law]] = {
    "linear": lambda numbers: Law(linear),
    "cubic": lambda numbers: Law(cubic, (numbers("alpha"),)),
    "bilinear": lambda numbers: Law(bilinear, (numbers("hardening"),), internal=1, limit=numbers("yield")),
    "bouc-wen": _cheapest_bouc_wen,
    "peak-oriented": _peak_oriented,
    "self-centring": _self_centring,
}
