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

_USUAL_ARRAY_LIMIT = 1000  # Slurm's default MaxArraySize of 1001 allows this index
_HEAD = ["#!/usr/bin/env bash", "# shellcheck disable=SC1090,SC1091,SC2016"]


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
        if match := re.search(r"MaxArraySize\s*=\s*(\d+)", config):
            return max(1, int(match[1]) - 1)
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
        "partition": resources.queue,
        "account": resources.account,
    }
    head = [*_HEAD, *(f"#SBATCH --{key}={value}" for key, value in directives.items() if value), "set -e"]
    command = shlex.join(job.command)
    body = [f"exec {command}"]
    if tasks:
        body = [
            "# With a trap the shell outlives a time limit's SIGTERM until the shard has saved its checkpoint.",
            "trap 'exit 130' TERM",
            f"for ((shard = ${{SLURM_ARRAY_TASK_ID:?}}; shard <= {job.shards}; shard += {tasks})); do",
            f'    {command} --shard "$shard/{job.shards}"',
            "done",
        ]
    return "\n".join([*head, *resources.setup, *body, ""])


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
