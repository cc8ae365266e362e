"""The numbers in a text file, line by line: what records, matrices and tables of samples are all read from."""

import itertools
import math
import re
from array import array
from collections import deque
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from drpdee_cli.errors import InputError
from drpdee_cli.formats.dialect import (
    Dialect,
    commas_may_group_thousands,
    detect_dialect,
    is_comment,
    stands_for_no_value,
)
from drpdee_cli.formats.text import read_blocks

_ROWS_THAT_SHOW_A_FORMAT = 20  # fewer may look alike by chance, and make a whole last line seem cut short


class NoNumbers(InputError):
    """A file is empty or only a heading, as an analysis leaves it that fails in its first step."""


@dataclass(frozen=True)
class Rows:
    """A file's heading and its rows of numbers, which may differ in length.

    `values` holds all the rows end to end, with NaN for an empty cell or a label. `counts` and `lines` give each row's
    length and its line number. `cut` is true where the file stops in the middle of a row, which is then left out.
    """

    path: Path
    dialect: Dialect
    heading: tuple[str, ...]
    first_cells: tuple[str, ...]
    values: NDArray[np.float64]
    counts: NDArray[np.int64]
    lines: NDArray[np.int64]
    cut: bool


def read_rows(path: Path) -> Rows:
    """Read the numbers of a text file, finding its encoding, separator, decimal mark and heading."""
    blocks = read_blocks(path)
    first = next(blocks, [])
    dialect, usual_columns = detect_dialect(first)
    start = _first_row(first, dialect, usual_columns)
    if start is None:
        raise _without_numbers(path, first)
    if commas_may_group_thousands(dialect, first[start:]):
        raise InputError(
            f"{path}, line {start + 1}: a comma before three digits may mark decimals or thousands. "
            "Save the file with decimal points and no thousands separators."
        )
    parser = _Parser(path, dialect, first[start], line=start)
    _refuse_spoilt_first_row(parser, first[:start])
    for block in itertools.chain([first[start:]], blocks):
        parser.add(block)
    return parser.rows(heading=tuple(line.rstrip("\n") for line in first[:start]))


def _first_row(lines: list[str], dialect: Dialect, usual_columns: tuple[int, ...]) -> int | None:
    for index, line in enumerate(lines):
        columns, labelled = dialect.number_columns(line)
        if columns and not is_comment(line) and (not labelled or columns == usual_columns):
            return None if not usual_columns else index + _numbers_the_columns(dialect.split(line), lines[index + 1 :])
    return None


def _numbers_the_columns(cells: list[str], later_lines: list[str]) -> bool:
    """Whether the row is the `,0,1,2` with which a data frame heads an index column and unnamed columns."""
    counts_up = cells == ["", *map(str, range(len(cells) - 1))]
    return counts_up and [line[:1] for line in later_lines[:2]] == ["0", "1"] and not later_lines[0].startswith("0.")


def _without_numbers(path: Path, lines: list[str]) -> InputError:
    unread = [(number, line) for number, line in enumerate(lines, 1) if re.match(r"\W*\d", line)]
    if len(unread) < 2:
        return NoNumbers(f"{path}: holds no rows of numbers. Check how it was saved.")
    number, line = unread[0]
    return InputError(f"{path}, line {number}: {line.strip()[:60]!r} is not a row of numbers. Save plain numbers.")


def _refuse_spoilt_first_row(parser: "_Parser", heading: list[str]) -> None:
    """Keep a first row with a bad value in it from passing as part of the heading."""
    filled = [(number, line) for number, line in enumerate(heading, 1) if line.strip() and not is_comment(line)]
    if not filled:
        return
    number, line = filled[-1]
    cells = [cell for cell in parser.dialect.split(line) if cell]
    words = [cell for cell in cells if parser.dialect.number(cell) is None]
    if len(cells) != len(parser.number_columns) or not words:
        return
    beside_numbers = len(words) < len(cells)
    if all(stands_for_no_value(word) or (beside_numbers and re.fullmatch(r"[^=:]*\d[^=:]*", word)) for word in words):
        raise parser.not_a_number(number, words[0])


