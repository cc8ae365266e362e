"""A case as the `Variant` that sensitivity and optimize vary."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import Any

from drpdee_cli.assembly.methods import build_method
from drpdee_cli.assembly.problem import Problem, build_problem
from drpdee_cli.assembly.variables import build_variables
from drpdee_cli.case.case import Case
from drpdee_cli.case.loader import vary
from drpdee_cli.compute.work import Work
from drpdee_cli.methods.method import Method
from drpdee_cli.models.analyser import Analyser
from drpdee_cli.probability.variables import RandomVariables
from drpdee_cli.reliability import Question


class CaseVariant:
    """A `design.variants.Variant`."""

    def __init__(self, case: Case) -> None:
        self.case = case

    @cached_property
    def problem(self) -> Problem:
        """The case, built."""
        return build_problem(self.case)

    @property
    def analyser(self) -> Analyser:
        return self.problem.analyser

    @property
    def question(self) -> Question:
        return self.problem.question

    @cached_property
    def variables(self) -> RandomVariables:
        return build_variables(self.case)

    def varied(self, changes: Mapping[str, Any]) -> CaseVariant:
        """Given coefficients hold for one structure only, and so are left out."""
        dropped = {"optimize": None, "sensitivity": None, "identify.given": None}
        if self.case.identify.estimator == "closed-form":
            dropped["identify.estimator"] = None
        return CaseVariant(vary(self.case, dropped | dict(changes)).running_in(self.case.run_folder))

    def method(self, work: Work, traced: bool = False) -> Method:
        self.problem.prepare(work)
        return build_method(self.problem, traced)
