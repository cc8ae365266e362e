"""Models that the product cannot see inside: a solver that it calls, and results that exist already."""

import glob
import os
import re
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PrivateAttr, ValidationInfo, field_validator, model_validator

from drpdee_cli.case.base import CasePath, InputFile, KeyProblem, Name, Positive, Section, beside_case
from drpdee_cli.case.building import MASSES, AccelerationUnit, ByStorey, FlooredBuilding
from drpdee_cli.case.random import Number
from drpdee_cli.external.setup import (
    BUILT_IN_PLACEHOLDERS,
    LARGEST_COUNT,
    LOADS_MANIFEST,
    PLACEHOLDER,
    QUANTITIES,
    WORK_FILES,
)
from drpdee_cli.formats.text import read_text
from drpdee_cli.formats.units import size_of

Column = Annotated[int, Field(ge=1)] | str
ParameterName = Annotated[str, Field(pattern=r"^[A-Za-z_][A-Za-z0-9_]*$")]

_DISPLACEMENT = "Displacements relative to the ground: one source, or a list that together covers the dofs."
_VELOCITY = "Velocities relative to the ground. Default: differences of the displacements."
_ACCELERATION = "Accelerations, relative or absolute. Default: increments of the velocities."
_OUTPUTS = "Further histories or single numbers, such as a member's force, by the names that responses use."


class Timed(Section):
    """How a file of results is read."""

    variable: str | None = Field(None, description="The array to read from a .npz, HDF5 or .mat file.")
    time: Column | Literal[False] | None = Field(
        None,
        description="The column or array that holds the times; false if there is none. Default: the first column "
        "of a text file, or the array named t or time.",
    )
    step: Positive | None = Field(None, description="Seconds between values, where the file holds no times.")
    scale: float = Field(1.0, description="A factor on every value, such as 0.001 for millimetres to metres.")


class Source(Timed):
    """Where in a file one quantity's histories are."""

    columns: list[Column] | None = Field(
        None,
        min_length=1,
        description="The columns to read, by header name or by number from 1. Default: all but the time.",
    )

    @field_validator("columns", mode="before")
    @classmethod
    def _one_column_is_a_list(cls, value: Any) -> Any:
        return [value] if isinstance(value, int | str) else value


class Output(Timed):
    """One history, or one number where the file has a single row."""

    column: Column | None = Field(
        None, description="Its heading, or its number among all the file's columns from 1. Default: the only one."
    )
    unit: str | None = Field(None, max_length=40, description="Of its values after `scale`, such as kN.")


class InWorkFolder(Section):
    """A file that the solver writes."""

    file: str = Field(description="The file's name in the work folder.")

    @field_validator("file")
    @classmethod
    def _in_the_work_folder(cls, file: str) -> str:
        if Path(file).is_absolute() or ".." in Path(file).parts:
            raise ValueError("analyses run side by side, so each must write inside its own work folder")
        return file


class SolverOutput(InWorkFolder, Source):
    """A file that the solver writes."""


class SolverResult(InWorkFolder, Output):
    """A further history or single number that the solver writes. A file of one row holds single numbers."""


class OnDisk(Section):
    """One file of all the paths, or one file for each."""

    file: CasePath = Field(description="The file, or a pattern in which * stands for each path's number or name.")
    paths_in: Literal["rows", "columns"] | None = Field(
        None, description="How a file of all the paths is laid out, where its shape leaves that open."
    )

    @property
    def is_pattern(self) -> bool:
        """Whether there is one file for each path."""
        return "*" in str(self.file)

    def matches(self) -> dict[str, Path]:
        """The pattern's files, by what * stands for in each, with path 2 before path 10."""
        pieces = str(self.file).split("*")
        wildcard = re.compile(f"([^/{re.escape(os.sep)}]*?)".join(map(re.escape, pieces)))
        found = (wildcard.fullmatch(name) for name in glob.glob("*".join(map(glob.escape, pieces))))
        files = {" ".join(dict.fromkeys(match.groups())): Path(match[0]) for match in found if match}
        return {name: files[name] for name in sorted(files, key=_natural_order) if files[name].is_file()}

    def files(self) -> list[Path]:
        return list(self.matches().values())

    @model_validator(mode="after")
    def _not_both(self) -> Self:
        if self.is_pattern and self.paths_in:
            raise KeyProblem("paths-in", "each of these files holds one path; remove this key")
        return self


