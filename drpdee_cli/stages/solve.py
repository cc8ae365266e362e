"""The solve stage: densities, moments and failure probabilities."""

from drpdee_cli.assembly import Problem
from drpdee_cli.assembly.methods import build_method
from drpdee_cli.compute.work import Work
from drpdee_cli.results import Tree
from drpdee_cli.store.view import Results

check = build_method


def run(problem: Problem, results: Results, work: Work) -> Tree:
    """From identify's coefficients, and simulate's counts."""
    return build_method(problem).solve(results.read("simulate"), results.read("identify"), work)
