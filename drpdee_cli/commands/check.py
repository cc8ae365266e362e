"""Checking a case in full without running it, or any code or command that it names."""

from __future__ import annotations

from dataclasses import asdict
from pathlib import Path
from typing import Any

from drpdee_cli.assembly import build_problem
from drpdee_cli.assembly.oscillator import check_treatable
from drpdee_cli.case.case import Case
from drpdee_cli.pipeline.costs import estimate, require_room
from drpdee_cli.pipeline.registry import stages_asked


def check_case(case: Case, folder: Path, workers: int) -> dict[str, Any]:
    """What the case will do and cost, and how its record was read. Bad input raises `InputError`."""
    problem = build_problem(case)
    if problem.outside:
        _ = problem.outside.source  # getting it reads and checks the templates or the samples
    stages = stages_asked(case.sections())
    if "control-variate" in stages:
        check_treatable(problem)
    costs = {stage: cost for stage in stages if (cost := estimate(problem, stage, workers))}
    for stage in costs:
        require_room(problem, stage, workers, folder)
    found = {
        "case": case.name,
        "method": problem.method,
        "stages": stages,
        "steps": problem.steps,
        "responses": [*case.responses, *case.failures],
        "estimate": {stage: asdict(cost) for stage, cost in costs.items()},
        "warnings": list(problem.notes),
    }
    if record := problem.loading.record:
        found["record"] = {"points": record.points, "step": record.step, "unit": record.unit, "peak": record.peak}
    return found
