"""Tables as aligned text. Importing and running rich for this would add a sixth to a rerun with nothing to do."""

import shutil
import textwrap
from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import TextIO

import typer

from drpdee_cli.cli.messages import printable
from drpdee_cli.report.content import Table

_GAP = "  "
_NARROWEST = 14  # a probability with its mark is never broken


def print_tables(tables: Sequence[Table], file: TextIO) -> None:
    """Write tables to the terminal's width, with a blank line before each."""
    width = max(shutil.get_terminal_size().columns, 40)
    for table in tables:
        typer.secho("\n" + "\n".join(_wrapped(table.title, width)), file, bold=True)
        typer.echo("\n".join(_grid(table, width)), file)
        for mark, footnote in enumerate(table.footnotes, 1):
            typer.secho("\n    ".join(_wrapped(f"[{mark}] {footnote}", width - 4)), file, fg="yellow")


def _grid(table: Table, width: int) -> Iterator[str]:
    widths = [max(1, *map(len, column)) for column in zip_longest(table.columns, *table.rows, fillvalue="")]
    excess = sum(widths) + len(_GAP) * (len(widths) - 1) - width
    while excess > 0 and max(widths) > _NARROWEST:
        widths[widths.index(max(widths))] -= 1
        excess -= 1
    heading = [table.columns, ["-" * each for each in widths]] if any(table.columns) else []
    for row in (*heading, *table.rows):
        for line in zip_longest(*map(_wrapped, row, widths), fillvalue=""):
            cells = (text.ljust(widths[i]) if i in table.left else text.rjust(widths[i]) for i, text in enumerate(line))
            yield _GAP.join(cells).rstrip()


def _wrapped(text: str, width: int) -> list[str]:
    return textwrap.wrap(printable(text), width, break_on_hyphens=False)
