"""`model.type: chain`."""

from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from drpdee_cli.assembly.devices import attach_devices, moving_devices
from drpdee_cli.assembly.draw import Draw
from drpdee_cli.assembly.structure import Place, Structure, is_zero, rayleigh_factors
from drpdee_cli.case.case import Case
from drpdee_cli.case.model import ChainModel
from drpdee_cli.compute.arrays import Array
from drpdee_cli.models import links
from drpdee_cli.models.analyser import Signal
from drpdee_cli.models.chain import Chain
from drpdee_cli.models.modes import Poles, chain_frequencies, structure_poles
from drpdee_cli.models.springs import LAWS
from drpdee_cli.models.system import Model
from drpdee_cli.probability.variables import RandomVariables


class ChainStructure(Structure):
    """A chain with its barriers and devices."""

    section: ChainModel

    def __init__(self, case: Case, variables: RandomVariables, section: ChainModel) -> None:
        super().__init__(case, variables, section.dofs, 0)
        self.mean = self.chain(None)
        self.size = self.mean.size

    def chain(self, values: Array | None, step: float | None = None) -> Chain:
        """The chain's numbers for `values` (paths, variables), or at the means."""
        draw, n = self.draw(values), self.dofs
        mass, stiffness = draw.each("mass", n), draw.each("stiffness", n)
        on_mass, on_stiffness = rayleigh_factors(draw.within("damping"), n, partial(chain_frequencies, mass, stiffness))
        bare = Chain(
            mass=mass,
            stiffness=stiffness,
            dashpot=on_stiffness * stiffness,
            drag=draw.each("damping.dashpots", n, 0.0) / mass,
            law=LAWS[self.section.spring.law](draw.within("spring")),
            force=list(range(n)) if self.forces > 1 else [0] * n,
            gain=self.pattern(values) / mass if self.case.excitation.applied == "forces" else -np.ones((n, 1)),
            start=(draw.each("initial.displacement", n), draw.each("initial.velocity", n)),
            links=tuple(_barrier(draw.within("barriers", i)) for i in range(len(self.section.barriers))),
        )
        shaken, step = self.case.excitation.applied == "base", step or self.case.time.step
        chain = attach_devices(bare, draw.within("devices"), lambda: self._reference, shaken, step)
        if chain.base == links.GROUND:
            return replace(chain, drag=chain.drag + on_mass)
        # Damping in proportion to mass must not brake the whole building as it slides on its bearings.
        dashpots = (links.spring(chain.base, i, 0.0, on_mass * mass[i]) for i in range(n) if on_mass.any())
        return replace(chain, links=(*chain.links, *dashpots))

    @cached_property
    def _reference(self) -> tuple[Array, Array]:
        """The total mass and first frequency of the bare structure at its means, for which devices are designed."""
        draw = self.draw(None)
        mass = draw.each("mass", self.dofs)
        return mass.sum(axis=0), chain_frequencies(mass, draw.each("stiffness", self.dofs), [1])[0]

    def model(self, values: Array | None) -> Model:
        return (self.mean if values is None else self.chain(values)).model()

    def is_odd(self) -> bool:
        """True of an odd law that starts at rest between barriers on both sides."""
        model = self.section
        at_rest = is_zero(model.initial.displacement) and is_zero(model.initial.velocity)
        return at_rest and model.spring.odd and all(barrier.side == "both" for barrier in model.barriers)

    def poles(self, values: Array | None) -> Poles:
        """The eigenvalues before anything yields."""
        chain = self.mean if values is None else self.chain(values)
        stiffness, damping = chain.linearised()
        return structure_poles(np.diag(chain.mass[:, 0]), damping[0], stiffness[0])

    def impact_frequency(self) -> float:
        """The circular frequency of an impact on the hardest barrier, in the motion of the first mode."""
        chain = self.mean
        each = (link.impact_frequency(chain.mass[link.upper, 0], self._reference[1][0]) for link in chain.links)
        return max(each, default=0.0)

    @property
    def is_timed(self) -> bool:
        return True

    def for_half_the_step(self) -> Model | None:
        """With a power-law damper, the chain at its means in which that may be twice as stiff."""
        if any(link.kind == links.DAMPER for link in self.mean.links):
            return self.chain(None, self.case.time.step / 2).model()
        return None

    @property
    def is_linear(self) -> bool:
        return self.section.spring.law == "linear" and all(link.kind == links.SPRING for link in self.mean.links)

    def linear(self) -> tuple[Array, Array] | None:
        """A and B, where the springs and everything attached are linear."""
        chain = self.mean
        if not self.is_linear:
            return None
        x, v = np.array([chain.rows(i) for i in range(len(chain.mass))]).T
        matrix, gain = np.zeros((self.size, self.size)), np.zeros((self.size, self.forces))
        matrix[x, v], gain[v, chain.force] = 1.0, chain.gain[:, 0]
        for columns, coefficients in zip((x, v), chain.linearised(), strict=True):
            matrix[np.ix_(v, columns)] = -coefficients[0] / chain.mass
        return matrix, gain

    def participation(self) -> Array:
        """That of the floors."""
        return np.asarray(self.mean.gain[: self.dofs, 0])

    def known_acceleration(self, signal: Signal, value: Array, rate: Array) -> Array:
        """The pull of whatever has no memory and joins the two ends of a displacement or a drift."""
        if signal.quantity not in ("displacement", "drift"):
            return super().known_acceleration(signal, value, rate)
        lower, upper = self.ends(signal.place)
        return self.mean.known_acceleration(lower if signal.quantity == "drift" else links.GROUND, upper, value, rate)

    def ends(self, place: Place) -> tuple[int, int]:
        """A device's ends, or a storey's, of which the lowest may stand on an isolator."""
        if isinstance(place, str):
            return moving_devices(self.section.devices, self.dofs)[place]
        return self.mean.below(place - 1), place - 1

    def rows(self, mass: int) -> tuple[int, int]:
        """The devices' states follow the springs' internal ones."""
        return self.mean.rows(mass)


def _barrier(draw: Draw) -> links.Link:
    numbers = draw.one("stiffness"), draw.one("gap"), draw.one("exponent")
    return links.barrier(draw.section.dof - 1, *numbers, draw.section.side)
