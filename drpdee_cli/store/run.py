"""Where stages keep their results: the run directory."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any

from drpdee_cli import __version__
from drpdee_cli.errors import InputError
from drpdee_cli.formats.atomic import remove_leftovers
from drpdee_cli.results import Tree
from drpdee_cli.store import hdf5
from drpdee_cli.store.lock import locked

FORMAT_VERSION = 1
INDEX_FILE = "store.h5"
_AS_JSON = ("case", "inputs", "warnings", "made_from")


@dataclass(frozen=True)
class Header:
    """What a stage's file says about itself. `inputs` has a digest of each part of the case that went into it.

    `content` is a digest of its own numbers, and `made_from` has that of each stage that it needs. The first release
    wrote neither.
    """

    stage: str
    input_hash: str
    inputs: dict[str, str]
    case: dict[str, Any]
    seed: int
    seconds: float
    warnings: list[str] = field(default_factory=list)
    product_version: str = __version__
    format_version: int = FORMAT_VERSION
    content: str = ""
    made_from: dict[str, str] = field(default_factory=dict)


class DamagedFile(InputError):
    """A stage's file cannot be used, and only running the stage again mends it."""


class RunDirectory:
    """One HDF5 file for each stage, and an index that links them."""

    def __init__(self, folder: Path, case_argument: str = "CASE.yaml") -> None:
        self.folder = folder
        self._case_argument = case_argument

    def path(self, stage: str) -> Path:
        """The stage's file."""
        return self.folder / f"{stage}.h5"

    def header(self, stage: str) -> Header | None:
        """The header of the stage's file, or None if the stage has not run."""
        if not self.path(stage).exists():
            return None
        try:
            attributes: Tree = {"content": "", "made_from": "{}"} | hdf5.read_attributes(self.path(stage))
            version = attributes.get("format_version")
            if isinstance(version, int) and version > FORMAT_VERSION:
                raise self._damaged(stage, f"has format {version}, from a newer drpdee than this one")
            values = {entry.name: attributes[entry.name] for entry in fields(Header)}
            header = Header(**values | {key: json.loads(values[key]) for key in _AS_JSON})
        except hdf5.Unreadable as error:
            raise self._damaged(stage, "is cut short, damaged or not HDF5") from error
        except (KeyError, TypeError, ValueError) as error:
            raise self._damaged(stage, "was not written by drpdee") from error
        if header.stage != stage:
            raise self._damaged(stage, f"holds the results of {header.stage}")
        return header

    def read(self, stage: str, group: str = "", described: bool = False, arrays: bool = True) -> Tree:
        """The stage's results, or one group of them such as `roof`. Without `arrays` it is quick at any size."""
        path, name = self.path(stage), f"/{stage}/{group}"
        try:
            return hdf5.read_tree(path, name, described) if arrays else hdf5.read_attributes(path, name)
        except hdf5.Unreadable as error:
            raise self._damaged(stage, f"is damaged at {name}") from error

    def names(self, stage: str) -> list[str]:
        """The groups and arrays of the stage's results, found without reading them."""
        try:
            return hdf5.read_names(self.path(stage), f"/{stage}")
        except hdf5.Unreadable as error:
            raise self._damaged(stage, f"is damaged at /{stage}") from error

    def write(self, header: Header, tree: Tree) -> None:
        """Replace the stage's file in one step."""
        attributes = {key: json.dumps(value) if key in _AS_JSON else value for key, value in asdict(header).items()}
        hdf5.write_tree(self.path(header.stage), attributes | {header.stage: tree})

    def link(self, stages: list[str]) -> None:
        """Make the index link those of `stages` that have a file, unless it does already."""

        def present() -> dict[str, str]:
            return {stage: self.path(stage).name for stage in stages if self.path(stage).exists()}

        if hdf5.attributes_if_readable(self.folder / INDEX_FILE).get("stages") != " ".join(present()):
            with locked(self.folder / f".{INDEX_FILE}.lock", lambda holder: None):
                targets = present()  # another job may have added a stage while this one waited
                remove_leftovers(self.folder / INDEX_FILE)
                marks = {"format_version": FORMAT_VERSION, "product_version": __version__, "stages": " ".join(targets)}
                hdf5.write_links(self.folder / INDEX_FILE, marks, targets)

    @contextmanager
    def reserve(self, stage: str, on_wait: Callable[[str], None]) -> Iterator[None]:
        """Keep other jobs from running the stage here meanwhile."""
        with locked(self.folder / f".{stage}.lock", on_wait):
            remove_leftovers(self.path(stage))
            yield

    def _damaged(self, stage: str, cause: str) -> DamagedFile:
        remedy = f"Run `drpdee {stage} {self._case_argument} --force` to redo it."
        return DamagedFile(f"{self.path(stage)} {cause}. {remedy}")
