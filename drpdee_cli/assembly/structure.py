"""What a problem needs to know of its model, whatever kind that is."""

from collections.abc import Callable
from typing import Any

import numpy as np

from drpdee_cli.assembly.draw import Draw
from drpdee_cli.case.case import Case
from drpdee_cli.case.random import distributions_in, length_of, means_of
from drpdee_cli.compute.arrays import Array
from drpdee_cli.errors import InputError
from drpdee_cli.models.analyser import Floors, Signal
from drpdee_cli.models.links import GROUND
from drpdee_cli.models.modes import Poles, rayleigh
from drpdee_cli.models.system import Model
from drpdee_cli.probability.variables import RandomVariables

Place = int | str
"""A dof, from 1, or the name of a device."""


class Structure:
    """A model as a case states it. As it stands here, it is a structure whose state begins with x and then v.

    Attributes:
        dofs, size, forces: The numbers of degrees of freedom, of states, and of independent forces.
    """

    unit = "m"

    def __init__(self, case: Case, variables: RandomVariables, dofs: int, size: int) -> None:
        self.case, self.variables, self.dofs, self.size = case, variables, dofs, size
        self.section: Any = case.model
        self.forces = dofs if case.excitation.applied == "forces" and case.excitation.pattern is None else 1

    def model(self, values: Array | None) -> Model:
        """The compiled equations for `values` (paths, variables), or at the means."""
        raise InputError(f"model.type: the equations of a model of type {self.section.type} are not known")

    def is_odd(self) -> bool:
        """Whether reversing the load reverses every state."""
        return bool(self.section.symmetric)

    def poles(self, values: Array | None) -> Poles:
        """The eigenvalues of the equations at rest, for one path; none if they are not known."""
        return np.zeros(0, complex)

    def impact_frequency(self) -> float:
        """The circular frequency of a typical impact on the hardest barrier, or zero."""
        return 0.0

    @property
    def is_timed(self) -> bool:
        """Whether the analyser's `seconds_per_path` has been measured for such equations."""
        return False

    def for_half_the_step(self) -> Model | None:
        """The model at its means for half the time step, where only a trial of that can judge the step."""
        return None

    @property
    def is_linear(self) -> bool:
        """Whether the equations are known to be linear."""
        return False

    def linear(self) -> tuple[Array, Array] | None:
        """A and B at the means, if the equations are dX/dt = A X + B f."""
        return None

    def participation(self) -> Array | None:
        """(dofs,) Each one's acceleration per unit of its load, at the means; None if the dofs are no masses."""
        return None

    def floors(self, participation: Array | None) -> Floors | None:
        """The dofs as floors, if their `participation` is known."""
        if participation is None:
            return None
        rows = [pick(dof) for pick in (self.displacement, self.velocity) for dof in range(self.dofs)]
        return Floors(np.array(rows), np.broadcast_to(participation, self.dofs).astype(float))

    def known_acceleration(self, signal: Signal, value: Array, rate: Array) -> Array:
        """The part of a signal's acceleration that its own value and rate decide, at the means."""
        return np.zeros(np.broadcast(value, rate).shape)

    def prepare(self) -> list[str]:
        """Do the checks that run the user's code, and return what the user should be told."""
        return []

    def ends(self, place: Place) -> tuple[int, int]:
        """The mass that carries the one at this place, which may be the `GROUND`, and that mass itself; from 0."""
        return int(place) - 2 if int(place) > 1 else GROUND, int(place) - 1

    def rows(self, mass: int) -> tuple[int, int]:
        """The states that hold a mass's displacement and velocity."""
        return mass, self.dofs + mass

    def state(self, row: int) -> Array:
        """(states,) The factors that pick out one state."""
        return np.eye(1, self.size, row)[0]

    def displacement(self, mass: int) -> Array:
        """(states,) The factors that give a mass's displacement relative to the ground."""
        return np.zeros(self.size) if mass == GROUND else self.state(self.rows(mass)[0])

    def velocity(self, mass: int) -> Array:
        """(states,) The same for its velocity."""
        return np.zeros(self.size) if mass == GROUND else self.state(self.rows(mass)[1])

    def draw(self, values: Array | None) -> Draw:
        """The model's numbers."""
        return Draw(self.section, "model", self.variables, values)

    def pattern(self, values: Array | None) -> Array:
        """The share (dofs, P) of its force that acts on each dof, where the load is applied as forces."""
        self.require_length("excitation.pattern", self.case.excitation.pattern, self.dofs)
        return Draw(self.case.excitation, "excitation", self.variables, values).each("pattern", self.dofs, 1.0)

    def require_length(self, key: str, stated: Any, count: int) -> None:
        """Refuse a list whose length the schema could not check."""
        if (length := length_of(stated)) not in (None, count):
            raise self.case.refuse(key, f"there are {length} values where {count} are needed; give {count}, or one")


def is_zero(stated: Any) -> bool:
    """Whether a number, list or distribution is zero on every path."""
    return not any(distributions_in(stated, "")) and not any(means_of(stated))


def rayleigh_factors(damping: Draw, dofs: int, frequencies: Callable[[list[int]], Array]) -> tuple[Array, Array]:
    """The factors (P,) on mass and on stiffness. `frequencies(modes)` gives each path's own, (modes, P)."""
    if damping.section.ratio is None:
        return damping.one("mass", 0.0), damping.one("stiffness", 0.0)
    chosen = frequencies([min(mode, dofs) for mode in damping.section.modes or (1, 2)])
    return rayleigh(damping.one("ratio"), chosen[0], chosen[-1])
