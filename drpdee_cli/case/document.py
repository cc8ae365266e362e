"""YAML text to plain data, with the line of every key.

PyYAML does the parsing, but its own construction follows YAML 1.1: it reads `1e5` as text, `no` as false and `010` as
eight, keeps the last of two equal keys, and expands aliases without limit. So the data is built here, from its events.
"""

import re
from dataclasses import dataclass, field
from typing import Any

import yaml

from drpdee_cli.case import limits
from drpdee_cli.case.origin import Complaint, KeyPath

_PARSER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_INTEGER = re.compile(r"[-+]?(0|[1-9][0-9]{0,29})")
_FLOAT = re.compile(r"[-+]?(\.[0-9]+|(0|[1-9][0-9]*)(\.[0-9]*)?)([eE][-+]?[0-9]+)?")
_NOT_FINITE = re.compile(r"[-+]?\.(inf|nan)", re.IGNORECASE)
_DECIMAL_COMMA = "{0},{1} has a decimal comma; write {0}.{1}, or put a space after the comma if these are two values"


@dataclass
class Document:
    """What a text holds. With `broken`, reading stopped at the last problem and `data` means nothing."""

    data: Any = None
    lines: dict[KeyPath, int] = field(default_factory=dict)
    problems: list[Complaint] = field(default_factory=list)
    broken: bool = False


class _Stop(Exception):
    """Carries a problem after which nothing more can be read."""


def parse(text: str) -> Document:
    """Read one YAML document."""
    builder = _Builder(text)
    try:
        builder.document.data = builder.build()
        return builder.document
    except _Stop as stop:
        problem = stop.args[0]
    except yaml.MarkedYAMLError as error:
        problem = _syntax_problem(error, text)
    except (yaml.YAMLError, UnicodeError):
        problem = Complaint((), "this is not plain text: it holds control characters. Save it again as UTF-8 text")
    return Document(problems=[*builder.document.problems, problem], broken=True)


def _syntax_problem(error: yaml.MarkedYAMLError, text: str) -> Complaint:
    line = error.problem_mark.line if error.problem_mark else 0
    if re.match(r" *\t", "".join(text.split("\n")[line : line + 1])):
        return Complaint((), "a tab is used as indent, which YAML forbids; indent with spaces", line + 1)
    if "nesting depth" in str(error.problem):
        return Complaint((), f"nested too deeply: the limit is {limits.NESTING}; flatten it", line + 1)
    mark = error.context_mark
    start = f" ({error.context} from line {mark.line + 1})" if error.context and mark else ""
    remedy = "check the indentation, brackets and quotes, and that a space follows each colon"
    return Complaint((), f"this is not valid YAML: {error.problem}{start}; {remedy}", line + 1)


def _scalar(event: yaml.ScalarEvent, key: KeyPath) -> Any:
    text = event.value
    if event.style or event.tag == "tag:yaml.org,2002:str" or (key == ("name",) and text):
        return text
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if _INTEGER.fullmatch(text):
        return int(text)
    if _FLOAT.fullmatch(text):
        return float(text)
    return float(text.replace(".", "")) if _NOT_FINITE.fullmatch(text) else text


