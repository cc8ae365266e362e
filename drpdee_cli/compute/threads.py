"""Running work on this machine's cores. The compiled kernels release the interpreter's lock, so threads suffice."""

import math
import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import TypeVar

Item = TypeVar("Item")
Value = TypeVar("Value")

_CGROUP_QUOTA = Path("/sys/fs/cgroup/cpu.max")


def available_cpus() -> int:
    """The CPUs that this process may use, as limited by its affinity, its container and its batch job."""
    limits = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1]
    with suppress(OSError, ValueError):
        quota, period = _CGROUP_QUOTA.read_text().split()
        limits.append(math.ceil(int(quota) / int(period)))
    # Not every site pins a job to the cores that it asked for.
    for variable in ("SLURM_CPUS_PER_TASK", "NCPUS", "NSLOTS"):
        with suppress(KeyError, ValueError):
            limits.append(int(os.environ[variable]))
    return max(1, min(limits))


def as_finished(function: Callable[[Item], Value], items: Iterable[Item], workers: int) -> Iterator[tuple[Item, Value]]:
    """Yield each item with its result as it finishes. Few items are started ahead, so memory stays bounded."""
    if workers == 1:
        yield from ((item, function(item)) for item in items)
        return
    waiting = iter(items)
    running: dict[Future[Value], Item] = {}
    pool = ThreadPoolExecutor(workers)
    try:
        while True:
            running |= {pool.submit(function, item): item for item in islice(waiting, 2 * workers - len(running))}
            if not running:
                return
            finished = wait(running, return_when=FIRST_COMPLETED).done
            for future in [future for future in running if future in finished]:
                yield running.pop(future), future.result()
    finally:
        # Not waiting lets an interrupted job save its checkpoint at once.
        pool.shutdown(wait=False, cancel_futures=True)


def thread_map(function: Callable[[Item], Value], items: Iterable[Item], workers: int) -> list[Value]:
    """The results of `function` in the order of `items`. Calls may be nested."""
    listed = list(items)
    results = dict(as_finished(lambda i: function(listed[i]), range(len(listed)), max(1, min(workers, len(listed)))))
    return [results[i] for i in range(len(listed))]
