"""The mcs stage: Monte Carlo, as a check."""

from drpdee_cli.assembly import Problem
from drpdee_cli.compute.work import Work
from drpdee_cli.methods.monte_carlo import MonteCarlo
from drpdee_cli.results import Tree
from drpdee_cli.store.view import Results


def check(problem: Problem) -> MonteCarlo:
    """The case's Monte Carlo, if it can be run."""
    if problem.analyser.can_be_steered and not problem.analyser.runs_on_demand:
        raise problem.case.refuse("mcs", "these samples were steered, so they are no plain ones; remove this section")
    split = problem.case.mcs.method == "splitting"
    method = MonteCarlo(problem.analyser, problem.question, problem.paths("mcs"), split)
    method.check()
    return method


def run(problem: Problem, results: Results, work: Work) -> Tree:
    """Densities, moments and failure probabilities of every response and event."""
    return check(problem).run(work)
