"""Running commands so that none outlives its time limit or the product."""

import os
import shutil
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

from drpdee_cli.errors import InputError, RunError
from drpdee_cli.external import watchdog
from drpdee_cli.external.endings import TIME_LIMIT, ended_by

# Out of reach of the terminal's Ctrl-C, so that the product decides what ends, and in which order.
_APART: dict[str, Any] = (
    {"start_new_session": True} if os.name == "posix" else {"creationflags": 0x200}  # CREATE_NEW_PROCESS_GROUP
)
# Elsewhere a wait with a time limit polls, which would add up to 50 ms to every analysis. On Windows it does not, and
# a wait without one is deaf to Ctrl-C.
_WAIT_SECONDS = None if os.name == "posix" else 0.5


def killed(folder: Path, cause: str) -> RunError:
    """The error for a solver that was ended from outside."""
    return RunError(
        f"the solver in {folder} was ended by {cause}, perhaps for lack of memory or time. That is no collapse. "
        "Finished analyses are kept; run the same command again, with fewer --workers if need be."
    )


def cannot_start(program: str, cause: str) -> InputError:
    """The refusal of a command."""
    return InputError(
        f"model.command: cannot start {program!r} ({cause}). "
        'Give a program on the PATH or its full path; start a Python script with "{{python}}".'
    )


class Processes:
    """Runs commands from any thread, each as a process group of its own."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._watchdog: subprocess.Popen[bytes] | None = None
        self._closed = False

    def run(self, command: list[str], log: Path, timeout: float | None) -> str:
        """Run a command in the log's folder and wait. Returns what went wrong, or an empty string."""
        process = self._start(command, log)
        timed_out = threading.Event()

        def stop() -> None:
            timed_out.set()
            watchdog.end_trees([process.pid])

        timer = threading.Timer(min(timeout or threading.TIMEOUT_MAX, threading.TIMEOUT_MAX), stop)
        timer.daemon = True
        timer.start()
        try:
            while process.returncode is None:
                with suppress(subprocess.TimeoutExpired):
                    process.wait(_WAIT_SECONDS)
        finally:
            timer.cancel()
            self._finish(process)
        if self._closed:
            raise RunError("the analyses were stopped")
        if timed_out.is_set():
            return f"{TIME_LIMIT} of {timeout:g} s"
        if cause := ended_by(status := process.returncode):
            raise killed(log.parent, cause)
        if status < 0:
            return f"it crashed ({signal.strsignal(-status)})"
        return f"its exit status was {status}" if status else ""

    def close(self) -> None:
        """End whatever is running, and start no more."""
        with self._lock:
            self._closed = True
            guard, self._watchdog = self._watchdog, None
        if guard:
            guard.communicate()

    def _start(self, command: list[str], log: Path) -> subprocess.Popen[bytes]:
        with self._lock, log.open("wb") as output:
            if self._closed:
                raise RunError("the analyses were stopped")
            if self._watchdog is None:
                self._watchdog = subprocess.Popen(
                    [sys.executable, "-P", watchdog.__file__],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                    bufsize=0,
                    **_APART,
                )
            try:
                process = subprocess.Popen(
                    [_located(command[0], log.parent), *command[1:]],
                    cwd=log.parent,
                    stdin=subprocess.DEVNULL,
                    stdout=output,
                    stderr=subprocess.STDOUT,
                    **_APART,
                )
            except (OSError, ValueError) as error:
                raise cannot_start(command[0], str(getattr(error, "strerror", error))) from None
            self._tell(f"+{process.pid}")
        return process

    def _finish(self, process: subprocess.Popen[bytes]) -> None:
        """End what the command left in the background, or the command itself if the wait was interrupted."""
        if process.poll() is None:
            threading.Thread(target=process.wait, daemon=True).start()
            watchdog.end_trees([process.pid])
        else:
            watchdog.end_leftovers(process.pid)
        with self._lock:
            self._tell(f"-{process.pid}")

    def _tell(self, line: str) -> None:
        if self._watchdog and self._watchdog.stdin:
            with suppress(BrokenPipeError):
                self._watchdog.stdin.write(f"{line}\n".encode())


def _located(program: str, folder: Path) -> str:
    """Windows would take a relative path from the product's folder, and would not find `abaqus.bat` for `abaqus`."""
    if os.name == "posix":
        return program
    return shutil.which(str(folder / program)) or shutil.which(program) or program
