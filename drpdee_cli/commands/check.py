"""Checking a case in full without running it, or any code or command that it names."""

from __future__ import annotations

from dataclasses import asdict
from pathlib import Path
from typing import Any

from drpdee_cli.case.case import Case
from drpdee_cli.pipeline.context import Options
from drpdee_cli.pipeline.costs import estimate
from drpdee_cli.pipeline.registry import stages_asked
from drpdee_cli.pipeline.runner import Runner


def check_case(case: Case, folder: Path, workers: int) -> dict[str, Any]:
    """What the case will do and cost, and how its record was read. Bad input raises `InputError`."""
    runner, stages = Runner(case, folder, Options(workers)), stages_asked(case.sections())
    runner.check(stages)
    problem = runner.problem
    costs = {stage: cost for stage in stages if (cost := estimate(problem, stage, workers))}
    found = {
        "case": case.name,
        "method": problem.method,
        "stages": stages,
        "steps": case.time.steps,
        "responses": [*case.responses, *case.failures],
        "estimate": {stage: asdict(cost) for stage, cost in costs.items()},
        "warnings": list(problem.notes),
    }
    if record := problem.loading.record:
        found["record"] = {"points": record.points, "step": record.step, "unit": record.unit, "peak": record.peak}
    return found
