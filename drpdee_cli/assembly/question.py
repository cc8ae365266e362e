"""The case's responses and failures, as a `Question` about some signals."""

from dataclasses import replace

import numpy as np

from drpdee_cli.assembly.quantities import LARGEST, QUANTITIES
from drpdee_cli.assembly.structure import Structure
from drpdee_cli.case.case import Case
from drpdee_cli.case.random import Distribution
from drpdee_cli.models.analyser import Signal
from drpdee_cli.probability.marginals import Marginal, marginal
from drpdee_cli.reliability import Event, Question, Response


def build_question(case: Case, structure: Structure) -> tuple[Question, tuple[Signal, ...]]:
    """The question, and the distinct signals that its responses are made of."""
    indices: dict[Signal, int] = {}
    responses = {name: _response(case, name, structure, indices) for name in case.responses}
    failures = []
    for name, failure in case.failures.items():
        limits = [replace(responses[one.response].limit, capacity=_capacity(one.threshold)) for one in failure.limits]
        failures.append(Event(name, tuple(limits), np.ones(1), all_of=bool(failure.all_of)))
    return Question(tuple(responses.values()), tuple(failures)), tuple(indices)


def _response(case: Case, name: str, structure: Structure, indices: dict[Signal, int]) -> Response:
    stated = case.responses[name]
    count = structure.size if stated.quantity == "state" else structure.dofs
    if (stated.dof or 0) > count:
        raise case.refuse(f"responses.{name}.dof", f"the model has no number {stated.dof}; count from 1 to {count}")
    quantity = stated.quantity.removeprefix(LARGEST)
    single = quantity == stated.quantity
    places = [stated.device or stated.dof or 1] if single else range(1, structure.dofs + 1)
    signals = tuple(indices.setdefault(Signal(quantity, place), len(indices)) for place in places)
    unit = structure.unit and QUANTITIES[quantity].unit.format(structure.unit) if stated.unit is None else stated.unit
    thresholds, instants = np.array(stated.thresholds, float), tuple(stated.instants or [case.time.duration])
    at_end = stated.failure == "at-end"
    return Response(name, stated.quantity, unit, signals, thresholds, stated.side, at_end, instants, single)


def _capacity(stated: float | Distribution) -> Marginal:
    if isinstance(stated, Distribution):
        return marginal(stated.distribution, stated.entries()[0])
    return Marginal.constant(stated)
