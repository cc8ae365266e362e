"""The identify stage: the coefficients of each response's equation."""

from drpdee_cli.assembly import Problem
from drpdee_cli.assembly.methods import build_method
from drpdee_cli.compute.work import Work
from drpdee_cli.results import Tree
from drpdee_cli.store.view import Results

check = build_method


def run(problem: Problem, results: Results, work: Work) -> Tree:
    """From simulate's samples."""
    return {"method": problem.method} | build_method(problem).identify(results.read("simulate"), work)
