"""Threads: how many, and in what order."""

import os
import time

import pytest

from drpdee_cli.compute import threads


@pytest.fixture
def big_node(monkeypatch, tmp_path):
    monkeypatch.setattr(os, "cpu_count", lambda: 128)
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: set(range(128)), raising=False)
    monkeypatch.setattr(threads, "_CGROUP_QUOTA", tmp_path / "cpu.max")
    for variable in ("SLURM_CPUS_PER_TASK", "NCPUS", "NSLOTS"):
        monkeypatch.delenv(variable, raising=False)
    (tmp_path / "cpu.max").write_text("max 100000")
    assert threads.available_cpus() == 128


def test_a_job_pinned_to_two_cores_uses_two(big_node, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: {17, 90})
    assert threads.available_cpus() == 2


def test_a_container_with_two_cores_uses_two(big_node, tmp_path):
    (tmp_path / "cpu.max").write_text("200000 100000")
    assert threads.available_cpus() == 2


def test_a_job_that_asked_for_two_cores_uses_two(big_node, monkeypatch):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "2")
    assert threads.available_cpus() == 2


def test_nested_maps_keep_their_order():
    def row(i):
        time.sleep(0.01 * (4 - i))
        return threads.thread_map(lambda j: 10 * i + j, range(2), 2)

    assert threads.thread_map(row, range(4), 3) == [[0, 1], [10, 11], [20, 21], [30, 31]]


def test_a_failure_stops_the_rest():
    started = []
    with pytest.raises(ZeroDivisionError):
        threads.thread_map(lambda i: (started.append(i), 1 / i, time.sleep(0.01)), range(1000), 2)
    assert len(started) < 500
