"""What a stage will cost, reckoned from the size of the case without running it, and whether there is room for it."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from drpdee_cli.assembly import Problem
from drpdee_cli.assembly.accuracy import asked_accuracy, first_round
from drpdee_cli.assembly.methods import build_method
from drpdee_cli.case.case import Case
from drpdee_cli.case.limits import COUNTED_THRESHOLDS, SOLVED_THRESHOLDS, size_text
from drpdee_cli.execution.room import free_disk, memory_limit
from drpdee_cli.results import RESULT_INTERVALS

# All rounded from runs of the examples on one x86 core.
_PROCESS_BYTES = 200e6
_SAMPLED_TIMES = 200
_START_SECONDS = 0.25  # to load compiled code and write the result
_COUNTING_SECONDS = 2.5e-8  # for a path, a signal and a recorded time
_SPLITTING_WORK, _SEGMENT_SECONDS = 4.0, 2.2e-6  # times the bare analyses, and for a path and a segment besides


@dataclass(frozen=True)
class Cost:
    """Wall time in seconds (None if it cannot be told within a factor 3), and peak memory and disk in bytes."""

    seconds: float | None
    memory: float
    disk: float


def estimate(problem: Problem, stage: str, workers: int) -> Cost | None:
    """The stage's cost, or None for one whose work depends on what it finds."""
    case, analyser, responses = problem.case, problem.analyser, problem.question.responses
    times = RESULT_INTERVALS + len(problem.question.instants)
    equations = sum(len(response.thresholds) + response.has_density for response in responses)
    paths = first_round(problem, accuracy) if (accuracy := asked_accuracy(problem)) else case.simulate.paths
    samples = 4 * 6 * _SAMPLED_TIMES * len(analyser.signals) * paths
    tallies = 1e6 * len(responses)
    chunks = workers * (analyser.chunk(times) * analyser.path_bytes(times) + 2 * tallies)
    room = {
        "simulate": (3 * samples, samples),
        "identify": (4 * samples, 2e5 * equations),
        "solve": (3e6 * equations, tallies),
        "mcs": (chunks + 20 * tallies, 2 * tallies),
        "control-variate": (chunks + 2e8 * workers, tallies),
    }
    if stage not in room:
        return None
    return Cost(_seconds(problem, stage, workers), _PROCESS_BYTES + room[stage][0], room[stage][1])


def _seconds(problem: Problem, stage: str, workers: int) -> float | None:
    """Only a fixed number of the product's own analyses can be timed beforehand.

    Fits, grids and rounds follow what the samples show, and the user's own equations or solver may take any time.
    """
    case, analyser, each = problem.case, problem.analyser, problem.analyser.seconds_per_path
    if not (each and problem.structure.is_timed) or analyser.variables.count or case.cluster:
        return None
    if stage == "mcs" and case.mcs.method == "plain":
        counting = _COUNTING_SECONDS * RESULT_INTERVALS * len(analyser.signals)
        return _START_SECONDS + case.mcs.paths * (each + counting) / workers
    if stage != "simulate" or asked_accuracy(problem) or getattr(build_method(problem), "scheme", "") != "splitting":
        return None
    from drpdee_cli.sampling import splitting

    slowest = np.abs(problem.structure.poles(None)).min()
    each = _SPLITTING_WORK * each + _SEGMENT_SECONDS * splitting.likely_segments(
        slowest * case.time.duration / (2 * np.pi)
    )
    return _START_SECONDS + case.simulate.paths * each / min(workers, splitting.populations_for(case.simulate.paths))


def require_few_thresholds(case: Case, stage: str) -> None:
    """Refuse more than the stated limit, whatever the machine, and before anything is built."""
    counts = {name: len(response.thresholds) for name, response in case.responses.items()}
    limit = COUNTED_THRESHOLDS if stage == "mcs" else SOLVED_THRESHOLDS
    if (count := sum(counts.values())) > limit:
        cause = f"there are {count:,} thresholds in all, and {stage} takes at most {limit:,}"
        key = f"responses.{max(counts, key=counts.__getitem__)}.thresholds"
        raise case.refuse(key, f"{cause}; use fewer, and interpolate ln Pf between them")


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
