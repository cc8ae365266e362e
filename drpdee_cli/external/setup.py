"""An outside model as plain data: what to run, or where its results lie."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from drpdee_cli.formats.histories import SeriesChoice

QUANTITIES = ("displacement", "velocity", "acceleration")
OUTPUTS = "outputs"
"""What the further outputs are called beside those quantities."""
BUILT_IN_PLACEHOLDERS = ("python", "case", "work", "path", "load", "load_values", "step", "steps", "duration")
PLACEHOLDER = re.compile(r"\{\{ *([A-Za-z_]\w*) *\}\}")
WORK_FILES = LOAD_FILE, LOAD_VALUES_FILE, PARAMETERS_FILE = "load.txt", "load-values.txt", "parameters.json"
LARGEST_COUNT = 1e6  # from here on a whole number is a modulus or a force, which Tcl must not divide as an integer
KEPT_FOLDER = "analyses"
LOADS_MANIFEST = "loads.json"


@dataclass(frozen=True)
class ResultFile:
    """Where some dofs, or an output, are. For a pattern, `matches` has its files by what * stands for in each."""

    file: Path
    choice: SeriesChoice
    scale: float
    matches: dict[str, Path] | None
    is_output: bool = False


@dataclass(frozen=True)
class ResultsSetup:
    """The files of each quantity, and whether an analysis that ends early `may_collapse` or stops the run."""

    dofs: int
    sources: dict[str, list[ResultFile]]
    may_collapse: bool


@dataclass(frozen=True)
class SolverSetup(ResultsSetup):
    """The keys of an external model, whose case lies in `folder`.

    Attributes:
        named_files: The files that the command names, by their place in it.
        reals, respelt: The whole parameters that keep a decimal point, and those of them that fill a placeholder.
        identity, files: The plain data and the files that every analysis depends on.
    """

    command: list[str]
    templates: list[Path]
    copies: list[Path]
    parameters: Collection[str]
    timeout: float | None
    retries: int
    keep_folders: bool
    folder: Path
    named_files: dict[int, Path]
    reals: list[str]
    respelt: list[str]
    identity: Any
    files: list[Path]
