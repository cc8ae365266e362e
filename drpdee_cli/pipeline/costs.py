"""What a stage will cost, reckoned from the size of the case without running it, and whether there is room for it."""

from dataclasses import dataclass
from pathlib import Path

from drpdee_cli.assembly import Problem
from drpdee_cli.case.limits import size_text
from drpdee_cli.execution.room import free_disk, memory_limit
from drpdee_cli.results import RESULT_INTERVALS

# All rounded from runs of the examples on one x86 core.
_PROCESS_BYTES = 200e6
_SAMPLED_TIMES = 200
_START_SECONDS = 2.0
_SAMPLING_OVERHEAD = 3
_FIT_SECONDS = 0.05
_SOLVE_SECONDS = 0.08
_PDE_SECONDS = 5.0


@dataclass(frozen=True)
class Cost:
    """Wall time in seconds (None if it depends on an outside program), and peak memory and disk in bytes."""

    seconds: float | None
    memory: float
    disk: float


def estimate(problem: Problem, stage: str, workers: int) -> Cost | None:
    """The stage's cost, or None for one whose work depends on what it finds."""
    case, analyser, responses = problem.case, problem.analyser, problem.question.responses
    times = RESULT_INTERVALS + len(problem.question.instants)
    equations = sum(len(response.thresholds) + response.has_density for response in responses)
    samples = 4 * 6 * _SAMPLED_TIMES * len(analyser.signals) * case.simulate.paths
    tallies = 1e6 * len(responses)
    chunks = workers * (analyser.chunk(times) * analyser.path_bytes(times) + 2 * tallies)
    work: dict[str, tuple[float | None, float, float]] = {
        "simulate": (_analysis_seconds(problem, _SAMPLING_OVERHEAD * case.simulate.paths), 3 * samples, samples),
        "identify": (_FIT_SECONDS * equations * case.simulate.paths / 800, 4 * samples, 2e5 * equations),
        "solve": (_SOLVE_SECONDS * equations * case.solve.refinement**3, 3e6 * equations, tallies),
        "mcs": (_analysis_seconds(problem, case.mcs.paths), chunks + 20 * tallies, 2 * tallies),
        "control-variate": (_control_variate_seconds(problem), chunks + 2e8 * workers, tallies),
    }
    if stage not in work:
        return None
    seconds, memory, disk = work[stage]
    return Cost(None if seconds is None else _START_SECONDS + seconds / workers, _PROCESS_BYTES + memory, disk)


def require_room(problem: Problem, stage: str, workers: int, folder: Path) -> None:
    """Refuse a stage that cannot fit in this job's memory or on its disk."""
    if (cost := estimate(problem, stage, workers)) is None:
        return
    sampled = stage in ("simulate", "identify")
    key, remedy = (
        ("simulate.paths", "use fewer paths or responses") if sampled else ("responses", "use fewer --workers")
    )
    if stage == "solve":
        count = sum(len(response.thresholds) for response in problem.question.responses)
        remedy = f"each of the {count:,} thresholds has an equation of its own, so use fewer"
    for need, limit, what in (
        (cost.memory, memory_limit(), "memory"),
        (cost.disk, free_disk(folder), f"disk in {folder}"),
    ):
        if need > limit:
            cause = f"{stage} needs about {size_text(need)} of {what}, and there is {size_text(limit)}"
            raise problem.case.refuse(key, f"{cause}; {remedy}, or run where there is more")


def _analysis_seconds(problem: Problem, paths: int) -> float | None:
    each = problem.analyser.seconds_per_path
    return None if each is None else paths * each


def _control_variate_seconds(problem: Problem) -> float:
    section = problem.case.control_variate
    return _PDE_SECONDS + (2 + len(section.sweep)) * (_analysis_seconds(problem, section.paths) or 0)
