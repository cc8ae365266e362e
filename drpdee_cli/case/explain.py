"""Pydantic's errors in the words of the case file."""

import re
from collections.abc import Iterator, Sequence
from difflib import get_close_matches
from typing import Any, get_args, get_origin

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from drpdee_cli.case.base import KeyProblem, Section, annotations_by_key, leaf_types, loose, sections_in
from drpdee_cli.case.origin import Complaint, KeyPath, split_key

_EXPECTED = {
    **dict.fromkeys(("float_type", "float_parsing"), "a number"),
    **dict.fromkeys(("int_type", "int_parsing", "int_from_float"), "a whole number"),
    **dict.fromkeys(("bool_type", "bool_parsing"), "true or false"),
    **dict.fromkeys(("list_type", "tuple_type"), "a list such as [1, 2]"),
    **dict.fromkeys(("dict_type", "model_type", "model_attributes_type"), "a section of keys"),
    "string_type": "text",
    "path_type": "a file name",
}


def explain(error: ValidationError, root: type[Section], data: Any) -> list[Complaint]:
    """One problem for each thing wrong in `data`."""
    by_key: dict[KeyPath, list[ErrorDetails]] = {}
    for details in error.errors(include_url=False):
        by_key.setdefault(_key_in(data, details), []).append(details)
    parents = {key[:length] for key in by_key for length in range(len(key))}
    problems, meant = [], set()
    for key, errors in by_key.items():
        # A key that takes several forms fails once for each. Only the form that the value has is of interest.
        telling = [details for details in errors if details["type"] not in _EXPECTED]
        if not telling and key not in parents:
            problems.append(Complaint(key, _wrong_kind(errors)))
        for details in telling:
            if details["type"] == "extra_forbidden":
                known = _known_keys(root, data, key[:-1])
                close = _closest(key[-1], known)
                meant.add((*key[:-1], close))
                remedy = f"did you mean {close}?" if close else f"the keys here are {', '.join(known)}"
                problems.append(Complaint(key, f"unknown key; {remedy}"))
            else:
                problems.extend(_problems(key, details))
    return [problem for problem in problems if not (problem.key in meant and problem.message.startswith("missing"))]


def _key_in(data: Any, details: ErrorDetails) -> KeyPath:
    """The error's place in the data, without the names that pydantic gives to the branches of unions."""
    key: list[str | int] = []
    location = details["loc"]
    for position, part in enumerate(location):
        last = position == len(location) - 1
        is_key = isinstance(data, dict) and part in data and (last or not _is_tag(data, part))
        if is_key or (isinstance(data, list) and isinstance(part, int) and part < len(data)):
            data = data[part]
            key.append(part)
        elif last and details["type"] == "missing":
            key.append(part)
    return tuple(key)


def _is_tag(data: dict[Any, Any], part: str | int) -> bool:
    return part in [value for value in data.values() if isinstance(value, str)] and not isinstance(data[part], dict)


def _shown(value: Any) -> str:
    if isinstance(value, dict | list):
        return "a section" if isinstance(value, dict) else "a list"
    text = "empty" if value is None else str(value).lower() if isinstance(value, bool) else repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def _wrong_kind(errors: list[ErrorDetails]) -> str:
    value = errors[0]["input"]
    if isinstance(value, str) and re.fullmatch(r"[-+]?[0-9]*,[0-9]+([eE][-+]?[0-9]+)?", value):
        return f"{value} has a decimal comma; write {value.replace(',', '.')}"
    expected = dict.fromkeys(_EXPECTED[details["type"]] for details in errors)
    return f"must be {' or '.join(expected)}, but is {_shown(value)}"


def _problems(key: KeyPath, details: ErrorDetails) -> Iterator[Complaint]:
    kind, context = details["type"], details.get("ctx", {})
    cause = context.get("error")
    if isinstance(cause, KeyProblem):
        yield from (Complaint((*key, *split_key(each.key)), str(each)) for each in (cause, *cause.others))
    elif cause is not None:
        yield Complaint(key, str(cause))
    elif kind == "missing":
        yield Complaint(key, "missing; add it (`drpdee schema` describes every key)")
    elif kind == "finite_number":
        yield Complaint(key, f"must be a finite number, but is {details['input']}")
    elif kind in ("union_tag_invalid", "union_tag_not_found") and context["discriminator"].startswith("'"):
        tag = (*key, context["discriminator"].split("'")[-2])
        cause = _not_a_choice(context["tag"], context["expected_tags"]) if "tag" in context else "missing; add it"
        yield Complaint(tag, cause)
    elif kind == "literal_error":
        yield Complaint(key, _not_a_choice(details["input"], context["expected"]))
    else:
        rule = re.sub(r"^\w+ should", "must", details["msg"]).replace(" after validation", "")
        value = details["input"]
        yield Complaint(key, rule if isinstance(value, dict | list) else f"{rule}, but is {_shown(value)}")


def _not_a_choice(value: Any, expected: str) -> str:
    close = _closest(value, re.findall(r"'([^']*)'", expected))
    hint = f"; did you mean {close}?" if close else ""
    return f"{_shown(value)} is not one of {expected.replace(chr(39), '')}{hint}"


def _closest(word: Any, known: Sequence[str]) -> str | None:
    return next(iter(get_close_matches(loose(str(word)[:100]), known, n=1)), None)


def _known_keys(root: type[Section], data: Any, key: KeyPath) -> list[str]:
    """The keys that the section at `key` takes."""
    sections, named_entries = [root], False
    for part in key:
        data = data[part]
        if named_entries or isinstance(part, int):
            named_entries = False
        else:
            annotations = [annotations_by_key(section).get(part) for section in sections]
            sections = [section for annotation in annotations for section in sections_in(annotation)]
            named_entries = any(map(_is_mapping, annotations))
        if isinstance(data, dict) and not named_entries:
            sections = [section for section in sections if _has_choices_of(section, data)] or sections
    return list(dict.fromkeys(f.alias or name for section in sections for name, f in section.model_fields.items()))


def _is_mapping(annotation: Any) -> bool:
    return get_origin(annotation) is dict or any(map(_is_mapping, get_args(annotation)))


def _has_choices_of(section: type[Section], data: dict[str, Any]) -> bool:
    """Whether the data's `type`, `law` and the like are among the section's."""
    for key, annotation in annotations_by_key(section).items():
        choices = list(leaf_types(annotation))
        is_choice = key in data and all(isinstance(choice, str) for choice in choices)
        if is_choice and loose(str(data[key])) not in map(loose, choices):
            return False
    return True
