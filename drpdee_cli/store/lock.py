"""A lock between jobs that needs nothing of the file system but exclusive creation of a file."""

import os
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from drpdee_cli.errors import RunError

HEARTBEAT_SECONDS = 5.0  # many beats to one silence, and no load on a shared file system
# Longer than the minute for which NFS may cache a file's times.
SILENCE_SECONDS = 90.0
"""A holder whose lock file has not been touched for this long, by the waiting job's own clock, is dead."""
_UNSIGNED_SECONDS = 2.0  # a live holder signs at once, so an empty file this old has none
_POLL_SECONDS = 0.1  # too short a wait to notice, without spinning


@contextmanager
def locked(path: Path, on_wait: Callable[[str], None]) -> Iterator[None]:
    """Hold the lock file `path`. While another job has it, wait, and tell `on_wait` once who that is."""
    signature = f"process {os.getpid()} on {socket.gethostname()}"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        _acquire(path, signature, on_wait)
    except OSError as error:
        raise RunError(
            f"cannot write in {path.parent}: {error.strerror}. Free some space or choose another folder with --out."
        ) from error
    released = threading.Event()
    threading.Thread(target=_beat, args=(path, released), daemon=True).start()
    try:
        yield
    finally:
        released.set()
        with suppress(OSError):
            if path.read_text() == signature:
                path.unlink()


def _acquire(path: Path, signature: str, on_wait: Callable[[str], None]) -> None:
    last_sign, since, told = None, time.monotonic(), False
    while True:
        with suppress(FileExistsError), path.open("x") as file:
            file.write(signature)
            return
        try:
            holder, sign = path.read_text(errors="replace"), path.stat().st_mtime_ns
        except FileNotFoundError:
            continue
        if sign != last_sign:
            last_sign, since = sign, time.monotonic()
        if _has_died(holder) or time.monotonic() - since > (SILENCE_SECONDS if holder else _UNSIGNED_SECONDS):
            path.unlink(missing_ok=True)
            continue
        if holder and not told:
            on_wait(holder)
            told = True
        time.sleep(_POLL_SECONDS)


def _has_died(holder: str) -> bool:
    """Whether the holder is known to be gone, which can be seen at once only on its own machine."""
    process, _, host = holder.removeprefix("process ").partition(" on ")
    if os.name != "posix" or host != socket.gethostname() or not process.isdecimal():
        return False
    with suppress(OSError):
        # A killed process still answers signals until its parent has collected it.
        return Path(f"/proc/{process}/stat").read_text().rpartition(")")[2].split()[0] == "Z"
    try:
        os.kill(int(process), 0)
    except (ProcessLookupError, OverflowError):
        return True
    except PermissionError:
        pass
    return False


def _beat(path: Path, released: threading.Event) -> None:
    while not released.wait(HEARTBEAT_SECONDS):
        with suppress(OSError):
            os.utime(path)
