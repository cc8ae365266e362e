"""From a case file, and the settings that override it, to a checked case; and back to text."""

import json
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import yaml
from pydantic import ValidationError

from drpdee_cli.case import limits
from drpdee_cli.case.base import Section, kebab
from drpdee_cli.case.case import Case
from drpdee_cli.case.document import parse
from drpdee_cli.case.explain import explain
from drpdee_cli.case.origin import Complaint, Origin
from drpdee_cli.case.outside import ExternalModel
from drpdee_cli.errors import InputError
from drpdee_cli.formats.text import decode

Overrides = Iterable[str] | Mapping[str, Any]
"""Either `dotted.key=YAML` settings as `--set` takes them, or values by dotted key. None removes a key."""


def load_case(path: str | Path, overrides: Overrides = ()) -> Case:
    """Read and check a case file. Raises `InputError` with all that is wrong in it."""
    path = Path(path)
    document = parse(_read(path))
    origin = Origin(path, path.absolute().parent, lines=document.lines)
    if document.broken:
        raise origin.refusal(document.problems)
    if not isinstance(document.data, dict):
        raise InputError(f"{path} holds no case: that has keys such as model, excitation and time. Try `drpdee new`.")
    name = re.sub(r"[^\w.+-]+", "-", path.stem).lstrip(".+-")[:80] or "case"
    return _validated(_overridden(replace(origin, data={"name": name} | document.data), overrides), document.problems)


def case_from_data(data: Mapping[str, Any], folder: Path | None = None) -> Case:
    """Check a case that is given as plain data. Its paths start from `folder`, by default the current one."""
    return _validated(Origin(folder=folder or Path.cwd(), data=dict(data)))


def vary(case: Case, overrides: Overrides) -> Case:
    """The case with some keys changed, checked again."""
    return _validated(_overridden(case.origin, overrides))


def _read(path: Path) -> str:
    try:
        with path.open("rb") as file:
            content = file.read(limits.CASE_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read the case file {path}: {error.strerror}. `drpdee new` lists examples.") from error
    if len(content) > limits.CASE_BYTES:
        raise InputError(
            f"{path} is {limits.size_text(max(path.stat().st_size, len(content)))}, and the limit for a case file is "
            f"{limits.size_text(limits.CASE_BYTES)}. Move large tables to files of their own."
        )
    # Text pasted from a web page or a PDF has no-break spaces and minus signs, which look right and are not.
    return re.sub(r"\u2212(?=[0-9.])", "-", decode(content, str(path)).replace("\u00a0", " "))


def _validated(origin: Origin, found: Iterable[Complaint] = ()) -> Case:
    problems = list(found)
    try:
        case = Case.model_validate(origin.data, context={"folder": origin.folder})
    except ValidationError as error:
        blamed = {problem.key for problem in problems}
        explained = [problem for problem in explain(error, Case, origin.data) if problem.key not in blamed]
        raise origin.refusal(problems + explained) from None
    if problems:
        raise origin.refusal(problems)
    return case.coming_from(origin)


def _overridden(origin: Origin, overrides: Overrides) -> Origin:
    if isinstance(overrides, Mapping):
        as_text = partial(json.dumps, default=_plain, ensure_ascii=False)
        overrides = [f"{key}={as_text(value)}" for key, value in overrides.items()]
    data, settings = origin.data, tuple(overrides)
    for setting in settings:
        key, equals, text = setting.partition("=")
        parts = key.strip().split(".")
        if not equals or not all(parts) or len(parts) > limits.NESTING:
            raise InputError(f"--set {setting}: write dotted.key=value, such as --set simulate.paths=1600")
        document = parse(text)
        if document.problems:
            raise InputError(f"--set {setting}: {document.problems[0].message}")
        data = _with_value(data, parts, document.data, setting)
    return replace(origin, data=data, settings=origin.settings + settings)


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else str(value)


def _with_value(parent: Any, parts: list[str], value: Any, setting: str) -> Any:
    """A copy of `parent` with one key set or removed. Nothing is changed in place, since aliases share their data."""
    if isinstance(parent, list):
        if not (parts[0].isdecimal() and len(parts[0]) < 10 and 1 <= int(parts[0]) <= len(parent)):
            raise InputError(f"--set {setting}: {parts[0]} is no entry of that list; count from 1 to {len(parent)}")
        changed: Any = list(parent)
        key: Any = int(parts[0]) - 1
        rest = parts[1:]
    elif isinstance(parent, dict) or parent is None:
        changed = dict(parent or {})
        key, rest = _existing_key(changed, parts)
        if key not in changed and value is None:
            return parent
        changed.setdefault(key, None)
    else:
        raise InputError(
            f"--set {setting}: the key before {parts[0]} holds one value, not a section; set it as a whole"
        )
    if rest:
        changed[key] = _with_value(changed[key], rest, value, setting)
    elif value is None:
        del changed[key]
    else:
        changed[key] = value
    return changed


def _existing_key(section: dict[str, Any], parts: list[str]) -> tuple[str, list[str]]:
    """The section's key that `parts` start with, and the rest. A key may hold dots, as a design variable's does."""
    spellings = {kebab(key): key for key in section} | {key: key for key in section}
    for length in range(len(parts), 0, -1):
        dotted = ".".join(parts[:length])
        if key := spellings.get(dotted) or spellings.get(kebab(dotted)):
            return key, parts[length:]
    return parts[0], parts[1:]


def case_text(case: Case, folder: Path) -> str:
    """The case as it was stated, in YAML, with the files that it names found from `folder`."""
    data = _relocated(case.origin.data, case, folder.resolve())
    if isinstance(model := case.model, ExternalModel):
        command = [word.replace("{{case}}", str(model.folder)) for word in model.command]
        for place, path in model.named_files().items():
            command[place] = os.path.relpath(path, folder.resolve())
        data["model"]["command"] = command
    return yaml.safe_dump(data, sort_keys=False, default_flow_style=None, allow_unicode=True, width=116)


def _relocated(stated: Any, checked: Any, folder: Path) -> Any:
    """A copy of some stated data. What it became when it was checked tells which of its strings are paths."""
    if isinstance(checked, Path):
        return os.path.relpath(checked, folder)
    if isinstance(stated, dict) and isinstance(checked, Section):
        fields = {kebab(name): value for name, value in checked}
        return {key: _relocated(value, fields.get(kebab(key)), folder) for key, value in stated.items()}
    if isinstance(stated, dict) and isinstance(checked, dict):
        return {key: _relocated(value, checked.get(key), folder) for key, value in stated.items()}
    if isinstance(stated, list) and isinstance(checked, list) and len(stated) == len(checked):
        return [_relocated(*pair, folder) for pair in zip(stated, checked, strict=True)]
    return stated
