"""Unfinished work on disk: the files of shards, and checkpoints."""

import re
import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from drpdee_cli.errors import InputError
from drpdee_cli.formats.atomic import remove_leftovers
from drpdee_cli.results import Tree
from drpdee_cli.store import hdf5
from drpdee_cli.store.lock import locked
from drpdee_cli.store.run import FORMAT_VERSION

CHECKPOINT_SECONDS = 15.0  # little to lose when a job is killed, and a short run never saves at all
_SHARD_FILE = re.compile(r".*\.shard-(\d+)-of-(\d+)\.h5")


@dataclass(frozen=True)
class Shard:
    """Part `index` of `count`, counting from 1."""

    index: int
    count: int

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read `I/N`."""
        match = re.fullmatch(r"\s*([0-9]{1,6})/([0-9]{1,6})\s*", text)
        if not match or not 1 <= int(match[1]) <= int(match[2]):
            raise InputError(f"--shard {text}: write I/N with I from 1 to N, such as --shard 2/8")
        return cls(int(match[1]), int(match[2]))

    def __str__(self) -> str:
        return f"{self.index}/{self.count}"


class Parts:
    """The folder `parts/<stage>` of a run directory. Files count only if they carry this `input_hash`."""

    def __init__(self, run_folder: Path, stage: str, input_hash: str) -> None:
        self.folder = run_folder / "parts" / stage
        self._input_hash = input_hash

    def path(self, name: str, shard: Shard | None = None) -> Path:
        """The file in which a shard, or else the whole job, keeps the work called `name`."""
        return self.folder / (f"{name}.shard-{shard.index}-of-{shard.count}.h5" if shard else f"{name}.h5")

    def shard_paths(self, name: str = "*") -> list[Path]:
        """The files of all shards of the work called `name`."""
        return sorted(self.folder.glob(f"{name}.shard-*.h5"))

    def save(self, path: Path, tree: Tree, complete: bool = True) -> None:
        """Replace a file in one step."""
        marks = {"format_version": FORMAT_VERSION, "input_hash": self._input_hash, "complete": complete}
        hdf5.write_tree(path, marks | {"work": tree})

    def load(self, path: Path, note: Callable[[str], None]) -> Tree | None:
        """A file's content, or None if it is absent, damaged or from other inputs: its work is then done again."""
        if not path.exists():
            return None
        try:
            if hdf5.read_attributes(path).get("input_hash") == self._input_hash:
                return hdf5.read_tree(path, "/work")
            if _SHARD_FILE.fullmatch(path.name):
                note(f"{path} belongs to another case, or to this one before it changed; its part is computed anew")
        except hdf5.Unreadable:
            note(f"{path} is damaged; its part is computed anew")
        return None

    def shards(self) -> dict[Shard, bool]:
        """Each shard that has left a file, and whether that file is usable and complete."""
        found = {}
        for path in self.shard_paths():
            if match := _SHARD_FILE.fullmatch(path.name):
                marks = hdf5.attributes_if_readable(path)
                usable = marks.get("input_hash") == self._input_hash
                found[Shard(int(match[1]), int(match[2]))] = usable and bool(marks.get("complete"))
        return found

    def reserve(self, shard: Shard, on_wait: Callable[[str], None]) -> AbstractContextManager[None]:
        """Keep other jobs from computing the same shard meanwhile."""
        return locked(self.folder.parent / f".{self.folder.name}.{shard.index}-of-{shard.count}.lock", on_wait)

    def clear(self, keep: frozenset[Path] = frozenset()) -> None:
        """Delete the files that are no longer needed, now that the stage has its result or starts afresh."""
        for path in self.folder.glob("*.h5"):
            remove_leftovers(path)
            if path not in keep:
                path.unlink(missing_ok=True)
        if not keep:
            shutil.rmtree(self.folder, ignore_errors=True)


class Checkpoint:
    """The file in which one job keeps one piece of chunked work."""

    def __init__(self, parts: Parts, name: str, shard: Shard | None) -> None:
        self._parts, self._name, self._shard = parts, name, shard
        self._due = time.monotonic() + CHECKPOINT_SECONDS

    def load(self, note: Callable[[str], None]) -> Iterator[Tree]:
        """What a whole job saved before, and then this shard or, for a whole job, every shard."""
        shards = [self._parts.path(self._name, self._shard)] if self._shard else self._parts.shard_paths(self._name)
        for path in (self._parts.path(self._name), *shards):
            yield self._parts.load(path, note) or {}

    def is_due(self) -> bool:
        """Whether it is time to save again."""
        return time.monotonic() > self._due

    def save(self, tree: Tree, complete: bool = False) -> None:
        """Save now, and put off the next time so that saving takes at most a twentieth of the run."""
        started = time.monotonic()
        self._parts.save(self._parts.path(self._name, self._shard), tree, complete)
        self._due = started + max(CHECKPOINT_SECONDS, 20 * (time.monotonic() - started))
