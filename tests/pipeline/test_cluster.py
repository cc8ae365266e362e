"""Workers, shards, Dask, job scripts and restarts: none may change a bit of the result."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import numpy as np
import pytest

from drpdee_cli import open_results, run
from drpdee_cli.case.run import ClusterSection
from drpdee_cli.compute.progress import Listener
from drpdee_cli.execution import jobqueue
from drpdee_cli.store.hdf5 import read_tree

PATHS = {"simulate": {"paths": 128}, "mcs": {"paths": 30_000}, "control-variate": {"paths": 30_000, "tolerance": 0.3}}
ELASTOPLASTIC = {"law": "bilinear", "hardening": 0.5, "yield": 0.5}


@pytest.fixture
def case(oscillator, write_case):
    return write_case(oscillator | {"mcs": PATHS["mcs"]})


def assert_same(case, stage, *folders):
    trees = [open_results(case, case.parent / folder).read(stage) for folder in folders]
    for tree in trees[1:]:
        np.testing.assert_equal(tree, trees[0])


class AfterChunks(Listener):
    """Does something once, when a number of chunks have finished."""

    def __init__(self, chunks, action):
        self.chunks, self.action = chunks, action

    @contextmanager
    def progress(self, label, total, done=0):
        def advance(amount=1):
            self.chunks -= 1
            if self.chunks == 0:
                self.action()

        yield advance


@pytest.mark.parametrize("stage", PATHS)
def test_workers_and_shards(cli, oscillator, write_case, stage):
    oscillator["model"]["spring"] = ELASTOPLASTIC
    case = write_case(oscillator | {stage: PATHS[stage]})
    assert cli(stage, case, "--out", "one", "--workers", 1).status == 0
    assert cli(stage, case, "--out", "two", "--workers", 2).status == 0
    for shard in ("3/3", "1/3"):
        assert cli(stage, case, "--out", "parts", "--shard", shard).status == 0
    assert "shards 2 of 3 are missing" in cli("status", case, "--out", "parts").out
    assert "there already" in cli(stage, case, "--out", "parts").err
    assert_same(case, stage, "one", "two", "parts")
    assert not list(case.parent.rglob("*shard*"))


def test_shards_of_another_case_or_damaged_are_not_joined(cli, case):
    cli("mcs", case, "--out", "whole")
    cli("mcs", case, "--out", "parts", "--shard", "1/2", "--set", "seed=2")
    cli("mcs", case, "--out", "parts", "--shard", "2/2")
    (case.parent / "parts/parts/mcs/paths.shard-2-of-2.h5").write_bytes(b"cut")
    assert "shards 1-2 of 2 are missing" in cli("status", case, "--out", "parts").out
    joined = cli("mcs", case, "--out", "parts")
    assert "1-of-2.h5 belongs to another case" in joined.err and "2-of-2.h5 is damaged" in joined.err
    assert_same(case, "mcs", "whole", "parts")


def test_raising_the_paths_adds_to_what_is_there(cli, case):
    cli("mcs", case, "--out", "whole")
    cli("mcs", case, "--out", "raised", "--set", "mcs.paths=13000")
    assert "12,288 of 16,384 are there already" in cli("mcs", case, "--out", "raised", "--shard", "1/2").err
    assert "16,384 of 30,000 are there already" in cli("mcs", case, "--out", "raised").err
    assert_same(case, "mcs", "whole", "raised")


def test_an_interrupted_run_resumes(cli, case):
    cli("mcs", case, "--out", "whole")
    with pytest.raises(KeyboardInterrupt):
        run(case, "mcs", out="cut", workers=1, listener=AfterChunks(3, lambda: signal.raise_signal(signal.SIGINT)))
    assert "12,288 of 30,000 are there already" in cli("mcs", case, "--out", "cut").err
    assert_same(case, "mcs", "whole", "cut")


@contextmanager
def started(arguments, **options):
    with subprocess.Popen(list(map(str, arguments)), **options) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_for(condition):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.mark.parametrize(("stop", "status"), [(signal.SIGTERM, 130), (signal.SIGKILL, -signal.SIGKILL)])
def test_a_job_that_is_ended_resumes(cli, case, stop, status):
    often = (
        "from drpdee_cli.store import parts; parts.CHECKPOINT_SECONDS = 0; from drpdee_cli.cli.main import main; main()"
    )
    with started([sys.executable, "-c", often, "mcs", case, "--out=cut", "--set=mcs.paths=1e10"]) as job:
        wait_for((case.parent / "cut/parts/mcs/paths.h5").exists)
        job.send_signal(stop)
        assert job.wait() == status
    saved = next(iter(read_tree(case.parent / "cut/parts/mcs/paths.h5", "/work")))
    more = f"--set=mcs.paths={int(saved.split('-')[1]) + 5000}"
    resumed = cli("mcs", case, "--out=cut", more, "--json")
    assert "there already" in resumed.err
    assert resumed.json["mcs"] == cli("mcs", case, "--out=whole", more, "--json").json["mcs"]


def test_two_jobs_in_one_directory_compute_once(command, case):
    arguments = [*command, "mcs", case, "--out", case.parent / "both", "--json"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with started(arguments, **pipes) as one, started(arguments, **pipes) as other:
        (out_one, err_one), (out_other, err_other) = one.communicate(), other.communicate()
    assert json.loads(out_one) == json.loads(out_other)
    assert (err_one + err_other).count("mcs: done") == 1


def test_a_home_that_cannot_be_written(command, case, tmp_path):
    # A file in place of the folder refuses writes from root too.
    (home := tmp_path / "home").touch()
    environment = {key: value for key, value in os.environ.items() if key not in ("XDG_CACHE_HOME", "NUMBA_CACHE_DIR")}
    subprocess.run(
        [*command, "mcs", case, "--out", tmp_path / "run"], env=environment | {"HOME": str(home)}, check=True
    )
    package = os.path.dirname(sys.modules["drpdee_cli"].__file__)
    assert not [name for _, _, names in os.walk(package) for name in names if name.endswith(".nbi")]


@pytest.fixture
def cluster(tmp_path):
    """A real scheduler and two real workers, on loopback."""
    pytest.importorskip("distributed")
    contact = tmp_path / "scheduler.json"
    program = [sys.executable, "-m", "dask"]
    loopback = ["--host=127.0.0.1", "--dashboard-address=127.0.0.1:0", "--no-dashboard", f"--scheduler-file={contact}"]
    worker = [*program, "worker", *loopback, "--nthreads=1", "--no-nanny"]
    with started([*program, "scheduler", *loopback, "--port=0"]), started(worker) as one, started(worker):
        wait_for(lambda: contact.exists() and contact.read_text().endswith("}"))
        address = json.loads(contact.read_text())["address"]
        with sys.modules["distributed"].Client(address) as client:
            client.wait_for_workers(2)
        yield address, one


def test_dask_with_any_model_and_a_worker_killed_in_mid_run(cli, case, cluster):
    address, worker = cluster
    run(case, ["simulate", "mcs"], out="here")
    run(case, "mcs", out="dask", scheduler=address, listener=AfterChunks(1, worker.kill))
    assert worker.wait(30) == -signal.SIGKILL
    assert cli("simulate", case, "--out", "dask", "--scheduler", address).status == 0
    assert_same(case, "mcs", "here", "dask")
    assert_same(case, "simulate", "here", "dask")
    for example in ("external", "multiplicative-noise"):
        cli("new", example)
        here, there = (
            cli("mcs", f"{example}.yaml", "--set=mcs.paths=5", "--json", *more).json["mcs"]
            for more in (["--out=a"], ["--out=b", f"--scheduler={address}"])
        )
        assert here == there
    overflow = cli("mcs", case, "--scheduler", address, "--set", "model.spring={law: cubic, alpha: 1e5}")
    assert overflow.status == 1 and "Shorten time.step" in overflow.err


def test_a_cluster_section_starts_a_local_cluster(cli, command, case):
    pytest.importorskip("distributed")
    cli("mcs", case, "--out", "here")
    subprocess.run([*command, "mcs", case, "--out=dask", "--set=cluster={type: local, jobs: 1}"], check=True)
    assert_same(case, "mcs", "here", "dask")


def test_without_dask_the_line_to_type_is_given(cli, case, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    outcome = cli("mcs", case, "--set", "cluster.type=local")
    assert outcome.status == 2 and "pip install 'drpdee[cluster]'" in outcome.err


@pytest.mark.parametrize(
    ("kind", "job", "line"), [("slurm", "SLURMJob", "-t 02:00:00"), ("pbs", "PBSJob", "walltime=02:00:00")]
)
def test_dask_jobqueue_takes_the_section(kind, job, line):
    module = pytest.importorskip(f"dask_jobqueue.{kind}")
    options = jobqueue.job_options(ClusterSection(type=kind, walltime="02:00:00", setup=["module load python"]), None)
    del options["scheduler_options"]
    script = getattr(module, job)("tcp://127.0.0.1:0", **options).job_script()
    assert line in script and "module load python" in script


def test_slurm_scripts_pack_the_shards_and_quote_everything(cli, case, tmp_path):
    out = tmp_path / "it's $(touch made) `here`; a run"
    files = cli("slurm", case, "--out", out, "--shards", 3, "--array-limit", 2, "--set", "name=other", "--json").json[
        "files"
    ]
    assert "#SBATCH --array=1-2\n" in (out / "slurm/mcs-shards.sh").read_text()
    subprocess.run([out / "slurm/mcs-shards.sh"], env=os.environ | {"SLURM_ARRAY_TASK_ID": "1"}, check=True)
    assert cli("status", case, "--out", out, "--json").json["stages"]["mcs"]["shards"] == [{"count": 3, "missing": [2]}]

    (sbatch := tmp_path / "sbatch").write_text(
        '#!/bin/sh\necho "$@" >> submitted\necho "$(wc -l < submitted);cluster"\n'
    )
    sbatch.chmod(0o755)
    subprocess.run([files[-1]], env=os.environ | {"PATH": f"{tmp_path}:{os.environ['PATH']}"}, check=True)
    submitted = [line.split()[-2:] for line in (out / "slurm/submitted").read_text().splitlines()]
    assert submitted[1:] == [["--dependency=afterany:1", "mcs.sh"], ["--dependency=afterok:2", "report.sh"]]
    assert not list(tmp_path.rglob("made"))
    assert cli("slurm", case, "--out", "100%j").status == 2
    if not shutil.which("shellcheck"):
        pytest.skip("the scripts ran, but shellcheck is not installed")
    subprocess.run(["shellcheck", *files], check=True)
