"""Ends the solvers' process groups when the product ends, however that happens.

It runs as a script of its own and reads `+group` and `-group` lines. Not even SIGKILL keeps its input from closing.
"""

import contextlib
import os
import signal
import sys
import time
from collections.abc import Iterable

GRACE_SECONDS = 2.0  # for a solver to close its files; longer would make an interrupt feel stuck


def end_groups(groups: Iterable[int]) -> None:
    """Ask first, so that a launcher can stop its own workers and return its licence; then kill what is left."""
    alive = [group for group in groups if signal_group(group, signal.SIGTERM)]
    deadline = time.monotonic() + GRACE_SECONDS
    while alive and time.monotonic() < deadline:
        time.sleep(0.01)
        alive = [group for group in alive if signal_group(group, 0)]
    for group in alive:
        signal_group(group, signal.SIGKILL)


def signal_group(group: int, number: int) -> bool:
    """Send a signal, and say whether the group still had a member."""
    with contextlib.suppress(ProcessLookupError, PermissionError):
        os.killpg(group, number)
        return True
    return False


def watch(lines: Iterable[str]) -> None:
    """Follow which groups are running, and end them when the lines do."""
    running: set[int] = set()
    for line in lines:
        (running.add if line.startswith("+") else running.discard)(int(line[1:]))
    end_groups(running)


if __name__ == "__main__":
    watch(sys.stdin)
