"""A case's stages as batch jobs."""

import sys
from pathlib import Path

from drpdee_cli.case.case import Case
from drpdee_cli.case.run import ClusterSection
from drpdee_cli.errors import InputError
from drpdee_cli.execution import slurm
from drpdee_cli.formats.atomic import write_text
from drpdee_cli.pipeline.registry import REPORT, STAGES, stages_asked


def write_slurm_scripts(case: Case, run_folder: Path, shards: int | None, array_limit: int | None) -> list[Path]:
    """Write the scripts into `run_folder/slurm`, and return them with `submit.sh` last."""
    resources = case.cluster or ClusterSection(type="slurm")
    folder = run_folder.absolute() / "slurm"
    if {"%", "\\"} & set(str(folder.resolve())):
        raise InputError(
            f"Slurm reads % and \\ in a log's path as patterns, so it cannot write in {folder}; change --out"
        )
    jobs = _jobs(case, run_folder, shards or resources.jobs)
    texts = slurm.scripts(jobs, resources, folder, array_limit or slurm.array_limit())
    for name, text in texts.items():
        write_text(folder / name, text)
        (folder / name).chmod(0o755)
    return [folder / name for name in texts]


def _jobs(case: Case, run_folder: Path, shards: int) -> list[slurm.BatchJob]:
    assert case.origin.file
    # These jobs are the cluster, so none of them may start another.
    settings = [*case.origin.settings, "cluster=null"]
    arguments = [str(case.origin.file.absolute()), f"--out={run_folder.absolute()}", *(f"--set={s}" for s in settings)]
    stages = stages_asked(case.sections())
    jobs = []
    for name in [*stages, REPORT]:
        command = [sys.executable, "-m", "drpdee_cli", name, *arguments]
        if STAGES[name].shardable and shards > 1:
            jobs += [
                slurm.BatchJob(f"{name}-shards", command, shards),
                slurm.BatchJob(name, command, joins=f"{name}-shards"),
            ]
        else:
            jobs.append(slurm.BatchJob(name, command, after=stages if name == REPORT else STAGES[name].needs[-1:]))
    return jobs
