"""The numbers in a text file, line by line: what records, matrices and tables of samples are all read from."""

import itertools
import math
import re
from array import array
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from drpdee_cli.compute.arrays import Array, Indices
from drpdee_cli.errors import InputError
from drpdee_cli.formats.dialect import (
    Dialect,
    commas_may_group_thousands,
    detect_dialect,
    is_comment,
    stands_for_no_value,
)
from drpdee_cli.formats.text import read_blocks

# Numbers that are printed as short as they can be have the same length this many times in a row only by a rare chance.
_ROWS_THAT_SHOW_A_FORMAT = 20
# Nobody types exponents like this, so two such numbers show that a program wrote them all alike.
_PRINTED_EXPONENT = re.compile(r"0?[.,]0+e\+00+")
_ACCOUNTANTS_MINUS = re.compile(r"\d[\d.]*-(?=[,;\s]|$)|\(\d*[.,]\d+\)")
_SPOILT = re.compile(r"(?=.*\d)[^=:]*|[-+.]+")


class NoNumbers(InputError):
    """A file is empty or only a heading, as an analysis leaves it that fails in its first step."""


@dataclass(frozen=True)
class Rows:
    """A file's heading and its rows of numbers, which may differ in length.

    `values` holds all the rows end to end, with NaN for an empty cell or a label. `counts` and `lines` give each row's
    length and its line number. `cut` is true where the file stops in the middle of a row, which is then left out, and
    `ended` where its last line has a line end.
    """

    path: Path
    dialect: Dialect
    heading: tuple[str, ...]
    first_cells: tuple[str, ...]
    values: Array
    counts: Indices
    lines: Indices
    cut: bool
    ended: bool


def read_rows(path: Path, spaced: bool = False, watch: Callable[[Array, int], None] | None = None) -> Rows:
    """Read the numbers of a text file, finding its encoding, separator, decimal mark and heading.

    `spaced` says that only white space separates them. `watch` is shown each block's values and the first row's width,
    and may refuse a file that is too large.
    """
    blocks = read_blocks(path)
    first = next(blocks, [])
    dialect, usual_columns = detect_dialect(first, spaced)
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
        seen = len(parser.values)
        parser.add(block)
        if watch and parser.counts:
            watch(np.array(parser.values[seen:]), parser.counts[0])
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
    for number, line in filled:
        if (found := _ACCOUNTANTS_MINUS.search(line)) and not re.search(r"[^\W\deEdD]", line):
            raise parser.not_a_number(number, found[0])
    number, line = filled[-1]
    if line.strip() == '""' and len(parser.first_cells) == 1:
        raise parser.empty(number)
    cells = [cell for cell in parser.dialect.split(line) if cell]
    words = [cell for cell in cells if parser.dialect.number(cell) is None]
    if len(cells) != len(parser.number_columns) or not words:
        return
    beside_numbers = len(words) < len(cells)
    if all(stands_for_no_value(word) or (beside_numbers and _SPOILT.fullmatch(word)) for word in words):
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

    def _plain_block(self, block: list[str]) -> Array | None:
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
        elif line.strip() == '""' and len(self.first_cells) == 1:  # as CSV marks an empty cell in a single column
            self.words = self.words or self.empty(self.line)

    def _add_bad_line(self, line: str, bad: list[str], has_numbers: bool) -> None:
        error = self.not_a_number(self.line, bad[0])
        if not line.endswith("\n") and len(bad) == 1 and re.fullmatch(r"[+-]?[\d.,]*(?:[eEdD][+-]?)?", bad[0]):
            self.cut = True
        elif has_numbers or all(stands_for_no_value(cell) or re.search(r"\d", cell) for cell in bad):
            raise error
        else:
            self.words = self.words or error

    def empty(self, line: int) -> InputError:
        return InputError(f"{self.path}, line {line}: the cell is empty. Fill in the value.")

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
        ended = self.last_lines[-1].endswith("\n")
        return Rows(self.path, self.dialect, heading, self.first_cells, values, counts, lines, self.cut, ended)

    def _last_number_is_cut(self, values: Array) -> bool:
        """Whether a last line with no line end stops inside a number, as 1.2 of 1.25e-07 does.

        It shows as fewer characters than a fixed format gives, or as a value far beyond all the others.
        """
        if self.last_lines[-1].endswith("\n") or len(self.counts) < 2:
            return False
        rows = [cells for line in self.last_lines if (cells := self._shapes(line))]
        if len(rows) < 2:
            return False
        *earlier, last = (cells[-1] for cells in rows)
        printed = [shape for cells in (*rows[:-1], rows[-1][:-1]) for shape in cells if "e" in shape]
        if len(printed) > 1 and len(set(printed)) == 1 and _PRINTED_EXPONENT.fullmatch(printed[0]):
            if earlier[-1:] == printed[:1] and last != printed[0] and printed[0].startswith(last):
                return not self._ends_in_a_typed_zero(rows)
            if last == printed[0]:
                return False
        # The format shows down the last column, or else in all the cells of a few rows.
        many = len(self.counts) > _ROWS_THAT_SHOW_A_FORMAT
        shown = earlier if many else [shape for cells in rows for shape in cells][:-1]
        *endings, ending = (len(shape.lstrip("0")) for shape in (*shown, last))
        if len(set(endings)) == 1 and endings[0] and (many or len(endings) >= _ROWS_THAT_SHOW_A_FORMAT):
            return ending < endings[0] and not self._ends_in_a_typed_zero(rows)
        if not many:
            return False
        width = self.counts[-1]
        column = np.abs(values[width - 1 : -width : width])
        return bool(abs(values[-1]) > 10 * column.max(initial=0) > 0)

    def _shapes(self, line: str) -> list[str]:
        """How a line's numbers are written: 0.00e+00 for -1.25D-07."""
        cells = [cell for cell in self.dialect.split(line) if self.dialect.number(cell) is not None]
        return [re.sub(r"\d", "0", cell.lower().lstrip("+-")).replace("d", "e").replace("-", "+") for cell in cells]

    def _ends_in_a_typed_zero(self, rows: list[list[str]]) -> bool:
        """Whether the last value is a zero that someone added, so that the value before it is off the format too."""
        if self.values[-1] != 0:
            return False
        if len(rows[-1]) == 1:
            return len(rows[-2]) == 1 and self.last_lines[-1].strip() == "0"
        above = rows[-2][min(len(rows[-1]), len(rows[-2])) - 2]
        return rows[-1][-2].lstrip("0") != above.lstrip("0")
