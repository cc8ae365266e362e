"""Running commands so that none outlives its time limit or the product."""

import signal
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path

from drpdee_cli.errors import InputError, RunError
from drpdee_cli.external import watchdog

# A solver does not send itself these: a user, a scheduler or the kernel does, and that says nothing of the structure.
_SENT_FROM_OUTSIDE = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGKILL)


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
            watchdog.end_groups([process.pid])

        # A timer and a blocking wait: wait(timeout) polls, which would add up to 50 ms to every analysis.
        timer = threading.Timer(min(timeout or threading.TIMEOUT_MAX, threading.TIMEOUT_MAX), stop)
        timer.daemon = True
        timer.start()
        try:
            status = process.wait()
        finally:
            timer.cancel()
            self._finish(process)
        if self._closed:
            raise RunError("the analyses were stopped")
        if timed_out.is_set():
            return f"it was stopped at the time limit of {timeout:g} s"
        if -status in _SENT_FROM_OUTSIDE:
            raise RunError(
                f"the solver in {log.parent} was ended by {signal.Signals(-status).name}, perhaps for lack of memory. "
                "Finished analyses are kept; run the same command again, with fewer --workers if need be."
            )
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
                    [sys.executable, "-I", "-S", watchdog.__file__],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                    bufsize=0,
                    start_new_session=True,
                )
            try:
                process = subprocess.Popen(
                    command,
                    cwd=log.parent,
                    stdin=subprocess.DEVNULL,
                    stdout=output,
                    stderr=subprocess.STDOUT,
                    start_new_session=True,
                )
            except (OSError, ValueError) as error:
                raise InputError(
                    f"model.command: cannot start {command[0]!r} ({getattr(error, 'strerror', error)}). "
                    'Give a program on the PATH or its full path; start a Python script with "{{python}}".'
                ) from None
            self._tell(f"+{process.pid}")
        return process

    def _finish(self, process: subprocess.Popen[bytes]) -> None:
        """End what the command left in the background, or the command itself if the wait was interrupted."""
        if process.poll() is None:
            threading.Thread(target=process.wait, daemon=True).start()
        watchdog.end_groups([process.pid])
        with self._lock:
            self._tell(f"-{process.pid}")

    def _tell(self, line: str) -> None:
        if self._watchdog and self._watchdog.stdin:
            with suppress(BrokenPipeError):
                self._watchdog.stdin.write(f"{line}\n".encode())
