"""Slurm scripts for a case: a job array for each stage that has shards, then jobs that depend on one another.

No path and no setting goes into an #SBATCH line, where nothing can be quoted.
"""

import re
import shlex
import subprocess
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from drpdee_cli.case.run import ClusterSection

_USUAL_ARRAY_LIMIT = 1000  # Slurm's default MaxArraySize is 1001
_NOTICE_SECONDS = 60  # ample for a checkpoint. Slurm may give notice up to a minute earlier.
_SHORTEST_REQUEUED = 5 * _NOTICE_SECONDS  # a shorter job could get its notice before it has done any work
_MOST_REQUEUES = 20  # or a job whose one analysis outlasts the time limit would use up the account
_HEAD = ["#!/usr/bin/env bash", "# shellcheck disable=SC1090,SC1091,SC2016,SC2317,SC2329"]


@dataclass(frozen=True)
class BatchJob:
    """One command, run once or, with `shards`, once for each. It starts when the jobs `after` have succeeded.

    A job with `joins` starts when that array has ended in any way, since it computes what is missing.
    """

    name: str
    command: Sequence[str]
    shards: int = 0
    after: Sequence[str] = ()
    joins: str = ""


def array_limit() -> int:
    """The most tasks that this Slurm takes in one array that counts from 1."""
    with suppress(OSError, subprocess.SubprocessError):
        config = subprocess.run(["scontrol", "show", "config"], capture_output=True, text=True, timeout=10).stdout
        # The first bounds the highest index, and the second, among the SchedulerParameters, the count.
        sizes = [int(size) - 1 for size in re.findall(r"MaxArraySize\s*=\s*(\d+)", config)]
        if limits := sizes + [int(count) for count in re.findall(r"max_array_tasks=(\d+)", config, re.IGNORECASE)]:
            return max(1, min(limits))
    return _USUAL_ARRAY_LIMIT


def scripts(jobs: Sequence[BatchJob], resources: ClusterSection, folder: Path, limit: int) -> dict[str, str]:
    """The text of each script, by file name. `submit.sh` submits the others from `folder`."""
    texts = {f"{job.name}.sh": _job_script(job, resources, limit) for job in jobs}
    return texts | {"submit.sh": _submit_script(jobs, folder)}


def _job_script(job: BatchJob, resources: ClusterSection, limit: int) -> str:
    tasks = min(job.shards, limit)
    directives = {
        "job-name": f"drpdee-{job.name}",
        "array": f"1-{tasks}" if tasks else None,
        "output": f"{job.name}-%A_%a.log" if tasks else f"{job.name}-%j.log",
        "ntasks": 1,
        "cpus-per-task": resources.cores,
        "mem": resources.memory.replace(" ", "").removesuffix("B"),
        "time": resources.walltime,
        "signal": f"B:USR1@{_NOTICE_SECONDS}" if resources.seconds >= _SHORTEST_REQUEUED else None,
        "open-mode": "append",
        "partition": resources.queue,
        "account": resources.account,
    }
    head = [*_HEAD, *(f"#SBATCH --{key}={value}" for key, value in directives.items() if value)]
    command = shlex.join(job.command)
    name = "${SLURM_ARRAY_JOB_ID}_${SLURM_ARRAY_TASK_ID}" if tasks else "${SLURM_JOB_ID}"
    body = [f"run {command}"]
    if tasks:
        body = [
            f"for ((shard = ${{SLURM_ARRAY_TASK_ID:?}}; shard <= {job.shards}; shard += {tasks})); do",
            f'    run {command} --shard "$shard/{job.shards}"',
            "done",
        ]
    return "\n".join([*head, "#SBATCH --requeue", "set -e", *resources.setup, *_requeueing(name), *body, ""])


def _requeueing(name: str) -> list[str]:
    """Slurm requeues no job that reaches its time limit, so the job does that itself, on notice of the limit."""
    return [
        "# A trap is run only between commands, so the work is done in the background.",
        'run() { "$@" & child=$!; wait "$child"; }',
        "requeue() {",
        '    kill -TERM "${child:-}" 2>/dev/null || true',
        '    wait "${child:-}" || true',
        f'    if ((${{SLURM_RESTART_COUNT:-0}} < {_MOST_REQUEUES})); then scontrol requeue "{name}"; fi',
        "    exit 130",
        "}",
        "trap requeue USR1",
        "# Slurm sends SIGTERM to every process. The shell must outlive it until the checkpoint is saved.",
        """trap 'wait "${child:-}" || true; exit 130' TERM""",
    ]


def _submit_script(jobs: Sequence[BatchJob], folder: Path) -> str:
    lines = [
        *_HEAD,
        "# Submits every job. Arguments go to each sbatch. After a failure, run it again: finished work is skipped.",
        "set -euo pipefail",
        f"cd {shlex.quote(str(folder))}",
    ]
    for job in jobs:
        kind, names = ("afterany", [job.joins]) if job.joins else ("afterok", job.after)
        waits = "".join(f":${{{_variable(name)}}}" for name in names)
        dependency = f' --kill-on-invalid-dep=yes --dependency="{kind}{waits}"' if names else ""
        lines.append(f'{_variable(job.name)}=$(sbatch --parsable{dependency} "$@" {job.name}.sh | cut -d";" -f1)')
        lines.append(f'echo "{job.name}: job ${_variable(job.name)}"')
    return "\n".join([*lines, ""])


def _variable(name: str) -> str:
    return name.replace("-", "_")
