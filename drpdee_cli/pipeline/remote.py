"""The part of a stage that travels to a Dask worker."""

from __future__ import annotations

import os
import pickle
import threading
from collections.abc import Callable
from functools import lru_cache
from typing import TYPE_CHECKING

from drpdee_cli import __version__
from drpdee_cli.case.case import Case
from drpdee_cli.errors import RunError
from drpdee_cli.execution.ledger import Ledger, Merge
from drpdee_cli.results import Tree, plain

if TYPE_CHECKING:
    from drpdee_cli.assembly import Problem

Task = Callable[["Problem", range], Tree]
"""Computes one chunk. It must be picklable: a module's function, or a `functools.partial` of one."""

_UNPACKING = threading.Lock()


class Errand:
    """Computes spans of chunks anywhere. It carries the case and not the problem, which holds compiled code."""

    def __init__(self, case: Case, task: Task, merge: Merge | None, size: int) -> None:
        # The random part keeps a worker from reusing a problem whose files have changed since an earlier run.
        self._packed = pickle.dumps((case, task, merge, os.urandom(8)))
        self._size, self._version = size, __version__

    def __call__(self, span: range) -> Tree:
        if self._version != __version__:
            raise RunError(f"a Dask worker has drpdee {__version__} and this job {self._version}; install the same")
        with _UNPACKING:
            problem, task, merge = _unpack(self._packed)
        ledger = Ledger(span.stop, self._size, merge)
        for chunk in ledger.missing(span):
            ledger.add(chunk, plain(task(problem, chunk)))
        return ledger.spans[span]


@lru_cache(maxsize=2)
def _unpack(packed: bytes) -> tuple[Problem, Task, Merge | None]:
    from drpdee_cli.assembly import build_problem

    case, task, merge, _ = pickle.loads(packed)
    return build_problem(case), task, merge