class _Parser:
    """Gathers rows from consecutive blocks of lines."""

    def __init__(self, path: Path, dialect: Dialect, first_row: str, line: int) -> None:
        self.path, self.dialect, self.line = path, dialect, line
        self.first_cells = tuple(dialect.split(first_row))
        self.number_columns = set(dialect.number_columns(first_row)[0])
        self.values, self.counts, self.lines = array("d"), array("q"), array("q")
        self.last_lines: deque[str] = deque(maxlen=_ROWS_THAT_SHOW_A_FORMAT + 1)
        self.words: InputError | None = None  # a line of words is a footer, unless more numbers follow it
        self.cut = False

    def add(self, block: list[str]) -> None:
        self.last_lines.extend(block[-_ROWS_THAT_SHOW_A_FORMAT - 1 :])
        plain = self._plain_block(block)
        if plain is not None and self.words is None:
            self.values.frombytes(plain.tobytes())
            self.counts.extend([plain.shape[1]] * len(block))
            self.lines.extend(range(self.line + 1, self.line + len(block) + 1))
            self.line += len(block)
            return
        for line in block:
            self.line += 1
            if not is_comment(line):
                self._add_line(line)

    def _plain_block(self, block: list[str]) -> NDArray[np.float64] | None:
        """The block as NumPy's compiled parser reads it, twenty times faster, if it is that regular."""
        separator = self.dialect.separator
        lines = [line.rstrip().rstrip(separator) for line in block] if separator else block
        if self.dialect.decimal == ",":
            if separator == "," or any("." in line for line in lines):
                return None
            lines = [line.replace(",", ".") for line in lines]
        if not all(lines) or not lines[0].strip():
            return None
        try:
            values = np.loadtxt(lines, delimiter=separator, comments=None, ndmin=2)
        except ValueError:
            return None
        return values if len(values) == len(block) else None

    def _add_line(self, line: str) -> None:
        cells = self.dialect.split(line)
        numbers = [self.dialect.number(cell) for cell in cells]
        bad = [
            cell
            for column, (cell, number) in enumerate(zip(cells, numbers, strict=True))
            if cell and number is None and (column in self.number_columns or self.dialect.separator is None)
        ]
        while numbers and numbers[-1] is None:
            numbers.pop()
        if bad:
            self._add_bad_line(line, bad, has_numbers=bool(numbers))
        elif numbers:
            if self.words:
                raise self.words
            self.values.extend(math.nan if number is None else number for number in numbers)
            self.counts.append(len(numbers))
            self.lines.append(self.line)

    def _add_bad_line(self, line: str, bad: list[str], has_numbers: bool) -> None:
        error = self.not_a_number(self.line, bad[0])
        if not line.endswith("\n") and len(bad) == 1 and re.fullmatch(r"[+-]?[\d.,]*(?:[eEdD][+-]?)?", bad[0]):
            self.cut = True
        elif has_numbers or all(stands_for_no_value(cell) or re.search(r"\d", cell) for cell in bad):
            raise error
        else:
            self.words = self.words or error

    def not_a_number(self, line: int, cell: str) -> InputError:
        return InputError(
            f"{self.path}, line {line}: {cell[:40]!r} is not a number as the other rows write them. "
            "Correct the value or remove the line."
        )

    def rows(self, heading: tuple[str, ...]) -> Rows:
        values, counts = np.frombuffer(self.values), np.frombuffer(self.counts, np.int64)
        lines = np.frombuffer(self.lines, np.int64)
        if not len(counts):
            raise NoNumbers(f"{self.path}: holds no rows of numbers. Check how it was saved.")
        if lines[-1] == self.line and self._last_number_is_cut(values):
            values, counts, lines, self.cut = values[: -counts[-1]], counts[:-1], lines[:-1], True
        return Rows(self.path, self.dialect, heading, self.first_cells, values, counts, lines, self.cut)

    def _last_number_is_cut(self, values: NDArray[np.float64]) -> bool:
        """Whether a last line with no line end stops inside a number, as 1.2 of 1.25e-07 does.

        It shows as fewer characters than a fixed format gives, or as a value far beyond all the others.
        """
        if self.last_lines[-1].endswith("\n") or len(self.counts) <= _ROWS_THAT_SHOW_A_FORMAT:
            return False
        endings = [re.search(r"(?:[.,]\d*)?(?:[eEdD][+-]?\d*)?$", line.rstrip()) for line in self.last_lines]
        *earlier, last = (len(ending[0]) if ending else 0 for ending in endings)
        if len(set(earlier)) == 1 and last < earlier[0] and values[-1] != 0:
            return True
        width = self.counts[-1]
        column = np.abs(values[width - 1 : -width : width])
        return bool(abs(values[-1]) > 10 * column.max() > 0)
