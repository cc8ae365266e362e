"""Running work on a Dask cluster: one that is there already, or one that the case's `cluster` section starts."""

import logging
import shlex
import shutil
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

from drpdee_cli.case.run import ClusterSection
from drpdee_cli.errors import InputError, RunError
from drpdee_cli.results import Tree

CONNECT_SECONDS = 10.0  # ample for a live scheduler, and a wrong address fails soon
SHORTEST_TASK_SECONDS = 0.5  # shorter tasks would spend much of their time in the scheduler
SECONDS_PER_THREAD = 0.06
"""Tasks are made this much longer for each thread of the cluster, so that at most about 30 finish in a second."""
_RECOUNT_SECONDS = 2.0  # each count asks the scheduler, and workers join more slowly than this


class Cluster:
    """A connection to a Dask scheduler."""

    def __init__(self, client: Any, note: Callable[[str], None]) -> None:
        self._client, self._note = client, note
        self._threads, self._counted_at = 0, -float("inf")
        self._seconds_per_item = float("inf")

    def task_items(self, remaining: int) -> float:
        """How many items the next task should have: enough to hide the scheduler, few enough to end together."""
        seconds = max(SHORTEST_TASK_SECONDS, SECONDS_PER_THREAD * self._threads)
        return min(seconds / self._seconds_per_item, remaining / (2 * max(self._threads, 1)))

    def as_finished(self, function: Callable[[range], Tree], spans: Iterator[range]) -> Iterator[tuple[range, Tree]]:
        """Yield each span with its result. Dask computes again whatever a lost worker had."""
        from distributed import as_completed

        self._seconds_per_item = float("inf")
        self._wait_for_a_worker()
        running: dict[Any, range] = {}
        finished = as_completed(loop=self._client.loop)
        try:
            while True:
                fresh = list(islice(spans, max(0, 2 * max(self._count_threads(), 1) - len(running))))
                futures = self._client.map(_timed, fresh, function=function, pure=False) if fresh else []
                running |= zip(futures, fresh, strict=True)
                finished.update(futures)
                if not running:
                    return
                batch = finished.next_batch()
                for future, (result, seconds) in zip(batch, self._gather(batch), strict=True):
                    span = running.pop(future)
                    self._seconds_per_item = max(seconds, 1e-6) / len(span)
                    yield span, result
        finally:
            for future in running:
                future.release()

    def _gather(self, futures: list[Any]) -> list[tuple[Tree, float]]:
        from distributed import KilledWorker

        try:
            return self._client.gather(futures)
        except KilledWorker as error:
            raise RunError("one task killed several Dask workers in turn; they may need more memory") from error
        except (CancelledError, ConnectionError) as error:
            raise RunError("the Dask scheduler went away; run the same command again to go on") from error
        except ModuleNotFoundError as error:
            raise RunError(f"a Dask worker lacks {error.name}; start the workers from this environment") from error

    def _count_threads(self) -> int:
        if time.monotonic() - self._counted_at > _RECOUNT_SECONDS and self._client.status == "running":
            self._threads, self._counted_at = sum(self._client.nthreads().values()), time.monotonic()
        return self._threads

    def _wait_for_a_worker(self) -> None:
        if not self._client.nthreads():
            self._note("Waiting for the first Dask worker")
            self._client.wait_for_workers(1)


def _timed(span: range, function: Callable[[range], Tree]) -> tuple[Tree, float]:
    started = time.perf_counter()
    return function(span), time.perf_counter() - started


@contextmanager
def connect(
    scheduler: str | None, section: ClusterSection | None, logs: Path | None, note: Callable[[str], None]
) -> Iterator[Cluster]:
    """Join the scheduler at this address, or else start the section's cluster and stop it afterwards."""
    with ExitStack() as stack:
        try:
            from distributed import Client

            target = scheduler or stack.enter_context(_start(section, logs))
        except ImportError as error:
            raise InputError("running on Dask needs the cluster extra: pip install 'drpdee[cluster]'") from error
        try:
            client = stack.enter_context(Client(target, timeout=CONNECT_SECONDS, set_as_default=False))
        except ValueError as error:
            raise InputError(f"--scheduler {scheduler}: write an address such as tcp://node1:8786") from error
        except OSError as error:
            raise RunError(f"no Dask scheduler answers at {target}; check that it runs, and its address") from error
        yield Cluster(client, note)


def _start(section: ClusterSection | None, logs: Path | None) -> Any:
    assert section
    if section.type == "local":
        from distributed import LocalCluster

        return LocalCluster(
            n_workers=section.jobs,
            threads_per_worker=section.cores,
            memory_limit=section.memory,
            host="127.0.0.1",
            dashboard_address=None,
            silence_logs=logging.ERROR,
        )
    import dask_jobqueue

    kind, submit = (
        (dask_jobqueue.SLURMCluster, "sbatch") if section.type == "slurm" else (dask_jobqueue.PBSCluster, "qsub")
    )
    if not shutil.which(submit):
        raise InputError(f"cluster.type is {section.type}, but there is no {submit} here; add --set cluster=null")
    try:
        cluster = kind(n_workers=section.jobs, **job_options(section, logs))
    except (RuntimeError, ValueError) as error:
        raise RunError(f"the {section.type} jobs did not start; check the cluster section. {error}") from error
    # This replaces the jobs that reach their time limit; without it a long stage would be left with no workers.
    cluster.adapt(minimum_jobs=section.jobs, maximum_jobs=section.jobs)
    return cluster


def job_options(section: ClusterSection, logs: Path | None) -> dict[str, Any]:
    """The section in the words of dask-jobqueue."""
    return {
        "cores": section.cores,
        "processes": 1,
        "memory": section.memory,
        "walltime": section.walltime,
        "queue": section.queue,
        "account": section.account,
        "interface": section.interface,
        "job_script_prologue": list(section.setup),
        # dask-jobqueue writes this into the job script unquoted, so an unusual path is left to the batch system.
        "log_directory": str(logs) if logs and shlex.quote(str(logs)) == str(logs) and "%" not in str(logs) else None,
        "scheduler_options": {"dashboard_address": None},
    }
