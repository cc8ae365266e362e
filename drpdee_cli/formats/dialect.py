"""How a text file spells its numbers and separates them."""

import csv
import math
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass

NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eEdD][+-]?\d+)?"
_NUMBER = re.compile(NUMBER)
_PLAIN = re.compile(NUMBER.replace("dD", ""))
_NOT_FINITE = re.compile(r"[+-]?(?:nan(?:\(\w*\))?|inf(?:inity)?|1\.#(?:inf|ind|qnan)\d*)", re.IGNORECASE)
_GROUPED = {
    # One group with nothing after it, as in 1,234, could be a decimal, so it is not accepted as a grouped number.
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(?:(?:,\d{3})+\.\d*|(?:,\d{3}){2,}|(?:['’]\d{3})+(?:\.\d*)?)"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(?:(?:\.\d{3})+,\d*|(?:\.\d{3}){2,}|(?:[ '’]\d{3})+,\d*)"),
}
_SPACED = re.compile(r"[+-]?[1-9]\d{0,2}(?: \d{3})+")
_MAY_BE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_TOUCHING = re.compile(r"(?<=[\d.])(?=[+-]\d*[.,]\d)")
_NO_VALUE = re.compile(r"n/?a|null|none|#[A-Z/0]+[!?]|#N/?[AV]|#{3,}\S*|\*{3,}|\?+", re.IGNORECASE)
_COMMENT = re.compile(r"\s*(?:[#%!]|//|```)")
_SPREADSHEET_ERROR = re.compile(r"\s*#(?:[A-Z/0]+[!?]|N/?[AV]\b)")
_SAMPLE_LINES = 24  # enough that one odd line does not decide, and few enough to try every dialect on


@dataclass(frozen=True)
class Dialect:
    """A separator (None for runs of white space) and a decimal mark."""

    separator: str | None
    decimal: str = "."

    def split(self, line: str) -> list[str]:
        """The line's cells, trimmed and unquoted."""
        if not line.isascii():
            line = unicodedata.normalize("NFKC", line).replace("\u2212", "-")
        if self.separator is None:
            return [cell.strip('"') for cell in _TOUCHING.sub(" ", line).split()]
        try:
            cells = next(csv.reader([line], delimiter=self.separator, skipinitialspace=True), [])
        except csv.Error:
            cells = [line]
        return [cell.strip() for cell in cells]

    def number(self, cell: str) -> float | None:
        """The cell's value, NaN for the spellings of NaN and infinity, or None if it is no number."""
        if self.decimal == "." and _PLAIN.fullmatch(cell):
            return float(cell)
        if _GROUPED[self.decimal].fullmatch(cell):
            cell = re.sub(rf"[^\d+\-{self.decimal}]", "", cell)
        elif _NOT_FINITE.fullmatch(cell):
            return math.nan
        elif self.separator == ";" and _SPACED.fullmatch(cell):
            cell = cell.replace(" ", "")
        elif (other := "." if self.decimal == "," else ",") in cell:
            # A sheet may mix the marks, where some cells were pasted in as text. That is safe between semicolons.
            if self.separator != ";" or _MAY_BE_THOUSANDS.fullmatch(cell):
                return None
            cell = cell.replace(other, ".")
        cell = cell.replace(self.decimal, ".")
        return float(cell.lower().replace("d", "e")) if _NUMBER.fullmatch(cell) else None

    def number_columns(self, line: str) -> tuple[tuple[int, ...], bool]:
        """Which cells hold numbers, and whether any holds a label. No cells, if one is a spoilt number."""
        columns, labelled = [], False
        for column, cell in enumerate(self.split(line)):
            if self.number(cell) is not None:
                columns.append(column)
            elif cell:
                if self.separator is None or not (cell[0].isalpha() or re.match(r"\d{4}-\d\d-\d\d", cell)):
                    return (), True
                labelled = True
        return tuple(columns), labelled


