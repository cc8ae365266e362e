"""How a run tells its user what it is doing."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

Advance = Callable[..., None]
"""Called with the amount of work just done (1 if left out), from any thread."""


class Listener:
    """Hears about a run, and by default says nothing. The command line overrides these methods."""

    def note(self, message: str) -> None:
        """Something worth knowing now, which is not stored."""

    @contextmanager
    def progress(self, label: str, total: float, done: float = 0) -> Iterator[Advance]:
        """Follow a piece of work of size `total`, of which `done` was there already."""
        yield lambda amount=1: None
