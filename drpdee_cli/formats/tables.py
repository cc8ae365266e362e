"""Text files as rectangular tables with named columns."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from drpdee_cli.compute.arrays import Array, Indices
from drpdee_cli.errors import InputError
from drpdee_cli.formats.dialect import Dialect
from drpdee_cli.formats.rows import Rows, read_rows
from drpdee_cli.formats.units import folded

_BRACKETED = re.compile(r"\s?[(\[]([^()\[\]]*)[)\]]")
_TIME_NAME = re.compile(r"(?:t|times?|zeit|temps|tiempo|tempo)(?:[ _/]+(?:in )?(?:m?s|secs?|seconds))?|secs?|seconds")


@dataclass(frozen=True)
class NumberTable:
    """`values` (rows, columns), each row's line number, and each column's `labels` from the rows of the heading.

    `numbers` are the columns' places in the file, from 1, where columns of labels count too. `cut` is true where the
    file ends in a half-written row, which is left out.
    """

    path: Path
    values: Array
    lines: Indices
    labels: tuple[tuple[str, ...], ...]
    numbers: tuple[int, ...]
    cut: bool

    @property
    def names(self) -> tuple[str, ...]:
        """Each column's heading, or an empty string."""
        return tuple(" ".join(labels) for labels in self.labels)

    def column(self, key: int | str) -> int:
        """The index of a column given by its number from 1, or by its name in any case, with or without its unit."""
        if isinstance(key, int):
            if key in self.numbers:
                return self.numbers.index(key)
            if 1 <= key < self.numbers[-1]:
                raise InputError(
                    f"{self.path}: column {key} holds labels, row numbers or nothing. Count all the file's columns "
                    "from 1, or give the column's name."
                )
            raise InputError(f"{self.path}: has {self.numbers[-1]} columns, so there is no column {key}. Count from 1.")
        for spelling in (_folded, bare_name):
            found = [i for i, labels in enumerate(self.labels) if spelling(key) in map(spelling, labels)]
            if len(found) == 1:
                return found[0]
            if found:
                raise InputError(f"{self.path}: several columns are named {key!r}. Give the column's number.")
        known = ", ".join(repr(name) for name in self.names[:12] if name) or "it has no heading"
        raise InputError(f"{self.path}: no column is named {key!r} ({known}). Give one of its names, or a number.")

    def place(self, row: int) -> str:
        """The file and line of a row, for a message."""
        return f"{self.path}, line {self.lines[row]}"

    def time_column(self) -> int | None:
        """The first column whose name says that it holds times."""
        return next((i for i, labels in enumerate(self.labels) if any(map(is_time_name, labels))), None)

    def seconds(self, column: int) -> Array:
        """A column of times in seconds, where its heading may say milliseconds."""
        self.require_finite([column])
        in_milliseconds = re.search(r"(?<![a-z])(?:ms|msec|milliseconds)\b", _folded(self.names[column]))
        return self.values[:, column] * (1e-3 if in_milliseconds else 1.0)

    def require_finite(self, columns: list[int] | None = None) -> None:
        """Refuse an empty cell, a NaN or an infinity in these columns (default: all)."""
        for column in range(self.values.shape[1]) if columns is None else columns:
            if (bad := np.flatnonzero(~np.isfinite(self.values[:, column]))).size:
                raise InputError(
                    f"{self.place(bad[0])}: column {self.numbers[column]} is empty or not a finite number. "
                    "Fill in the value."
                )

    def require_whole(self) -> None:
        """Refuse a file whose last row is half written."""
        if self.cut:
            raise cut_short(self.path, int(self.lines[-1]))


def cut_short(path: Path, last_whole_line: int) -> InputError:
    """The refusal of a file that ends in the middle of a row."""
    return InputError(
        f"{path}: the last value or row, after line {last_whole_line}, is cut short. Copy or write the file again; "
        "if it is whole, end its last line."
    )


def read_table(path: Path) -> NumberTable:
    """A whole table of finite numbers."""
    table = as_table(read_rows(path))
    table.require_whole()
    table.require_finite()
    return table


