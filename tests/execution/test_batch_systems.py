"""Slurm and PBS, played by scripts."""

import os
import signal
import subprocess
import sys
import time

import pytest

from drpdee_cli.case.run import ClusterSection
from drpdee_cli.execution import jobqueue, slurm
from drpdee_cli.execution.room import memory_limit

CLUSTER = "--set=cluster={type: %s, jobs: 2, interface: lo}"


@pytest.fixture
def program(tmp_path, monkeypatch):
    """Put a script on the PATH."""
    (tmp_path / "bin").mkdir()
    monkeypatch.setenv("PATH", f"{tmp_path / 'bin'}{os.pathsep}{os.environ['PATH']}")

    def write(name, text):
        (tmp_path / "bin" / name).write_text(f"#!/bin/sh\n{text}\n")
        (tmp_path / "bin" / name).chmod(0o755)

    return write


@pytest.fixture
def case(oscillator, write_case):
    pytest.importorskip("dask_jobqueue")
    if sys.platform != "linux":
        pytest.skip("the loopback interface has another name")
    return write_case(oscillator)


def wait_for(path):
    deadline = time.monotonic() + 120
    while not path.exists():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.mark.parametrize(("kind", "submit"), jobqueue.SUBMIT.items())
def test_a_refused_job_ends_the_run_with_the_batch_systems_words(cli, case, program, kind, submit):
    program(submit, "echo 'Invalid account or partition' >&2; exit 1")
    outcome = cli("mcs", case, CLUSTER % kind)
    assert outcome.status == 1
    assert f"{submit} refused" in outcome.err and "Invalid account or partition" in outcome.err


def test_jobs_that_end_before_they_connect_end_the_run(cli, case, program, monkeypatch):
    monkeypatch.setattr(jobqueue, "QUEUE_SECONDS", 0.5)
    for name, text in {"sbatch": "echo 77", "squeue": "", "scancel": ""}.items():
        program(name, text)
    outcome = cli("mcs", case, CLUSTER % "slurm")
    assert outcome.status == 1 and "have ended, and there is no worker" in outcome.err


@pytest.mark.parametrize("sent", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_in_the_queue_cancels_the_jobs_though_one_sbatch_hangs(command, case, program, tmp_path, sent):
    hang = "touch second; while [ ! -e released ]; do sleep 0.1; done; exit 1"
    program("sbatch", f"if mkdir first 2>/dev/null; then echo 77; else {hang}; fi")
    program("scancel", 'echo "$1" >> cancelled')
    with subprocess.Popen([*command, "mcs", case, CLUSTER % "slurm"], cwd=tmp_path) as job:
        try:
            wait_for(tmp_path / "second")
            job.send_signal(sent)
            assert job.wait(120) == 130
        finally:
            (tmp_path / "released").touch()
            job.kill()
    assert set((tmp_path / "cancelled").read_text().split()) == {"77"}


@pytest.mark.parametrize(("kind", "written"), [("pbs", "50:30:05"), ("slurm", "2-02:30:05")])
def test_each_system_gets_the_walltime_in_its_own_form(kind, written):
    assert jobqueue.job_options(ClusterSection(type=kind, walltime="2-02:30:05"), None)["walltime"] == written


@pytest.mark.parametrize(
    ("size", "parameters", "limit"),
    [(1001, "bf_continue,max_array_tasks=50,defer", 50), (11, "max_array_tasks=50", 10), (4001, "(null)", 4000)],
)
def test_an_array_is_held_to_both_of_slurms_limits(program, size, parameters, limit):
    program("scontrol", f"echo 'MaxArraySize = {size}'; echo 'SchedulerParameters = {parameters}'")
    assert slurm.array_limit() == limit


@pytest.mark.parametrize(("variable", "cpus"), [("SLURM_CPUS_ON_NODE", 4), ("SLURM_CPUS_PER_TASK", 3), ("OTHER", 1)])
def test_memory_for_each_cpu_limits_the_job(monkeypatch, variable, cpus):
    for name in [name for name in os.environ if name.startswith("SLURM_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("SLURM_MEM_PER_CPU", "10")
    monkeypatch.setenv(variable, str(cpus))
    assert memory_limit() == cpus * 10 * 2**20


@pytest.mark.parametrize(
    ("shards", "restarts", "sent", "log"),
    [
        (0, 0, signal.SIGUSR1, ["saved", "requeue 41"]),
        (3, 2, signal.SIGUSR1, ["saved", "requeue 40_2"]),
        (0, 20, signal.SIGUSR1, ["saved"]),
        (3, 0, signal.SIGTERM, ["saved"]),
    ],
)
def test_a_job_saves_its_work_and_is_requeued_only_at_its_time_limit(program, tmp_path, shards, restarts, sent, log):
    program("scontrol", 'echo "$@" >> log')
    program("work", "trap 'sleep 0.1; echo saved >> log; exit 130' TERM; touch begun; while :; do sleep 0.02; done")
    script = slurm.scripts([slurm.BatchJob("a", ["work"], shards)], ClusterSection(type="slurm"), tmp_path, 9)["a.sh"]
    assert "#SBATCH --signal=B:USR1@" in script and "#SBATCH --requeue" in script
    ids = {"JOB_ID": 41, "ARRAY_JOB_ID": 40, "ARRAY_TASK_ID": 2, "RESTART_COUNT": restarts}
    environment = os.environ | {f"SLURM_{name}": str(value) for name, value in ids.items()}
    with subprocess.Popen(["bash", "-c", script], cwd=tmp_path, env=environment, start_new_session=True) as job:
        wait_for(tmp_path / "begun")
        (os.kill if sent == signal.SIGUSR1 else os.killpg)(job.pid, sent)
        assert job.wait(120) == 130
    assert (tmp_path / "log").read_text().splitlines() == log
