"""What befalls a real solver: wrappers, kills, integer division, a changed installation, and work that is cut up."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest

from drpdee_cli import run
from drpdee_cli.external.endings import blamed_in, ended_by

needs_tcl = pytest.mark.skipif(not shutil.which("tclsh"), reason="needs tclsh")
COARSE = ["--set=model.command=[tclsh, coarse.tcl]", "--set=model.templates=[coarse.tcl]"]
RAMP = ["--set=model.command=[tclsh, ramp.tcl]", "--set=model.templates=[ramp.tcl]", "--set=mcs.paths=1"]


@pytest.fixture(autouse=True)
def faults(tmp_path):
    shutil.copytree(Path(__file__).with_name("faults"), tmp_path, dirs_exist_ok=True)
    wrapper = tmp_path / "wrapper.sh"
    wrapper.write_text(wrapper.read_text().replace("solver.py", "-S solver.py"))  # starts three times as fast


def mishap(name):
    return f'--set=model.command=[sh, wrapper.sh, "{{{{python}}}}", "{{{{path}}}}", {name}]'


def kept(tmp_path):
    return sorted((tmp_path / "runs/external/analyses").iterdir())


@needs_tcl
def test_a_real_number_keeps_its_point_and_a_count_has_none(cli):
    def ramp(value):
        return cli("mcs", "case.yaml", "--json", *RAMP, f"--set=model.parameters.stiffness={value}", threshold).json

    threshold = "--set=responses.top.thresholds=[0.2]"
    assert [ramp(value)["mcs"]["top"]["pf"] for value in ("4.0", "4", "4e0")] == [[1], [0], [1]]


def test_the_command_and_the_json_file_keep_the_spelling_too(cli, solver_case):
    fault = "assert sys.argv[1:] == ['3', '2.0', '200000000.0'] and '\"b\": 2.0' in open('parameters.json').read()"
    command = ["{{python}}", "-S", "solver.py", "{{a}}", "{{b}}", "{{modulus}}"]
    case = solver_case(fault, command=command, parameters={"gain": 1, "a": 3, "b": 2.0, "modulus": 200_000_000})
    assert cli("mcs", case, "--set=mcs.paths=1").status == 0


@needs_tcl
def test_a_released_result_with_the_wrong_spelling_is_kept_with_a_warning(cli, tmp_path):
    arguments = ["mcs", "case.yaml", "--json", *RAMP, "--set=responses.top.thresholds=[0.2]"]
    assert cli(*arguments, "--set=model.parameters.stiffness=4").status == 0  # what the release made of 4.0
    with h5py.File(tmp_path / "runs/external/mcs.h5", "r+") as file:
        file.attrs["product_version"] = "0.1.0"
    arguments.append("--set=model.parameters.stiffness=4.0")
    released, forced = cli(*arguments).json, cli(*arguments, "--force").json
    assert released["mcs"]["top"]["pf"] == [0] and "stiffness without the decimal point" in released["warnings"][-1]
    assert forced["mcs"]["top"]["pf"] == [1] and "decimal point" not in str(forced["warnings"])


@pytest.mark.parametrize(
    ("name", "ending"), [("SIGKILL", "exit $?"), ("SIGTERM", "exit $?"), ("SIGXCPU", "exit $?"), ("SIGKILL", "exit 0")]
)
def test_a_solver_killed_behind_a_wrapper_is_neither_counted_nor_kept(cli, tmp_path, name, ending):
    wrapper = tmp_path / "wrapper.sh"
    wrapper.write_text("ulimit -c 0\n" + wrapper.read_text().replace("exit $?", ending))
    outcome = cli("mcs", "case.yaml", mishap(name), "--workers=1")
    assert outcome.status == 1 and f"ended by {name}" in outcome.err
    assert len(kept(tmp_path)) == 3


def test_other_launchers_ways_to_say_so():
    assert ended_by(256 - 9) == "SIGKILL" and "Ctrl-C" in ended_by(0xC000013A)
    assert blamed_in("its results end. Its log ends:\n  | run.sh: line 3:  412 Killed   abaqus job=a") == "SIGKILL"
    assert not ended_by(1) and not ended_by(255) and not ended_by(128 + 11)
    assert not blamed_in("its exit status was 1. Its log ends:\n  | Analysis Terminated: no convergence")
    assert not blamed_in("it was stopped at the time limit of 5 s. Its log ends:\n  | Terminated")


def test_a_kill_that_was_kept_as_a_collapse_is_run_again(cli, tmp_path):
    assert cli("mcs", "case.yaml", "--set=mcs.paths=1").status == 0
    (file,) = kept(tmp_path)
    file.unlink()
    np.savez(file.with_suffix(".failed-1-0.npz"), displacement=np.zeros((9, 1)), words=["its exit status was 137"])
    assert cli("mcs", "case.yaml", "--set=mcs.paths=1", "--force", "--json").json["mcs"]["top"]["pf"] == [0]


def test_a_collapse_fails_every_event(cli):
    both = "[{response: top, threshold: 50}, {response: low, threshold: 70}]"
    events = [f"--set=failures.{kind}.{kind}={both}" for kind in ("any-of", "all-of")]
    random = "--set=failures.random={response: low, threshold: {distribution: lognormal, mean: 900, cov: 0.1}}"
    found = cli("mcs", "case.yaml", "--json", mishap("collapse"), *events, random).json["mcs"]
    names = ["top", "low", "far", "any-of", "all-of", "random"]
    assert [found[name]["pf"] for name in names] == [[0.25]] * 6
    found = cli(
        "run", "case.yaml", "--json", mishap("collapse"), *events, random, "--set=mcs=null", "--set=simulate.paths=16"
    )
    assert [found.json["solve"][name]["pf"][0] for name in names] == pytest.approx([0.25] * 6, rel=0.2)


def test_force_reuses_kept_analyses_and_fresh_does_not(cli, tmp_path):
    settings = ['--set=model.command=[sh, installed.sh, "{{python}}", "{{case}}"]', "--set=model.copies=null"]
    arguments = ["mcs", "case.yaml", "--json", *settings, "--set=responses.top.thresholds=[0.15]", "--set=mcs.paths=2"]
    assert cli(*arguments).json["mcs"]["top"]["pf"] == [1]
    solver = tmp_path / "solver.py"
    solver.write_text(solver.read_text().replace("2.5", "0.5"))
    forced = cli(*arguments, "--force")
    assert forced.json["mcs"]["top"]["pf"] == [1] and "2 analyses" in forced.err and "--fresh" in forced.err
    assert cli(*arguments, "--fresh", "--shard=1/2").status == 2 and len(kept(tmp_path)) == 2
    assert cli(*arguments, "--fresh").json["mcs"]["top"]["pf"] == [0]


def test_fresh_in_python_reruns_only_for_a_stage_that_analyses(solver_case, started, tmp_path):
    case = solver_case()
    for stages, fresh, count in (("mcs", False, 6), ([], True, 6), ("mcs", True, 12)):
        run(case, stages, out=tmp_path / "run", fresh=fresh)
        assert (len(started()), len(list((tmp_path / "run/analyses").iterdir()))) == (count, 6)


@needs_tcl
@pytest.mark.parametrize("stage", ["mcs", "simulate"])
def test_warnings_survive_shards_and_checkpoints(cli, tmp_path, stage):
    arguments = [stage, "case.yaml", "--json", *COARSE, "--set=simulate.paths=16", "--set=model.participation=0"]
    whole = cli(*arguments).json["warnings"]
    assert "the step is 0.1 s" in str(whole)
    for shard in ("1/2", "2/2"):
        assert cli(*arguments, "--out=parts", "--shard", shard).status == 0
    assert cli(*arguments, "--out=parts").json["warnings"] == whole
    (tmp_path / f"runs/external/{stage}.h5").unlink()
    assert cli(*arguments).json["warnings"] == whole


@needs_tcl
def test_warnings_come_back_from_dask_workers(cli):
    distributed = pytest.importorskip("distributed")
    options = {"processes": False, "protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **options) as cluster:
        there = cli("mcs", "case.yaml", "--json", *COARSE, "--scheduler", cluster.scheduler_address).json["warnings"]
    assert "the step is 0.1 s" in str(there)
    assert there == cli("mcs", "case.yaml", "--json", *COARSE, "--out=here").json["warnings"]


# Run in a process of its own, which lacks what Windows lacks. The libraries look for their platform as they load.
WITHOUT_POSIX = """
import importlib, os, pkgutil, signal, sys, subprocess, threading, psutil, numba, h5py, matplotlib, scipy.special
for module, names in (
    (signal, "SIGHUP SIGKILL SIGQUIT SIGUSR1 SIGUSR2 SIGXCPU SIGXFSZ SIGALRM SIGPIPE SIGCHLD pthread_kill alarm"),
    (os, "killpg getpgid setsid setpgid getuid geteuid fork sysconf sched_getaffinity uname mkfifo O_NONBLOCK"),
):
    for name in names.split():
        delattr(module, name)
sys.modules.update(dict.fromkeys(["fcntl", "resource", "pwd", "grp", "termios"]))
import drpdee_cli
for module in pkgutil.walk_packages(drpdee_cli.__path__, "drpdee_cli."):
    if not module.name.endswith("__main__"):
        importlib.import_module(module.name)
from drpdee_cli.external import watchdog
print(drpdee_cli.run("case.yaml", "mcs").responses("mcs")["top"].pf[0, -1])
parent = subprocess.Popen(["sh", "-c", "sleep 600 & echo $!; wait"], stdout=subprocess.PIPE)
child = psutil.Process(int(parent.stdout.readline()))
watchdog.end_trees([parent.pid])
print(int(watchdog._is_running(child)))
"""


def test_it_imports_runs_a_solver_and_ends_a_tree_without_the_posix_names(tmp_path):
    printed = subprocess.check_output([sys.executable, "-c", WITHOUT_POSIX], cwd=tmp_path, text=True)
    assert list(map(json.loads, printed.split())) == [0, 0]
