"""Every quantity that a response may be, each defined once."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from drpdee_cli.assembly.structure import Place, Structure
from drpdee_cli.compute.arrays import Array
from drpdee_cli.models.analyser import Signal


@dataclass(frozen=True)
class Quantity:
    """`row` gives its factors on the states (states,). In its `unit`, {} stands for the unit of length."""

    row: Callable[[Structure, Place], Array]
    unit: str = "{}"


def _storey_drift(structure: Structure, place: Place) -> Array:
    lower, upper = structure.ends(place)
    return structure.displacement(upper) - structure.displacement(lower)


QUANTITIES = {
    "displacement": Quantity(lambda structure, place: structure.displacement(structure.ends(place)[1])),
    "velocity": Quantity(lambda structure, place: structure.velocity(structure.ends(place)[1]), "{}/s"),
    "drift": Quantity(_storey_drift),
    "plastic-deformation": Quantity(
        lambda structure, place: _storey_drift(structure, place) - structure.state(2 * structure.dofs + int(place) - 1)
    ),
    "state": Quantity(lambda structure, place: structure.state(int(place) - 1), ""),
}
LARGEST = "largest-"
"""Before a quantity's name, this makes it the largest absolute value in any storey."""


def signal_matrix(signals: tuple[Signal, ...], structure: Structure) -> Array:
    """(signals, states) Each signal as a linear combination of the model's states."""
    return np.array([QUANTITIES[signal.quantity].row(structure, signal.place) for signal in signals])