class StoredResults(OnDisk, Source):
    """One file of all the paths, or one file for each."""


class StoredOutput(OnDisk, Output):
    """A further history or single number. In one file of all the paths, a `column` has a number for each path."""


def _natural_order(name: str) -> list[int | str]:
    return [int(piece) if index % 2 else piece for index, piece in enumerate(re.split(r"([0-9]+)", name))]


class OutsideModel(FlooredBuilding):
    """What external and samples models share: the histories that they give, and what is known of the structure."""

    dofs: int = Field(1, ge=1, description="How many degrees of freedom the results hold, from the ground up.")
    unit: str = Field("m", description="The unit of the displacements, after any scale.")
    load_unit: AccelerationUnit | None = Field(
        None, description="The unit in which the solver gets a ground acceleration. Default: m/s2."
    )
    forces: int | None = Field(
        None, ge=1, le=1000, description="How many independent loads it gets. Default: one for each direction."
    )
    participation: float | list[float] | list[list[float]] = Field(
        -1.0,
        description="Acceleration of each dof per unit of load: -1 under base shaking, 1 / mass under a force. "
        "Where several loads act on one dof, a row for each dof with a column for each load.",
    )
    mass: ByStorey | None = Field(None, description=MASSES)
    parameters: dict[ParameterName, Number] = Field(
        default_factory=dict, description="Numbers or distributions, drawn for each path and given to the solver."
    )
    symmetric: bool = Field(
        False, description="Declares that reversing the load reverses the response. It is checked on the samples."
    )
    on_failure: Literal["stop", "collapse"] = Field(
        "stop",
        description="An analysis that fails or ends early stops the run, or counts as passing every threshold.",
    )

    @field_validator(*QUANTITIES, mode="before", check_fields=False)
    @classmethod
    def _one_source_is_a_list(cls, value: Any) -> Any:
        if value is None:
            return None
        sources = value if isinstance(value, list) else [value]
        return [{"file": source} if isinstance(source, str) else source for source in sources]

    @field_validator("outputs", mode="before", check_fields=False)
    @classmethod
    def _a_name_is_a_file(cls, value: Any) -> Any:
        if not isinstance(value, dict):
            return value
        return {name: {"file": output} if isinstance(output, str) else output for name, output in value.items()}

    @model_validator(mode="after")
    def _gives_something(self) -> Self:
        if "displacement" not in self.sources():
            if not getattr(self, "outputs", None):
                raise KeyProblem("displacement", "this key is missing; say where the displacements or `outputs` are")
            of_dofs = ("velocity", "acceleration", "floors", "heights", "collapse", "mass")
            if keys := [key for key in of_dofs if getattr(self, key)]:
                raise KeyProblem(keys[0], "this needs the displacements; add model.displacement, or remove it")
        length = size_of(self.unit)
        if self.load_unit and not (length and length.dimension == "length"):
            raise KeyProblem("unit", "with `load-unit` this must be a unit of length, such as m, mm or in")
        if self.load_unit not in (None, "g", "m/s2") and "unit" not in self.model_fields_set:
            raise KeyProblem("load-unit", "state the unit of the solver's displacements too, as model.unit")
        return self

    @model_validator(mode="after")
    def _names_and_counts_agree(self) -> Self:
        if isinstance(self.participation, list) and len(self.participation) != self.dofs:
            raise KeyProblem("participation", f"has {len(self.participation)} entries; give one, or {self.dofs} (dofs)")
        if taken := [name for name in self.parameters if name in BUILT_IN_PLACEHOLDERS]:
            raise KeyProblem(f"parameters.{taken[0]}", "that is the name of a built-in placeholder; choose another")
        return self

    def sources(self) -> dict[str, list[Any]]:
        """The sources of each quantity that the case gives."""
        return {quantity: given for quantity in QUANTITIES if (given := getattr(self, quantity))}


