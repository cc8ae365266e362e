"""Walking through a file of text lines and counted blocks of fixed-width numbers, so that no line goes unexplained."""

import math
import re
from array import array
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from drpdee_cli.compute.arrays import Array
from drpdee_cli.errors import InputError
from drpdee_cli.formats.dialect import NUMBER

UNCORRECTED = "it is an uncorrected record, which may have an offset or a drift. Prefer the corrected one"

_NUMBER = re.compile(NUMBER)
# Between blanks, and before a sign that is not an exponent's.
_CELL = re.compile(r"[+-]?(?:[eEdD][+-]|[^\s+-])+|[+-]")
# A line of a heading may be a date or a station's number, but none is this many numbers and nothing else.
_NUMBERS_THAT_MAKE_A_ROW = 7
# Twice the longest run of text in any layout. Further on, a line that matches belongs to another channel.
_MOST_TEXT_LINES = 60


class Cards:
    """A place in a file of some `layout`. `line` is the next line that is not blank, or empty at the end."""

    def __init__(self, path: Path, layout: str, lines: Iterable[str]) -> None:
        self.path, self._layout = path, layout
        self._lines = ((number, line) for number, line in enumerate(lines, 1) if line.strip())
        self.number, self.line = 0, ""
        self.take()

    def take(self) -> str:
        """The next line, which is then passed."""
        taken = self.line
        self.number, self.line = next(self._lines, (self.number, ""))
        return taken.strip()

    def find(self, pattern: str) -> re.Match[str] | None:
        """The pattern's match in the next line, in any case."""
        return re.search(pattern, self.line, re.IGNORECASE)

    def expect(self, pattern: str, what: str) -> re.Match[str]:
        """Pass a line that must match the pattern."""
        if not (found := self.find(pattern)):
            raise self.unexpected(what)
        self.take()
        return found

    def text(self, until: str | None = None) -> str:
        """Pass the lines of text before a row of numbers or a line that matches `until`."""
        lines: list[str] = []
        while self.line and len(lines) < _MOST_TEXT_LINES and not (until and self.find(until)) and not self._at_row():
            lines.append(self.take())
        return "\n".join(lines)

    def at_numbers(self, width: int) -> bool:
        """Whether the next line holds numbers and nothing else."""
        return bool(_cells(self.line, width))

    def numbers(self, count: int | None, width: int, what: str) -> Array:
        """Pass a block of `count` numbers, or of as many as follow, in fields of `width` characters."""
        values, per_line, above = array("d"), 0, ""
        while self.at_numbers(width) if count is None else len(values) < count:
            cells = _cells(self.line, width)
            if not cells:
                raise self._not_values(len(values), count, what)
            if per_line and (len(values) % per_line or len(cells) > per_line):
                raise self.refuse(f"this line of {what} or the one above does not have the usual {per_line} values")
            if not self.line.endswith("\n") and _stops_inside_a_number(self.line, above, width):
                raise self.refuse("the last value is cut short")
            row = [float(cell.lower().replace("d", "e")) for cell in cells]
            if not all(map(math.isfinite, row)):
                raise self.refuse("a value is not a finite number")
            values.extend(row)
            # Some programs fill the last line with zeros.
            if count is not None and any(values[count:]):
                raise self.refuse(f"there are more than the {count} {what} that the heading gives")
            per_line, above = per_line or len(cells), self.line
            self.take()
        return np.array(values[:count])

    def step(self, seconds: float) -> float:
        """A time step from the heading, once it is known to be one."""
        if not 0 < seconds < math.inf:
            raise self.refuse("the heading above gives no time step")
        return float(f"{seconds:.12g}")

    def refuse(self, cause: str) -> InputError:
        """The error for a fault at the next line."""
        return InputError(
            f"{self.path}, line {self.number}: {cause}. Fetch this {self._layout} file again, or save its times and "
            "accelerations as two plain columns."
        )

    def unexpected(self, what: str) -> InputError:
        """The error for a line that is not `what` the layout has there."""
        if not self.line:
            return self.refuse(f"the file is cut short before {what}")
        return self.refuse(f"{self.line.strip()[:40]!r} stands where {what} should")

    def not_an_acceleration(self, what: str) -> InputError:
        """The error for a sound file of something else."""
        return InputError(
            f"{self.path}: this {self._layout} file holds {what}. Use the file of corrected accelerations."
        )

    def _at_row(self) -> bool:
        cells = self.line.split()
        return len(cells) >= _NUMBERS_THAT_MAKE_A_ROW and not re.search(r"[^\d\s.eE+-]", self.line)

    def _not_values(self, found: int, count: int | None, what: str) -> InputError:
        if not self.line:
            return self.refuse(f"the file is cut short, after {found} of {count} {what}")
        words = [cell for cell in _CELL.findall(self.line) if not _NUMBER.fullmatch(cell)]
        return self.refuse(f"{words[0][:40]!r} is not a number, after {found} of {count} {what}")


def stated_number(pattern: str, text: str) -> float | None:
    """The number that follows the pattern in a heading, if there is one."""
    found = re.search(rf"{pattern}\s*({NUMBER})", text, re.IGNORECASE | re.MULTILINE)
    return float(found[1].lower().replace("d", "e")) if found else None


def field_width(line: str, usual: int) -> int:
    """The width of a field in the Fortran format, such as (8F10.5), that a line quotes."""
    found = re.search(r"\(\s*(?:\dP,?)?\d{0,2}\s*(?:[FEGDI]|ES)([1-9]\d?)(?:\.\d+)?\s*\)", line, re.IGNORECASE)
    return int(found[1]) if found else usual


def _cells(line: str, width: int) -> list[str]:
    """The line's numbers, or none if it has anything else. Full fields touch; an editor may have changed the blanks."""
    line = line.rstrip().replace("\u2212", "-")
    if len(line) % width == 0:
        fields = [line[start : start + width].lstrip(" ") for start in range(0, len(line), width)]
        if all(map(_NUMBER.fullmatch, fields)):
            return fields
    cells = _CELL.findall(line)
    return cells if all(map(_NUMBER.fullmatch, cells)) else []


def _stops_inside_a_number(line: str, above: str, width: int) -> bool:
    """Whether a last line with no line end stops before its field does."""
    if line[-1].isspace():
        return False
    if above and len(above.rstrip()) % width and len(set(np.diff(_ends(above)))) == 1:
        return len(line) not in _ends(above)  # each field ends in a blank, as K-NET's do
    if len(above.rstrip()) % width == 0:
        return len(line) % width != 0
    *earlier, last = (len(cell.partition(".")[2]) for cell in _CELL.findall(f"{above} {line}"))
    return last < min(earlier)


def _ends(line: str) -> list[int]:
    return [cell.end() for cell in _CELL.finditer(line)]