def as_table(rows: Rows, pad_last: bool = False) -> NumberTable:
    """The rows as a rectangle, in which an empty cell is NaN. Columns of labels and of row numbers are dropped.

    A short last row is taken as half written, unless `pad_last` says that rows may end early.
    """
    width = int(rows.counts[0])
    if not pad_last and len(rows.counts) > 1 and rows.counts[-1] < rows.counts[-2]:
        kept = len(rows.values) - int(rows.counts[-1])
        rows = replace(rows, values=rows.values[:kept], counts=rows.counts[:-1], lines=rows.lines[:-1], cut=True)
    # Only a separator keeps the cells of a short row in their columns.
    uneven = rows.counts != width if rows.dialect.separator is None and not pad_last else rows.counts > width
    if uneven.any():
        row = int(np.argmax(uneven))
        raise InputError(
            f"{rows.path}, line {rows.lines[row]}: has {rows.counts[row]} values where line {rows.lines[0]} has "
            f"{width}. Give every row the same columns."
        )
    width = _with_empty_named_columns(rows, width)
    labels = _labels(rows, width)
    values = _padded(rows, width)
    kept_columns = [column for column in range(width) if not _is_filler(rows, values[:, column], column, labels)]
    kept_columns = kept_columns or list(range(width))
    if len(kept_columns) < width:
        first, last = kept_columns[0], kept_columns[-1]
        values = values[:, first : last + 1] if last - first + 1 == len(kept_columns) else values[:, kept_columns]
        labels = tuple(labels[column] for column in kept_columns)
    return NumberTable(rows.path, values, rows.lines, labels, tuple(column + 1 for column in kept_columns), rows.cut)


def _with_empty_named_columns(rows: Rows, width: int) -> int:
    """The width, with any last columns that have a name but no values: they may be analyses that failed at once."""
    names = rows.dialect.split(rows.heading[-1]) if rows.heading and rows.dialect.separator else []
    while width < min(len(names), len(rows.first_cells)) and names[width] and not rows.first_cells[width]:
        width += 1
    return width


def _padded(rows: Rows, width: int) -> Array:
    if (rows.counts == width).all():
        return rows.values.reshape(-1, width)
    values = np.full((len(rows.counts), width), np.nan)
    for row, (end, count) in enumerate(zip(np.cumsum(rows.counts), rows.counts, strict=True)):
        values[row, :count] = rows.values[end - count : end]
    return values


def _is_filler(rows: Rows, values: Array, column: int, labels: tuple[tuple[str, ...], ...]) -> bool:
    """Whether a column is a margin, the labels of the rows, or the unnamed index that a data frame writes first."""
    if np.isnan(values[0]) and np.isnan(values).all():
        cell = rows.first_cells[column]
        return rows.dialect.number(cell) is None if cell else column == 0 or not labels[column]
    unnamed_index = column == 0 and not labels[0] and len(labels) > 1 and all(labels[1:])
    return unnamed_index and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def _labels(rows: Rows, width: int) -> tuple[tuple[str, ...], ...]:
    """The cells above each column, from the unbroken run of heading lines that fit the table."""
    found: list[list[str]] = []
    for line in reversed(rows.heading):
        if not any(character.isalnum() for character in line):
            if found:
                break
            continue
        cells = _heading_cells(line, rows.dialect, width)
        if cells is None:
            break
        found.insert(0, cells)
    return tuple(tuple(cells[column] for cells in found if cells[column]) for column in range(width))


def _heading_cells(line: str, dialect: Dialect, width: int) -> list[str] | None:
    line = re.sub(r"^\s*[#%!]+ *", "", line)
    if dialect.separator is not None:
        cells = dialect.split(line)
        if len(cells) >= width:
            return cells[:width]
        # Programs often put spaces between the names and tabs between the values. Above commas, words are a title.
        if dialect.separator != "\t" and not (_BRACKETED.search(line) and is_time_name(re.split(r"[\s(\[]", line)[0])):
            return None
    line = line.strip().replace('"', "")
    for gap in (r"\s*[,;\t]\s*", r"\s{2,}", r"\s+(?![\s(\[])"):
        if len(cells := re.split(gap, line)) == width:
            return cells
    return None


def _folded(label: str) -> str:
    return " ".join(folded(label).split())


def bare_name(label: str) -> str:
    """A column's name in lower case, without its bracketed unit."""
    return _BRACKETED.sub("", _folded(label)).strip()


def is_time_name(label: str) -> bool:
    """Whether a column or an array of this name holds times."""
    return bool(_TIME_NAME.fullmatch(bare_name(label)))
