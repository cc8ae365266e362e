"""The simulate stage: a few hundred dynamic analyses."""

from drpdee_cli.assembly import Problem
from drpdee_cli.assembly.loops import example_loops
from drpdee_cli.assembly.methods import build_method
from drpdee_cli.compute.work import Work
from drpdee_cli.results import Tree
from drpdee_cli.store.view import Results

check = build_method


def run(problem: Problem, results: Results, work: Work) -> Tree:
    """The method's samples, and one path's hysteresis loops for the report."""
    samples = build_method(problem).simulate(work)
    loops = example_loops(problem.structure, problem.analyser) if samples["model_runs"] else None
    return {"method": problem.method, **samples, "loops": loops}
