"""A case made ready to analyse."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from drpdee_cli.assembly.chain import ChainStructure
from drpdee_cli.assembly.linear import Matrices, StateSpace
from drpdee_cli.assembly.loads import Loading
from drpdee_cli.assembly.responses import Response, build_responses, signal_matrix
from drpdee_cli.assembly.step import check_by_halving, check_step, likely_poles
from drpdee_cli.assembly.structure import Signal, Structure
from drpdee_cli.assembly.variables import build_variables
from drpdee_cli.case.case import Case
from drpdee_cli.case.model import ChainModel, LinearModel, MatricesModel, PythonModel
from drpdee_cli.case.outside import OutsideModel
from drpdee_cli.compute.arrays import Array, Indices
from drpdee_cli.compute.lanes import WIDTH
from drpdee_cli.excitation.load import Load
from drpdee_cli.models.analysis import Batch, Histories, analyse
from drpdee_cli.models.system import System
from drpdee_cli.probability.streams import path_keys, side_normals
from drpdee_cli.probability.variables import RandomVariables

if TYPE_CHECKING:
    from drpdee_cli.assembly.outside import Outside


@dataclass(frozen=True, eq=False)
class Problem:
    """A model, its load, its random variables and its responses. `values` below is (paths, variables).

    Attributes:
        signals: What the responses are made of, each once.
        method: "dr-pdee" or "gdee".
        notes: What the user should know, as far as that can be found without running any code of theirs.
        outside: What runs or reads the analyses of an external or samples model.
    """

    case: Case
    structure: Structure
    loading: Loading
    variables: RandomVariables
    responses: tuple[Response, ...]
    signals: tuple[Signal, ...]
    method: str
    notes: tuple[str, ...]
    outside: Outside | None

    def __reduce__(self) -> tuple[Any, ...]:
        """Compiled code cannot be pickled, so another process builds its own."""
        return build_problem, (self.case,)

    @property
    def step(self) -> float:
        """The time step."""
        return self.case.time.step

    @property
    def steps(self) -> int:
        """The number of steps in an analysis."""
        return self.case.time.steps

    @property
    def restartable(self) -> bool:
        """Whether there is a `system`, whose paths can be stopped, cloned and continued."""
        return self.outside is None

    @property
    def symmetric(self) -> bool:
        """Whether each path is as likely as its mirror image. A one-sided failure still tells the two apart."""
        return self.loading.is_symmetric and self.structure.is_odd()

    @cached_property
    def signal_matrix(self) -> Array:
        """(signals, model states) Each signal as a linear combination of the states."""
        return signal_matrix(self.signals, self.structure)

    def prepare(self) -> list[str]:
        """Do the checks that run the model, a user's code included, and return all that there is to warn of."""
        warnings = [*self.notes, *self.structure.prepare()]
        if finer := self.structure.for_half_the_step():
            batch = self.batch("step", range(WIDTH))
            warnings += check_by_halving(replace(self.system(), load=self.load(batch.values)), finer, batch)
        return warnings

    def batch(self, purpose: str, ids: range | Indices) -> Batch:
        """The plain random paths with these indices, among those that are drawn for `purpose`."""
        keys, count = path_keys(self.case.seed, purpose, ids), self.variables.count
        values = self.variables.from_normal(side_normals(keys, "variables", count)) if count else None
        return Batch(np.asarray(ids, np.int64), keys, values)

    def load(self, values: Array | None = None) -> Load:
        """The load of each path, or at the means."""
        if values is None or not self._load_varies:
            return self._mean_load
        return self.loading.load(self.variables, values, self.structure.forces)

    def system(self, values: Array | None = None) -> System:
        """The equations of each path, or at the means."""
        if values is None or not self.variables.count:
            return self._mean_system
        return System(self.structure.model(values), self.load(values), self.signal_matrix)

    def analyse(self, batch: Batch, recorded: Indices, rates: bool = False) -> Histories:
        """Run whole analyses, and record the signals at the rising step numbers `recorded`."""
        if self.outside:
            return self.outside.analyse(batch, recorded, rates, self.load(batch.values), self.signal_matrix)
        return analyse(self.system(batch.values), batch, recorded, rates)

    def known_acceleration(self, signal: int, value: Array, rate: Array) -> Array:
        """The part of a signal's acceleration that is a known function of its own value and rate, at the means.

        Regress the rest and add this back: a barrier's force is then exact, where a smoother would blur it.
        """
        return self.structure.known_acceleration(self.signals[signal], value, rate)

    def linear(self) -> tuple[Array, Array] | None:
        """A and B of dX/dt = A X + B f for the load's forces f, if the model is linear and no number is random."""
        return None if self.variables.count else self.structure.linear()

    @cached_property
    def _load_varies(self) -> bool:
        return any(not name.startswith("model.") for name in self.variables.names)

    @cached_property
    def _mean_load(self) -> Load:
        return self.loading.load(self.variables, None, self.structure.forces)

    @cached_property
    def _mean_system(self) -> System:
        return System(self.structure.model(None), self._mean_load, self.signal_matrix)


def build_problem(case: Case) -> Problem:
    """Read the case's files and check what its schema could not. It compiles nothing and runs no user's code."""
    loading = Loading(case)
    variables = build_variables(case, loading.variables)
    structure = _structure(case, variables)
    loading.check_fit(structure)
    responses, signals = build_responses(case, structure)
    notes = (*loading.notes, *check_step(case, likely_poles(structure), structure.impact_frequency()))
    method, outside = _method(case, loading), _outside(case, variables)
    problem = Problem(case, structure, loading, variables, responses, signals, method, notes, outside)
    problem.load()  # refuses an envelope's table now, and not in the middle of a stage
    return problem


def _structure(case: Case, variables: RandomVariables) -> Structure:
    section = case.model
    if isinstance(section, ChainModel):
        return ChainStructure(case, variables, section)
    if isinstance(section, LinearModel):
        return StateSpace(case, variables)
    if isinstance(section, MatricesModel):
        return Matrices(case, variables)
    if isinstance(section, PythonModel):
        from drpdee_cli.assembly.python import PythonStructure

        return PythonStructure(case, variables, section)
    structure = Structure(case, variables, section.dofs, 2 * section.dofs)
    structure.unit = section.unit
    return structure


def _outside(case: Case, variables: RandomVariables) -> Outside | None:
    if not isinstance(case.model, OutsideModel):
        return None
    from drpdee_cli.assembly.outside import build_outside

    return build_outside(case, variables)


def _method(case: Case, loading: Loading) -> str:
    if case.method == "dr-pdee" and not loading.is_noise:
        raise case.refuse("method", "the DR-PDEE needs white noise, and none drives this load; use gdee")
    return case.method or ("dr-pdee" if loading.is_noise else "gdee")
