"""Running work on a Dask cluster: one that is there already, or one that the case's `cluster` section starts."""

import logging
import shutil
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from importlib.util import find_spec
from itertools import islice
from pathlib import Path
from typing import Any

from drpdee_cli.case.run import ClusterSection
from drpdee_cli.errors import InputError, RunError
from drpdee_cli.execution.jobqueue import SUBMIT, batch_cluster
from drpdee_cli.results import Tree

CONNECT_SECONDS = 10.0  # a scheduler that runs answers in far less
SHORTEST_TASK_SECONDS = 0.5  # forty times what a task costs the scheduler
SECONDS_PER_THREAD = 0.06
"""Tasks are made this much longer for each thread of the cluster, so that at most about 30 finish in a second."""
_RECOUNT_SECONDS = 2.0  # each count is a message to the scheduler, and workers come and go more slowly
_POLL_SECONDS = 0.005  # a hundredth of the shortest task


class Cluster:
    """A connection to a Dask scheduler. `require_hope` is called while it has no worker, and may raise."""

    def __init__(self, client: Any, note: Callable[[str], None], require_hope: Callable[[], None]) -> None:
        self._client, self._note, self._require_hope = client, note, require_hope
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
                while not finished.has_ready():
                    self._pause()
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
            with suppress(OSError):  # a lost scheduler is reported with the tasks that it held
                self._threads = sum(self._client.nthreads().values())
            self._counted_at = time.monotonic()
        return self._threads

    def _wait_for_a_worker(self) -> None:
        if not self._count_threads():
            self._note("Waiting for the first Dask worker")
        while not self._count_threads():
            self._pause()
            if self._client.status == "closed":
                raise RunError("the Dask scheduler went away; run the same command again to go on")

    def _pause(self) -> None:
        time.sleep(_POLL_SECONDS)
        if not self._count_threads():
            self._require_hope()


def _timed(span: range, function: Callable[[range], Tree]) -> tuple[Tree, float]:
    started = time.perf_counter()
    return function(span), time.perf_counter() - started


def require_cluster(section: ClusterSection | None) -> None:
    """Refuse to run on Dask, or to start the section's cluster, where this machine cannot."""
    submit = SUBMIT.get(section.type) if section else None
    if not all(map(find_spec, ["distributed", *(["dask_jobqueue"] if submit else [])])):
        otherwise = "; to run without it, add --set cluster=null" if section else ""
        raise InputError(f"running on Dask needs the cluster extra: pip install 'drpdee[cluster]'{otherwise}")
    if section and submit and not shutil.which(submit):
        raise InputError(f"cluster.type is {section.type}, but there is no {submit} here; add --set cluster=null")


@contextmanager
def connect(
    scheduler: str | None, section: ClusterSection | None, logs: Path | None, note: Callable[[str], None]
) -> Iterator[Cluster]:
    """Join the scheduler at this address, or else start the section's cluster and stop it afterwards."""
    require_cluster(None if scheduler else section)
    from distributed import Client

    if section and not scheduler and section.type != "local":
        with batch_cluster(section, logs) as (client, require_hope):
            yield Cluster(client, note, require_hope)
        return
    with ExitStack() as stack:
        target = scheduler or stack.enter_context(_local_cluster(section))
        try:
            client = stack.enter_context(Client(target, timeout=CONNECT_SECONDS, set_as_default=False))
        except ValueError as error:
            raise InputError(f"--scheduler {scheduler}: write an address such as tcp://node1:8786") from error
        except OSError as error:
            raise RunError(f"no Dask scheduler answers at {target}; check that it runs, and its address") from error
        yield Cluster(client, note, lambda: None)


def _local_cluster(section: ClusterSection | None) -> Any:
    from distributed import LocalCluster

    assert section
    return LocalCluster(
        n_workers=section.jobs,
        threads_per_worker=section.cores,
        memory_limit=section.memory,
        host="127.0.0.1",
        dashboard_address=None,
        silence_logs=logging.ERROR,
    )
