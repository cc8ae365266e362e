"""No solver outlives its time limit or the product, and a killed job loses only what was in flight."""

import signal
import subprocess
import sys
import threading
import time

import psutil
import pytest

from drpdee_cli.external import watchdog

# The solver of path 4 starts a child of its own that ignores SIGTERM, and waits for ever, on its first try only.
HANG = """
if path == 4 and tries == 1:
    stubborn = "import signal, sys, time; signal.signal(15, signal.SIG_IGN); print(flush=True); time.sleep(600)"
    child = subprocess.Popen([sys.executable, "-S", "-c", stubborn], stdout=subprocess.PIPE)
    child.stdout.readline()
    (case / "child.tmp").write_text(str(child.pid))
    (case / "child.tmp").rename(case / "child")
    child.wait()"""


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def is_running(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def hung_processes(tmp_path, started):
    return [int((tmp_path / "child").read_text()), next(pid for path, pid in started() if path == 4)]


def test_a_time_limit_ends_the_solver_and_its_children(cli, solver_case, started, tmp_path):
    outcome = cli("mcs", solver_case(HANG, timeout=5, retries=0), "--workers", 1)
    assert outcome.status == 1
    assert "time limit of 5 s" in outcome.err
    wait_until(lambda: not any(map(is_running, hung_processes(tmp_path, started))))


@pytest.mark.parametrize(("sent", "workers", "status"), [(signal.SIGINT, 2, 130), (signal.SIGKILL, 1, -signal.SIGKILL)])
def test_a_stopped_job_leaves_no_child_and_resumes(cli, command, solver_case, started, tmp_path, sent, workers, status):
    case = solver_case(HANG, **{"on-failure": "collapse"})
    arguments = [*command, "mcs", case, "--out", tmp_path / "run", "--workers", str(workers)]
    # A shell's background job inherits an ignored SIGINT, which would hide the interrupt from Python.
    with subprocess.Popen(arguments, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)) as job:
        try:
            wait_until((tmp_path / "child").exists)
            job.send_signal(sent)
            assert job.wait(120) == status
        finally:
            job.kill()
    wait_until(lambda: not any(map(is_running, hung_processes(tmp_path, started))))
    resumed = cli("mcs", case, "--out", "run", "--json").json
    assert 6 < len(started()) <= 6 + workers
    assert not resumed["warnings"]
    assert resumed["mcs"] == cli("mcs", case, "--out", "unbroken", "--json").json["mcs"]


def test_a_worker_in_another_session_is_ended_too():
    launcher = (
        "import subprocess; p = subprocess.Popen(['sleep', '600'], start_new_session=True); print(p.pid); p.wait()"
    )
    with subprocess.Popen([sys.executable, "-uSc", launcher], stdout=subprocess.PIPE, start_new_session=True) as job:
        worker = int(job.stdout.readline())
        threading.Thread(target=job.wait).start()
        watchdog.end_trees([job.pid])
    assert not is_running(worker)
