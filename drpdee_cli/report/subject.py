"""All that the stages know of one response or named failure, gathered for the page."""

from dataclasses import dataclass

import numpy as np

from drpdee_cli.case.gdee import Failure, LimitSection
from drpdee_cli.case.responses import ResponseSection
from drpdee_cli.report.content import with_unit
from drpdee_cli.results import ResponseResult, Tree
from drpdee_cli.store.view import Results

MONTE_CARLO = "Monte Carlo"
_SIDES = {"both": "|y| ≥ b", "upper": "y ≥ b", "lower": "y ≤ −b"}


@dataclass(frozen=True)
class Subject:
    """A response or a named failure.

    Attributes:
        source: The name of the method that gave `answer`.
        answer: From solve, or else from mcs; None before either has run.
        check: From mcs, where `answer` is from solve.
        fit, solution: Its whole groups in identify and solve; empty if there are none.
        influence: The share of its demand's variance from each random variable, where the GDEE has found it.
    """

    name: str
    stated: ResponseSection | Failure
    instants: list[float]
    source: str
    answer: ResponseResult | None
    check: ResponseResult | None
    fit: Tree
    solution: Tree
    influence: dict[str, float]

    @property
    def unit(self) -> str:
        """The unit of its values and thresholds."""
        return self.answer.unit if self.answer else ""

    @property
    def label(self) -> str:
        """What to write on an axis of its values."""
        stated = self.stated
        words = "demand / capacity" if isinstance(stated, Failure) else stated.quantity.replace("-", " ")
        return with_unit(words.replace("drift", "storey drift").capitalize(), self.unit)

    @property
    def density_label(self) -> str:
        """What to write on an axis of its density."""
        return with_unit("Density", self.unit and (f"1/{self.unit}" if self.unit.isalpha() else f"1/({self.unit})"))

    @property
    def density_depth(self) -> float:
        """The share of its peak down to which a density is drawn. Below that, the GDEE's shows single points."""
        return 1e-4 if self.source == "GDEE" else 1e-7

    @property
    def description(self) -> str:
        """What it is, in words."""
        stated = self.stated
        if isinstance(stated, Failure):
            return (" and " if stated.all_of else " or ").join(map(limit_text, stated.limits))
        if stated.quantity == "largest-drift":
            return "the largest drift of any storey"
        if stated.quantity == "state":
            return f"state {stated.dof}"
        place = "storey" if stated.quantity in ("drift", "plastic-deformation") else "mass"
        return f"the {stated.quantity.replace('-', ' ')} of {stated.device or f'{place} {stated.dof}'}"

    def event(self, end: float) -> str:
        """What counts as failure, to follow "the probability that"."""
        if isinstance(self.stated, Failure):
            return f"{self.description}, by {end:g} s"
        when = "at" if self.stated.failure == "at-end" else "at any time up to"
        return f"{_SIDES[self.stated.side]} {when} {end:g} s, where y is {self.description}"


def limit_text(limit: LimitSection) -> str:
    """One limit of a named failure, in words."""
    level = f"{limit.threshold:g}" if isinstance(limit.threshold, int | float) else "its random threshold"
    return f"{limit.response} reaches {level}"


def extrapolated(result: ResponseResult) -> np.ndarray:
    """(thresholds,) Which probabilities lie beyond what the samples support."""
    return np.zeros(len(result.thresholds), bool) if result.extrapolated is None else result.extrapolated.astype(bool)


def method_name(results: Results) -> str:
    """The density evolution method that ran."""
    method = results.values("simulate").get("method") if "simulate" in results else None
    return "GDEE" if (method or results.case.method) == "gdee" else "DR-PDEE"


def subjects(results: Results) -> list[Subject]:
    """The case's responses, then its named failures."""
    trees = [results.read(stage) if stage in results else {} for stage in ("identify", "solve", "mcs")]
    stated: dict[str, ResponseSection | Failure] = {**results.case.responses, **results.case.failures}
    method, found = method_name(results), []
    variables = results.read("simulate").get("names", []) if method == "GDEE" and "identify" in results else []
    for name, section in stated.items():
        fit, solution, count = (_group(tree, name) for tree in trees)
        solved, counted = (ResponseResult.from_tree(tree) if "pf" in tree else None for tree in (solution, count))
        source, answer, check = (method, solved, counted) if solved else (MONTE_CARLO, counted, None)
        influence = dict(zip(map(str, variables), fit.get("influence", []), strict=False))
        instants = results.instants(name)
        found.append(Subject(name, section, instants, source, answer, check, fit, solution, influence))
    return found


def _group(tree: Tree, name: str) -> Tree:
    return tree[name] if isinstance(tree.get(name), dict) else {}