class _Builder:
    def __init__(self, text: str) -> None:
        self.document = Document()
        self._events = yaml.parse(text, _PARSER)
        self._anchors: dict[str, tuple[Any, int, int]] = {}
        self._values = 0
        self._deepest = 0

    def build(self) -> Any:
        data = None
        for event in self._events:
            if isinstance(event, yaml.NodeEvent):
                value = self._value(event, (), 0)
                if data is not None and value is not None:
                    raise _Stop(Complaint((), "a second document starts here; keep one case in a file", _line(event)))
                data = data if value is None else value
        return data

    def _value(self, event: Any, key: KeyPath, depth: int) -> Any:
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                message = f"*{event.anchor} names no anchor that ends above it; put text that starts with * in quotes"
                raise _Stop(Complaint(key, message, _line(event)))
            value, size, height = self._anchors[event.anchor]
            self._count(event, size, depth + height)
            return value
        if event.tag and not re.fullmatch(r"tag:yaml.org,2002:(str|int|float|bool|null|seq|map)", event.tag):
            raise _Stop(Complaint(key, f"the tag {event.tag} has no meaning in a case; remove it", _line(event)))
        values_before, deepest_before, self._deepest = self._values, self._deepest, depth
        self._count(event, 1, depth)
        if isinstance(event, yaml.ScalarEvent):
            value = _scalar(event, key)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = self._sequence(key, depth)
        else:
            value = self._mapping(key, depth)
        if event.anchor:
            self._anchors[event.anchor] = (value, self._values - values_before, self._deepest - depth)
        self._deepest = max(self._deepest, deepest_before)
        return value

    def _count(self, event: Any, values: int, depth: int) -> None:
        self._values += values
        self._deepest = max(self._deepest, depth)
        if depth > limits.NESTING:
            message = f"nested {depth} deep, and the limit is {limits.NESTING}; flatten it"
            raise _Stop(Complaint((), message, _line(event)))
        if self._values > limits.VALUES:
            message = (
                f"with its aliases expanded the file holds {self._values:,} values by this line, and the limit is "
                f"{limits.VALUES:,}; remove the nested aliases, or move large tables to files of their own"
            )
            raise _Stop(Complaint((), message, _line(event)))

    def _sequence(self, key: KeyPath, depth: int) -> list[Any]:
        items: list[Any] = []
        events: list[Any] = []
        while not isinstance(event := next(self._events), yaml.SequenceEndEvent):
            self.document.lines[(*key, len(items))] = _line(event)
            events.append(event)
            items.append(self._value(event, (*key, len(items)), depth + 1))
        # [1,2] is two numbers, but [0,05] and [1,5, 2,5] can only have been meant as decimals.
        pairs = list(zip(events, events[1:], strict=False))
        glued = [_glued(first, second) for first, second in pairs]
        alternating = len(glued) > 1 and glued == [i % 2 == 0 for i in range(len(glued))]
        for (first, second), is_glued in zip(pairs, glued, strict=True):
            if is_glued and (alternating or re.match("0[0-9]", second.value)):
                self._decimal_comma(key, first, second)
                break
        return items

    def _mapping(self, key: KeyPath, depth: int) -> dict[str, Any]:
        stated: dict[str, Any] = {}
        inherited: dict[str, Any] = {}
        previous = None
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                raise _Stop(Complaint(key, "a key must be plain text; put text with brackets in quotes", _line(event)))
            name, value_event = event.value, next(self._events)
            first_line = self.document.lines.setdefault((*key, name), _line(event))
            value = self._value(value_event, (*key, name), depth + 1)
            if value is None and _glued(previous, event):
                self._decimal_comma((*key, *list(stated)[-1:]), previous, event)
            elif name == "<<":
                inherited = self._inherited(value, key, event) | inherited
            elif name in stated:
                message = f"given twice, on lines {first_line} and {_line(event)}; keep one"
                self.document.problems.append(Complaint((*key, name), message, _line(event)))
            else:
                stated[name] = value
            previous = value_event
        return inherited | stated

    def _inherited(self, value: Any, key: KeyPath, event: Any) -> dict[str, Any]:
        sources = value if isinstance(value, list) else [value]
        if not all(isinstance(source, dict) for source in sources):
            raise _Stop(Complaint(key, "<< takes the alias of a section, or a list of them", _line(event)))
        return {name: item for source in reversed(sources) for name, item in source.items()}

    def _decimal_comma(self, key: KeyPath, first: Any, second: Any) -> None:
        self.document.problems.append(Complaint(key, _DECIMAL_COMMA.format(first.value, second.value), _line(first)))


def _glued(first: Any, second: Any) -> bool:
    """Whether two events are digits with nothing but a comma between them."""
    return (
        all(isinstance(event, yaml.ScalarEvent) and not event.style for event in (first, second))
        and second.start_mark.index == first.end_mark.index + 1
        and bool(re.fullmatch(r"[-+]?[0-9]+,[0-9]+([eE][-+]?[0-9]+)?", f"{first.value},{second.value}"))
    )


def _line(event: Any) -> int:
    return event.start_mark.line + 1
