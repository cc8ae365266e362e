"""The case's responses, as signals of the model's state."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from drpdee_cli.assembly.structure import Signal, Structure
from drpdee_cli.case.case import Case
from drpdee_cli.case.responses import ResponseSection
from drpdee_cli.compute.arrays import Array
from drpdee_cli.models.analysis import Histories


@dataclass(frozen=True)
class Response:
    """A quantity to watch.

    Attributes:
        signals: Indices of its signals: one, or each storey's drift for `largest-drift`.
        thresholds: Rising; there may be none.
        instants: Rising times; at least one.
    """

    name: str
    quantity: str
    unit: str
    signals: tuple[int, ...]
    thresholds: Array
    side: str
    failure: str
    instants: tuple[float, ...]

    @property
    def has_density(self) -> bool:
        """Whether it is one signal, with a density and moments."""
        return self.quantity != "largest-drift"

    def demands(self, histories: Histories) -> Array:
        """What is held against a threshold, for each of its signals: (times, its signals, paths)."""
        # A slice copies nothing; for a one-dof model the copies would cost more than the rest of the tally.
        at_end, first = self.failure == "at-end", self.signals[0]
        own = slice(first, first + 1) if len(self.signals) == 1 else list(self.signals)
        high = (histories.value if at_end else histories.high)[:, own]
        low = (histories.value if at_end else histories.low)[:, own]
        if self.side == "upper":
            return high
        reach = -low
        return np.maximum(high, reach, out=reach) if self.side == "both" else reach

    def demand(self, histories: Histories) -> Array:
        """(times, paths) A path has failed at a time where this reaches the threshold."""
        return np.asarray(self.demands(histories).max(axis=1))


def build_responses(case: Case, structure: Structure) -> tuple[tuple[Response, ...], tuple[Signal, ...]]:
    """The responses in the case's order, and the distinct signals that they are made of."""
    indices: dict[Signal, int] = {}
    responses = []
    for name, stated in case.responses.items():
        count = structure.size if stated.quantity == "state" else structure.dofs
        if (stated.dof or 0) > count:
            raise case.refuse(f"responses.{name}.dof", f"the model has no number {stated.dof}; count from 1 to {count}")
        own = tuple(indices.setdefault(signal, len(indices)) for signal in _signals(stated, structure.dofs))
        unit = _unit(stated.quantity, structure.unit) if stated.unit is None else stated.unit
        thresholds, instants = np.array(stated.thresholds, float), tuple(stated.instants or [case.time.duration])
        responses.append(Response(name, stated.quantity, unit, own, thresholds, stated.side, stated.failure, instants))
    return tuple(responses), tuple(indices)


def signal_matrix(signals: tuple[Signal, ...], structure: Structure) -> Array:
    """(signals, states) Each signal as a linear combination of the model's states."""
    matrix = np.zeros((len(signals), structure.size))
    for row, signal in zip(matrix, signals, strict=True):
        for column, factor in structure.terms(signal).items():
            row[column] = factor
    return matrix


def _signals(stated: ResponseSection, dofs: int) -> list[Signal]:
    if stated.quantity == "largest-drift":
        return [Signal("drift", storey) for storey in range(1, dofs + 1)]
    return [Signal(stated.quantity, stated.device or stated.dof or 1)]


def _unit(quantity: str, length: str) -> str:
    if quantity == "state" or not length:
        return ""
    return f"{length}/s" if quantity == "velocity" else length
