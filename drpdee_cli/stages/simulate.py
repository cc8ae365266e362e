"""The simulate stage: a few hundred dynamic analyses."""

from drpdee_cli.assembly import Problem
from drpdee_cli.assembly.loops import example_loops
from drpdee_cli.assembly.methods import build_method
from drpdee_cli.assembly.profile import drift_profile
from drpdee_cli.compute.work import Work
from drpdee_cli.results import OVERVIEW, Tree, plain
from drpdee_cli.store.view import Results

check = build_method


def run(problem: Problem, results: Results, work: Work) -> Tree:
    """The method's samples, and what the report shows of the model."""
    method = build_method(problem)
    problem.try_thresholds(work)
    samples = method.simulate(work)
    loops = example_loops(problem.structure, problem.analyser) if samples["model_runs"] else None
    shown = {"loops": loops, "profile": drift_profile(problem, method.outcomes(plain(samples)))}
    return {"method": problem.method, **samples, **shown, OVERVIEW: problem.overview() or None}
