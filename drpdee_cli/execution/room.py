"""How much memory and disk this job has."""

import math
import os
import shutil
from contextlib import suppress
from pathlib import Path


def memory_limit() -> float:
    """The bytes that this process may use, as limited by the machine, its container and its batch job."""
    limits = [math.inf]
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for control in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError):
            limits.append(int(Path(control).read_text()))
    with suppress(KeyError, ValueError):
        limits.append(int(os.environ["SLURM_MEM_PER_NODE"]) * 2**20 or math.inf)
    return min(limits)


def free_disk(folder: Path) -> float:
    """The free bytes on the file system that holds, or will hold, a folder."""
    for place in (folder, *folder.absolute().parents):
        with suppress(OSError):
            return shutil.disk_usage(place).free
    return math.inf
