"""Telling a solver that was ended from outside, which says nothing of the structure, from one that failed."""

import re
import signal

# A solver does not send itself these: a user, a scheduler or the kernel does. Windows has only the first two.
_NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGKILL", "SIGXCPU", "SIGXFSZ", "SIGUSR1", "SIGUSR2")
_SIGNALS = {int(getattr(signal, name)): name for name in _NAMES if hasattr(signal, name)}
_BY_STATUS = {
    **{-number: name for number, name in _SIGNALS.items()},
    # As a shell or mpirun passes it on; and as a script does that exits with its child's -9 or -15.
    **{128 + number: name for number, name in _SIGNALS.items()},
    **{256 - number: name for number, name in _SIGNALS.items() if name in ("SIGKILL", "SIGTERM")},
    0xC000013A: "Ctrl-C or the closing of its console",
    0x40010004: "a log-off or a shutdown",
}
_STATUS_IN_A_FAULT = re.compile(r"its exit status was (\d+)")
# What dash and bash print of a child, though the script may then go on and end with any status.
_IN_A_LOG = re.compile(r"^(?:  \| )?(?:(Killed|Terminated)$|.*: line \d+: +\d+ (Killed|Terminated)\b)", re.MULTILINE)
TIME_LIMIT = "it was stopped at the time limit"


def ended_by(status: int) -> str | None:
    """What ended a process with this exit status, if that came from outside."""
    return _BY_STATUS.get(status)


def blamed_in(fault: str) -> str | None:
    """The same from the account of a failed analysis, which ends with the last lines of its log."""
    if fault.startswith(TIME_LIMIT):
        return None
    if (status := _STATUS_IN_A_FAULT.match(fault)) and (cause := ended_by(int(status[1]))):
        return cause
    said = _IN_A_LOG.search(fault)
    return {"Killed": "SIGKILL", "Terminated": "SIGTERM"}[said[1] or said[2]] if said else None
