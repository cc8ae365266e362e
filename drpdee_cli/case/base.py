"""What every section of the case file derives from, and the field types that sections share."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal, Self, get_args, get_origin

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationInfo, model_validator

Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Count = Annotated[int, Field(ge=1)]


class KeyProblem(ValueError):
    """Raised by a validator to blame one key, given as a dotted path from the section that is being validated.

    A validator that finds several problems raises the first, with the rest as `others`.
    """

    def __init__(self, key: str, message: str, others: Sequence[Self] = ()) -> None:
        super().__init__(message)
        self.key, self.others = key, others


def beside_case(path: Path, info: ValidationInfo) -> Path:
    """Make a path absolute, starting from the case file's folder."""
    folder = (info.context or {}).get("folder", Path.cwd())
    return (Path(folder) / path).resolve()


def _existing_file(path: Path) -> Path:
    if not path.is_file():
        raise ValueError(f"there is no file {path}; paths start from the case file's folder")
    return path


CasePath = Annotated[Path, AfterValidator(beside_case)]
"""A path that need not exist, such as a folder or a pattern."""

InputFile = Annotated[CasePath, AfterValidator(_existing_file)]
"""A file that must exist. Its content, not its name, enters the hash of the stages that depend on it."""


def _plain_name(name: str) -> str:
    if not re.fullmatch(r"\w[\w .+-]{0,79}(?<! )", name):
        raise ValueError(
            f"{name!r} cannot name a file or a result; use up to 80 letters, digits, spaces and - _ . + "
            "and start with a letter or a digit"
        )
    return name


Name = Annotated[str, AfterValidator(_plain_name)]
"""Text that is safe as a file name and as a group in the store."""


def kebab(word: str) -> str:
    """The case file's spelling of a Python name: `control_variate` is `control-variate`, `yield_` is `yield`."""
    return word.rstrip("_").replace("_", "-")


def loose(word: str) -> str:
    """A spelling under which `Bouc-Wen`, `bouc_wen` and `bouc wen` are the same word."""
    return re.sub(r"[\s_–-]+", "-", unicodedata.normalize("NFKC", word).strip().lower())


class Section(BaseModel):
    """A frozen part of the case. Unknown keys are refused, and choices may be spelt loosely."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        alias_generator=kebab,
        validate_by_name=True,
        serialize_by_alias=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        defer_build=True,  # only the whole case's validator is needed, and building one per class slows every command
    )

    @model_validator(mode="before")
    @classmethod
    def _respell(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        fields = annotations_by_key(cls)
        for key, value in data.items():
            # Pydantic would read true as the number 1.
            if key in fields and _holds_boolean(value, fields[key]) and not {bool, Any} & set(leaf_types(fields[key])):
                raise KeyProblem(key, "this key takes no true or false; give a number, or put text in quotes")
        return {key: _respelt(value, fields[key]) if key in fields else value for key, value in data.items()}

    def files(self) -> list[Path]:
        """Every file that this section reads. A section that names files by a pattern extends this."""
        return [path for _, value in self for path in _files_in(value)]


def _holds_boolean(value: Any, annotation: Any = None) -> bool:
    if isinstance(value, dict) and get_origin(annotation) is dict:
        value = list(value.values())
    return any(map(_holds_boolean, value)) if isinstance(value, list) else isinstance(value, bool)


def _files_in(value: Any) -> Iterator[Path]:
    if isinstance(value, Section):
        yield from value.files()
    elif isinstance(value, Path) and value.is_file():
        yield value
    elif isinstance(value, list | tuple | dict):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _files_in(item)


@cache
def annotations_by_key(section: type[Section]) -> dict[str, Any]:
    """The type of each key of a section, under both its spellings."""
    return {
        key: field.annotation for name, field in section.model_fields.items() for key in (name, field.alias or name)
    }


def leaf_types(annotation: Any) -> Iterator[Any]:
    """The classes, and the values of the literals, that an annotation is made of."""
    arguments = get_args(annotation)
    if get_origin(annotation) is Literal:
        yield from arguments
    elif get_origin(annotation) is Annotated:
        yield from leaf_types(arguments[0])
    elif arguments:
        for argument in arguments:
            yield from leaf_types(argument)
    else:
        yield annotation


def sections_in(annotation: Any) -> list[type[Section]]:
    """The sections that a key of this type may hold."""
    return [leaf for leaf in leaf_types(annotation) if isinstance(leaf, type) and issubclass(leaf, Section)]


def _respelt(value: Any, annotation: Any) -> Any:
    """Give a choice its exact spelling. This looks one section down, since a union reads its tag before validating."""
    if isinstance(value, str):
        choices = {loose(leaf): leaf for leaf in leaf_types(annotation) if isinstance(leaf, str)}
        return choices.get(loose(value), value)
    if isinstance(value, list):
        return [_respelt(item, annotation) for item in value]
    if isinstance(value, dict):
        value = {key: _respelt(item, annotation) if isinstance(item, dict) else item for key, item in value.items()}
        for section in sections_in(annotation):
            fields = annotations_by_key(section)
            value |= {k: _respelt(v, fields[k]) for k, v in value.items() if isinstance(v, str) and k in fields}
    return value
