"""The control-variate stage: coloured-noise failure probabilities, with the white-noise PDE as control."""

from drpdee_cli.assembly import Problem
from drpdee_cli.assembly.oscillator import build_control_variates, check_treatable
from drpdee_cli.compute.work import Work
from drpdee_cli.results import Tree
from drpdee_cli.store.view import Results

check = check_treatable


def run(problem: Problem, results: Results, work: Work) -> Tree:
    """Each response that the backward equation can treat."""
    method = build_control_variates(problem)
    kept = {response.name for response in method.responses}
    if others := [event.name for event in problem.question.events if event.name not in kept]:
        work.warn(
            f"control-variate leaves out {', '.join(others)}: it treats only thresholds on one displacement, drift or "
            "plastic deformation. Use mcs or simulate for the rest."
        )
    return method.run(work)
