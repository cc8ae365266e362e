"""What a stage is given to work with."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterable
from contextlib import AbstractContextManager, ExitStack, closing, suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from drpdee_cli.case.case import Case
from drpdee_cli.compute.progress import Advance, Listener
from drpdee_cli.compute.threads import Item, Value, as_finished, available_cpus, thread_map
from drpdee_cli.errors import RunError
from drpdee_cli.execution.dask import Cluster, connect
from drpdee_cli.execution.ledger import Ledger, Merge
from drpdee_cli.pipeline.freshness import digest
from drpdee_cli.pipeline.remote import Errand, Task
from drpdee_cli.results import Tree, plain
from drpdee_cli.store.parts import Checkpoint, Parts, Shard
from drpdee_cli.store.view import Results

if TYPE_CHECKING:
    from drpdee_cli.assembly import Problem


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


class Context:
    """A stage's view of its run. `results` are the up-to-date results of the other stages.

    `resources` is closed when the stage ends, in whatever way.
    """

    def __init__(self, stage: str, results: Results, options: Options, parts: Parts | None) -> None:
        self.stage, self.results, self.options = stage, results, options
        self.case: Case = results.case
        self.folder: Path | None = results.folder
        self.workers = options.workers
        self.warnings: list[str] = []
        self.kept_parts: set[Path] = set()
        self.resources = ExitStack()
        self._parts = parts

    @cached_property
    def problem(self) -> Problem:
        """The case's model, load and responses, ready to analyse."""
        from drpdee_cli.assembly import build_problem

        problem = build_problem(self.case)
        for warning in problem.prepare():
            self.warn(warning)
        if problem.outside:
            problem.outside.attach(self.workers, self.warn, self.note)
            self.resources.callback(problem.outside.close)
        return problem

    def read(self, stage: str, group: str = "") -> Tree:
        """An earlier stage's result, or one group of it, with bare arrays."""
        return self.results.read(stage, group)

    def warn(self, message: str) -> None:
        """Keep a warning with the result, for the terminal, the summary and the report. Say what to change."""
        if message not in self.warnings:
            self.warnings.append(message)

    def note(self, message: str) -> None:
        """Tell the user something now, without keeping it."""
        self.options.listener.note(message)

    def progress(self, label: str, total: float) -> AbstractContextManager[Advance]:
        """A progress bar: `with context.progress("fit", n) as advance: ... advance()`."""
        return self.options.listener.progress(label, total)

    def map(self, function: Callable[[Item], Value], items: Iterable[Item]) -> list[Value]:
        """Apply `function` on this machine's threads, and return the results in order."""
        return thread_map(function, items, self.workers)

    def remember(self, key: Any, compute: Callable[[], Tree]) -> Tree:
        """`compute()`, kept on disk under `key` (plain data) until the stage ends, so that a killed stage resumes."""
        if self._parts is None:
            return plain(compute())
        path = self._parts.path(digest(key)[:24])
        if (tree := self._parts.load(path, self.note)) is None:
            tree = plain(compute())
            self._parts.save(path, tree)
        return tree

    def chunks(self, task: Task, total: int, size: int, *, name: str = "paths", sharded: bool = True) -> list[Tree]:
        """The results of `task(problem, items)` for consecutive ranges of `size` out of `total` items, in order.

        The chunks run on threads, shards or Dask, and are checkpointed. `size` must follow from the case alone. Each
        call in a stage needs its own `name`. Under `--shard` the stage ends in its first call that is `sharded`.
        """
        return self._complete(Ledger(total, size, None), task, name, sharded).in_order()

    def reduce(
        self,
        task: Task,
        merge: Merge,
        total: int,
        size: int,
        *,
        name: str = "paths",
        sharded: bool = True,
        keep: bool = False,
    ) -> Tree:
        """As `chunks`, but neighbours are joined by `merge(earlier, later)` as they finish, so memory does not grow.

        `merge` returns a new tree. With `keep` the checkpoint outlives the stage, for a larger total to build on.
        """
        ledger = self._complete(Ledger(total, size, merge), task, name, sharded)
        if keep and self._parts and not self.options.shard:
            self._parts.save(self._parts.path(name), ledger.saved())
            self.kept_parts.add(self._parts.path(name))
        return ledger.merged()

    def _complete(self, ledger: Ledger, task: Task, name: str, sharded: bool) -> Ledger:
        shard = self.options.shard if sharded else None
        wanted = ledger.share(shard.index, shard.count) if shard else range(ledger.total)
        checkpoint = Checkpoint(self._parts, name, shard)
        for saved in () if shard and self.options.force else checkpoint.load(self.note):
            ledger.restore(saved)
        done = len(wanted) - sum(map(len, ledger.missing(wanted, lambda remaining: remaining)))
        label = f"{self.stage} {name.replace('-', ' ')}" + (f", shard {shard}" if shard else "")
        if done:
            self.note(f"{label}: {done:,} of {len(wanted):,} are there already")
        if done < len(wanted):
            with self.options.listener.progress(label, len(wanted), done) as advance:
                _fill(ledger, self._compute(ledger, task, wanted), checkpoint, advance)
        if shard:
            checkpoint.save(ledger.saved(), complete=True)
            raise ShardFinished
        return ledger

    def _compute(self, ledger: Ledger, task: Task, wanted: range) -> Generator[tuple[range, Tree]]:
        problem = self.problem  # built here in any event, so that bad input is refused before a cluster starts
        if cluster := self._cluster:
            errand = Errand(self.case, task, ledger.merge, ledger.size)
            yield from cluster.as_finished(errand, ledger.missing(wanted, cluster.task_items))
        else:
            yield from as_finished(lambda items: plain(task(problem, items)), ledger.missing(wanted), self.workers)

    @cached_property
    def _cluster(self) -> Cluster | None:
        # A shard is one job's share already, and a run in memory is one of many inside another stage.
        section = self.case.cluster if self.folder and not self.options.shard else None
        if not (self.options.scheduler or section):
            return None
        logs = self.folder.absolute() / "logs" if self.folder else None
        return self.resources.enter_context(connect(self.options.scheduler, section, logs, self.note))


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