class ExternalModel(OutsideModel):
    """The user's own solver, run once for each path in a work folder of its own."""

    type: Literal["external"] = Field(description="Selects this kind of model.")
    command: list[str] = Field(
        min_length=1, description="The program and its arguments. No shell reads them. Placeholders are filled in."
    )
    templates: list[InputFile] = Field(
        default_factory=list, description="Text files to copy into each work folder with {{name}} filled in."
    )
    copies: list[InputFile] = Field(
        default_factory=list,
        description="Files to copy into each work folder as they are, besides those that the command names.",
    )
    displacement: list[SolverOutput] | None = Field(None, min_length=1, description=_DISPLACEMENT)
    velocity: list[SolverOutput] | None = Field(None, description=_VELOCITY)
    acceleration: list[SolverOutput] | None = Field(None, description=_ACCELERATION)
    outputs: dict[Name, SolverResult] = Field(default_factory=dict, description=_OUTPUTS)
    timeout: Positive | None = Field(None, description="Seconds after which one analysis is stopped.")
    retries: int = Field(1, ge=0, le=100, description="How many more times to try an analysis that failed.")
    keep_folders: bool = Field(False, description="Keep the work folders of successful analyses too.")
    _folder: Path = PrivateAttr()

    @field_validator("command", mode="before")
    @classmethod
    def _arguments_are_text(cls, value: Any) -> Any:
        if isinstance(value, str):
            raise ValueError("no shell splits the command; write it as a list, such as [OpenSees, model.tcl]")
        if isinstance(value, list) and any(isinstance(argument, dict) for argument in value):
            raise ValueError('put a placeholder in quotes, as "{{python}}"')
        return value

    @model_validator(mode="after")
    def _find_files(self, info: ValidationInfo) -> Self:
        self._folder = beside_case(Path(), info)
        names = [path.name for path in (*self.templates, *self.copies)]
        if twice := [name for name in names if names.count(name) > 1]:
            raise KeyProblem("templates", f"two files would be named {twice[0]} in the work folder; list each once")
        return self

    @property
    def folder(self) -> Path:
        """The case file's folder."""
        return self._folder

    def with_decimal_point(self, written: Any, filled_in: bool = False) -> list[str]:
        """The parameters that could be counts, but are not `written` so in the case; or those that are `filled_in`."""
        names = [
            name
            for name, value in self.parameters.items()
            if isinstance(value, float) and value.is_integer() and abs(value) < LARGEST_COUNT
            if not str(written[name]).strip().lstrip("+-").isdecimal()
        ]
        if not (names and filled_in):
            return names
        used = PLACEHOLDER.findall("\n".join([*self.command, *map(read_text, self.templates)]))
        return [name for name in names if name in used]

    def named_files(self) -> dict[int, Path]:
        """The files beside the case that the command names, by their place in it. The solver's outputs are not."""
        written = {Path(source.file).name for sources in self.sources().values() for source in sources}
        written |= {Path(output.file).name for output in self.outputs.values()}
        written |= {path.name for path in (*self.templates, *self.copies)} | set(WORK_FILES)
        named = {place: self.folder / word.replace("{{case}}", ".") for place, word in enumerate(self.command)}
        return {place: path for place, path in named.items() if path.name not in written and os.path.isfile(path)}

    def files(self) -> list[Path]:
        # An installed program is left out: it differs from machine to machine, and may be very large.
        named = [path for place, path in self.named_files().items() if place or path.is_relative_to(self.folder)]
        return [*super().files(), *named]


class SamplesModel(OutsideModel):
    """Results that were computed elsewhere."""

    type: Literal["samples"] = Field(description="Selects this kind of model.")
    displacement: list[StoredResults] | None = Field(None, min_length=1, description=_DISPLACEMENT)
    velocity: list[StoredResults] | None = Field(None, description=_VELOCITY)
    acceleration: list[StoredResults] | None = Field(None, description=_ACCELERATION)
    outputs: dict[Name, StoredOutput] = Field(default_factory=dict, description=_OUTPUTS)
    loads: CasePath | None = Field(
        None, description="The folder written by `drpdee loads`, if the results were computed under those loads."
    )

    def files(self) -> list[Path]:
        manifest = [self.loads / LOADS_MANIFEST] if self.loads else []
        return [*super().files(), *filter(Path.is_file, manifest)]