# In order of preference, where two read a file equally well.
_DIALECTS = (
    Dialect(";"),
    Dialect(";", ","),
    Dialect("\t"),
    Dialect("\t", ","),
    Dialect(","),
    Dialect(",", ","),
    Dialect(None),
    Dialect(None, ","),
)


def is_comment(line: str) -> bool:
    """Whether the line is a remark. A spreadsheet's #DIV/0! is not one: it stands in the place of a value."""
    return bool(_COMMENT.match(line)) and not _SPREADSHEET_ERROR.match(line)


def stands_for_no_value(cell: str) -> bool:
    """Whether the cell is one of the usual marks of a value that is missing."""
    return bool(_NO_VALUE.fullmatch(cell))


def detect_dialect(lines: list[str]) -> tuple[Dialect, tuple[int, ...]]:
    """The dialect that reads most of these lines as numbers, and the columns in which they usually have them."""
    sample = _sample(lines)
    present = "".join(sample)
    candidates = [
        dialect
        for dialect in _DIALECTS
        if (dialect.separator or "") in present and (dialect.decimal == "." or "," in present)
    ]
    fits = {}
    for dialect in candidates:
        fits[dialect] = _fit(dialect, sample)
        if (
            dialect.separator != ";"
            and fits[dialect][0] >= 2 * sum(not line.lstrip()[0].isalpha() for line in sample) > 0
        ):
            break  # it reads every line that is not a title, so no other can do better
    best = max(fits, key=lambda dialect: fits[dialect][0])
    if best.separator is None or (best == Dialect(",") and all("." in line for line in sample[1:] or sample)):
        return best, fits[best][1]
    rows = [line for line in sample if best.number_columns(line)[0]]
    if best.separator == ";":
        commas = any(re.search(r"\d,\d", row) for row in rows) and fits.get(Dialect(";", ",")) == fits[best]
        return Dialect(";", ",") if commas else best, fits[best][1]
    if best == Dialect(",") and _is_one_column_of_decimal_commas(rows):
        return Dialect(None, ","), (0,)
    if best.separator == "\t" and len({line.count("\t") for line in rows[:-1]}) > 1:
        # Tabs that only line the columns up do not mark empty cells.
        best = Dialect(None, best.decimal)
        return best, _fit(best, sample)[1]
    return best, fits[best][1]


def commas_may_group_thousands(dialect: Dialect, lines: list[str]) -> bool:
    """Whether every comma taken for a decimal mark could as well be the one in 1,250."""
    if dialect.decimal != "," or dialect.separator == ";":
        return False
    cells = (cell for line in lines for cell in dialect.split(line) if "," in cell and dialect.number(cell) is not None)
    return all(_MAY_BE_THOUSANDS.fullmatch(cell) for cell in cells)


def _sample(lines: list[str]) -> list[str]:
    """Distinct lines with digits, spread over the block."""
    distinct = list(dict.fromkeys(lines))
    spread = distinct[:: max(1, len(distinct) // _SAMPLE_LINES)]
    return [line.rstrip("\n") for line in spread if not is_comment(line) and re.search(r"\d", line)]


def _fit(dialect: Dialect, sample: list[str]) -> tuple[int, tuple[int, ...]]:
    """A score of the dialect on these lines, and their commonest columns of numbers."""
    readings = [reading for reading in map(dialect.number_columns, sample) if reading[0]]
    if not readings:
        return 0, ()
    # Of patterns that are equally common the later wins, as titles come first.
    usual = Counter(columns for columns, _ in reversed(readings)).most_common(1)[0][0]
    return sum(2 if not labelled else columns == usual for columns, labelled in readings), usual


def _is_one_column_of_decimal_commas(rows: list[str]) -> bool:
    """Whether lines such as 0,0063 are single numbers: no column of integers holds 0063 or -0, or is ragged."""
    rows = [row.strip() for row in rows]
    if not all(re.fullmatch(r"[+-]?\d+(?:,\d+)?(?:[eE][+-]?\d+)?", row) for row in rows):
        return False
    return any(re.search(r",0\d|^-0,", row) for row in rows) or any("," not in row for row in rows[:-1])
