"""A stage's `Work` as the pipeline does it: on threads, shards or Dask, with checkpoints."""

from collections.abc import Callable, Generator
from contextlib import closing, suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from drpdee_cli.case.case import Case
from drpdee_cli.compute.progress import Advance, Listener
from drpdee_cli.compute.threads import as_finished, available_cpus
from drpdee_cli.compute.work import Merge, Task, Work
from drpdee_cli.errors import RunError
from drpdee_cli.execution.dask import Cluster, connect
from drpdee_cli.execution.ledger import Ledger
from drpdee_cli.pipeline.freshness import digest
from drpdee_cli.pipeline.remote import RemoteTask
from drpdee_cli.results import Tree, plain
from drpdee_cli.store.parts import Checkpoint, Parts, Shard


@dataclass(frozen=True)
class Options:
    """How to run. None of this changes the numbers."""

    workers: int = field(default_factory=available_cpus)
    force: bool = False
    shard: Shard | None = None
    scheduler: str | None = None
    listener: Listener = field(default_factory=Listener)


class ShardFinished(Exception):
    """Ends a stage that was asked for one shard only, once that shard is on disk."""


class Context(Work):
    """The work of one stage."""

    def __init__(self, stage: str, case: Case, options: Options, parts: Parts) -> None:
        super().__init__(options.workers, options.listener)
        self._stage, self._case, self._options, self._parts = stage, case, options, parts
        self.partial = options.shard is not None
        self.kept_parts: set[Path] = set()

    def remember(self, key: Any, compute: Callable[[], Tree]) -> Tree:
        path = self._parts.path(digest(key)[:24])
        if (tree := self._parts.load(path, self.note)) is None:
            tree = plain(compute())
            self._parts.save(path, tree)
        return tree

    def chunks(self, task: Task, total: int, size: int, name: str = "paths", sharded: bool = True) -> list[Tree]:
        return self._complete(Ledger(total, size, None), task, name, sharded).in_order()

    def reduce(self, task: Task, merge: Merge, total: int, size: int, name: str = "paths", keep: bool = False) -> Tree:
        """Neighbours are merged as they finish, so memory does not grow."""
        ledger = self._complete(Ledger(total, size, merge), task, name, sharded=True)
        if keep and not self._options.shard:
            self._parts.save(self._parts.path(name), ledger.saved())
            self.kept_parts.add(self._parts.path(name))
        return ledger.merged()

    def _complete(self, ledger: Ledger, task: Task, name: str, sharded: bool) -> Ledger:
        shard = self._options.shard if sharded else None
        wanted = ledger.share(shard.index, shard.count) if shard else range(ledger.total)
        checkpoint = Checkpoint(self._parts, name, shard)
        for saved in () if shard and self._options.force else checkpoint.load(self.note):
            ledger.restore(saved)
        done = len(wanted) - sum(map(len, ledger.missing(wanted, lambda remaining: remaining)))
        label = f"{self._stage} {name.replace('-', ' ')}" + (f", shard {shard}" if shard else "")
        if done:
            self.note(f"{label}: {done:,} of {len(wanted):,} are there already")
        if done < len(wanted):
            with self._options.listener.progress(label, len(wanted), done) as advance:
                _fill(ledger, self._compute(ledger, task, wanted), checkpoint, advance)
        if shard:
            checkpoint.save(ledger.saved(), complete=True)
            raise ShardFinished
        return ledger

    def _compute(self, ledger: Ledger, task: Task, wanted: range) -> Generator[tuple[range, Tree]]:
        if cluster := self._cluster:
            remote = RemoteTask(task, ledger.merge, ledger.size)
            yield from cluster.as_finished(remote, ledger.missing(wanted, cluster.task_items))
        else:
            yield from as_finished(lambda items: plain(task(items)), ledger.missing(wanted), self.workers)

    @cached_property
    def _cluster(self) -> Cluster | None:
        # A shard is one job's share already.
        section = self._case.cluster if not self._options.shard else None
        if not (self._options.scheduler or section):
            return None
        logs = self._parts.folder.absolute().parents[1] / "logs"
        return self.resources.enter_context(connect(self._options.scheduler, section, logs, self.note))


def _fill(ledger: Ledger, finished: Generator[tuple[range, Tree]], checkpoint: Checkpoint, advance: Advance) -> None:
    """Enter spans as they finish, and leave a checkpoint if anything ends that early."""
    try:
        with closing(finished):
            for span, result in finished:
                ledger.add(span, result)
                advance(len(span))
                if checkpoint.is_due():
                    checkpoint.save(ledger.saved())
    except (KeyboardInterrupt, Exception):
        with suppress(RunError):  # a full disk must not hide why the run ended
            if ledger.spans:
                checkpoint.save(ledger.saved())
        raise
