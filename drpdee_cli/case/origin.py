"""Where a case came from, so that a message can point at a line and give a command to type."""

import re
import shlex
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from drpdee_cli.errors import InputError

KeyPath = tuple[str | int, ...]
_MOST_PROBLEMS_SHOWN = 30  # about a screenful; more would scroll the first out of sight


@dataclass(frozen=True)
class Complaint:
    """One thing wrong with a case. `line` is given where the key does not tell it."""

    key: KeyPath
    message: str
    line: int | None = None


def split_key(dotted: str) -> KeyPath:
    """`model.mass.2` or `model.mass[2]` as a path. In messages and in `--set`, list entries count from 1."""
    return tuple(int(part) - 1 if part.isdecimal() else part for part in re.split(r"[.\[\]]", dotted) if part)


def key_text(key: KeyPath) -> str:
    """The reverse of `split_key`."""
    return ".".join(str(part + 1) if isinstance(part, int) else part for part in key)


@dataclass(frozen=True)
class Origin:
    """`data` is the plain mapping that was validated, `lines` the line of each key, `settings` the `--set` values."""

    file: Path | None = None
    folder: Path = field(default_factory=Path.cwd)
    data: dict[str, Any] = field(default_factory=dict)
    lines: dict[KeyPath, int] = field(default_factory=dict)
    settings: tuple[str, ...] = ()

    def arguments(self, out: Path | None = None) -> str:
        """What to type after `drpdee COMMAND` to get this case again."""
        words = [str(self.file or "CASE.yaml"), *(word for setting in self.settings for word in ("--set", setting))]
        return shlex.join([*words, *(["--out", str(out)] if out else [])])

    def refusal(self, problems: Iterable[Complaint]) -> InputError:
        """One error that lists all the problems, in the order of the file."""
        ordered = sorted(problems, key=lambda problem: self._line(problem) or 0)
        rows = list(dict.fromkeys(map(self._row, ordered)))
        source = self.file or "the case"
        if len(rows) == 1:
            return InputError(f"{source}{', ' if self._line(ordered[0]) else ': '}{rows[0]}")
        more = [f"and {len(rows) - _MOST_PROBLEMS_SHOWN} more"] if len(rows) > _MOST_PROBLEMS_SHOWN else []
        return InputError("\n  ".join([f"{source} has {len(rows)} errors:", *rows[:_MOST_PROBLEMS_SHOWN], *more]))

    def _row(self, problem: Complaint) -> str:
        line = self._line(problem)
        key = key_text(problem.key) + (" (from --set)" if self._was_set(problem.key) else "")
        return ": ".join(filter(None, [f"line {line}" if line else "", key, problem.message]))

    def _was_set(self, key: KeyPath) -> bool:
        text = key_text(key) + "."
        return any(text.startswith(setting.partition("=")[0].strip() + ".") for setting in self.settings)

    def _line(self, problem: Complaint) -> int | None:
        if problem.line or self._was_set(problem.key):
            return problem.line
        parents = (problem.key[:length] for length in range(len(problem.key), 0, -1))
        return next((self.lines[key] for key in parents if key in self.lines), None)
