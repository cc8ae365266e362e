"""Ends the solvers and all that they started when the product ends, however that happens.

It runs as a script of its own and reads `+process` and `-process` lines. Not even a kill keeps its input from closing.
"""

import contextlib
import os
import sys
import time
from collections.abc import Iterable

import psutil

GRACE_SECONDS = 2.0  # for a launcher to return its licence, and well inside the 30 s that Slurm leaves a job
_POLL_SECONDS = 0.01  # short beside any analysis
_ASK, _KILL = 15, 9  # SIGTERM and SIGKILL by number, since Windows lacks the second name


def end_trees(leaders: Iterable[int]) -> None:
    """End running processes with their descendants, also those in another session, and their process groups."""
    groups, members = list(leaders), []
    for leader in groups:
        with contextlib.suppress(psutil.Error):
            process = psutil.Process(leader)
            members += [process, *process.children(recursive=True)]
    _end(groups, members)


def end_leftovers(leader: int) -> None:
    """End what a finished process left in its group. Its number may be another's by now, but not the group's."""
    _end([leader], [])


def _end(groups: list[int], members: list[psutil.Process]) -> None:
    """Ask first, so that a launcher can stop its workers; then kill what is left."""
    apart = [member for member in members if _group_of(member) not in groups]
    groups = [group for group in groups if _signal_group(group, _ASK)]
    for member in apart:
        with contextlib.suppress(psutil.Error):
            member.terminate()
    deadline = time.monotonic() + GRACE_SECONDS
    while (groups or apart) and time.monotonic() < deadline:
        time.sleep(_POLL_SECONDS)
        groups, apart = [group for group in groups if _signal_group(group, 0)], list(filter(_is_running, apart))
    for group in groups:
        _signal_group(group, _KILL)
    for member in apart:
        with contextlib.suppress(psutil.Error):
            member.kill()


def _group_of(process: psutil.Process) -> int | None:
    with contextlib.suppress(OSError):
        return os.getpgid(process.pid) if hasattr(os, "getpgid") else None
    return None


def _is_running(process: psutil.Process) -> bool:
    with contextlib.suppress(psutil.Error):
        return bool(process.is_running() and process.status() != psutil.STATUS_ZOMBIE)
    return False


def _signal_group(group: int, number: int) -> bool:
    """Send a signal, and say whether the group still had a member. Windows has no such groups."""
    if hasattr(os, "killpg"):
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(group, number)
            return True
    return False


def watch(lines: Iterable[str]) -> None:
    """Follow which processes are running, and end them when the lines do."""
    running: set[int] = set()
    for line in lines:
        (running.add if line.startswith("+") else running.discard)(int(line[1:]))
    end_trees(running)


if __name__ == "__main__":
    watch(sys.stdin)
