"""The part of a stage that travels to a Dask worker."""

import os
import pickle
import threading
from functools import lru_cache

from drpdee_cli import __version__
from drpdee_cli.compute.work import Merge, Task
from drpdee_cli.errors import RunError
from drpdee_cli.execution.ledger import Ledger
from drpdee_cli.results import Tree, plain

_UNPACKING, _unpack = threading.Lock(), lru_cache(maxsize=2)(pickle.loads)


class RemoteTask:
    """Computes spans of chunks anywhere. A worker unpacks the task, and so builds its analyser, only once."""

    def __init__(self, task: Task, merge: Merge | None, size: int) -> None:
        # The random part keeps a worker from reusing an analyser whose files have changed since an earlier run.
        self._packed = pickle.dumps((task, merge, os.urandom(8)))
        self._size, self._version = size, __version__

    def __call__(self, span: range) -> Tree:
        if self._version != __version__:
            raise RunError(f"a Dask worker has drpdee {__version__} and this job {self._version}; install the same")
        with _UNPACKING:
            task, merge, _ = _unpack(self._packed)
        ledger = Ledger(span.stop, self._size, merge)
        for chunk in ledger.missing(span):
            ledger.add(chunk, plain(task(chunk)))
        return ledger.spans[span]
