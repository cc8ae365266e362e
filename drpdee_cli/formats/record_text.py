"""A record from rows of numbers under a free heading: which of the layouts the numbers are in."""

import math
import re
from dataclasses import replace

import numpy as np

from drpdee_cli.compute.arrays import Array
from drpdee_cli.errors import InputError
from drpdee_cli.formats.channels import Channel, choose
from drpdee_cli.formats.record_columns import names_acceleration, names_component, read_columns, refuse_other_quantity
from drpdee_cli.formats.record_heading import Heading, unit_in_label
from drpdee_cli.formats.rows import Rows
from drpdee_cli.formats.tables import NumberTable, as_table, cut_short
from drpdee_cli.formats.times import even_step, mostly_rises, require_forward, require_no_gap

# In fewer rows, values may rise or vary smoothly by chance.
_ROWS_THAT_SHOW_A_TREND = 20
# One series in rows changes less from value to value than from row to row; components do the opposite. White noise
# changes as much either way, to within this factor in 20 rows.
_CLEARLY = 1.3
# Times advance at this share of the pairs even with a few faults, and every second value of a vibration at half.
_MOSTLY = 0.9
# No record has fewer points, while a first value may well be a smaller whole number.
_SMALLEST_COUNT = 10
# A record starts gently, so a first value this many times the next few is no part of it.
_STANDS_OUT, _NEXT_FEW = 10, 5


def read_text_record(rows: Rows, heading: Heading, step: float | None, component: int | str | None) -> Channel:
    """The chosen component, with the step that the file states. `step` is the case's."""
    rows, heading = _without_count_line(rows, heading, step)
    if _holds_pairs(rows, heading):
        choose(rows.path, [""], component)
        channel = _pairs(rows, heading)
    elif table := _table_of_columns(rows, heading, heading.step or step, component):
        channel = read_columns(table, heading, heading.step or step, component)
        _require_count(rows, len(channel.values), heading)
        table.require_whole()
    else:
        channel = _one_series(rows, heading)
        choose(rows.path, [channel.name], component)
    return replace(channel, step=heading.step)


def _without_count_line(rows: Rows, heading: Heading, step: float | None) -> tuple[Rows, Heading]:
    """Move a first row such as `2688`, `2688 0.02` or `0.02 2688` into the heading."""
    width = int(rows.counts[0])
    first, rest = rows.values[:width], rows.values[width:]
    if width > 2 or not len(rest) or not np.isfinite(first).all():
        return rows, heading
    count, stated_step = float(first.max()), float(first.min()) if width == 2 else None
    if count != round(count) or count < 2 or not (stated_step is None or 0 < stated_step < 1):
        return rows, heading
    below = replace(rows, values=rest, counts=rows.counts[1:], lines=rows.lines[1:])
    other_shape = below.counts[0] != width
    follows_on = width == 2 and not other_shape and first[0] < rest[0] and first[0] == count
    if follows_on or heading.points not in (None, count) or not (other_shape or count >= _SMALLEST_COUNT):
        return rows, heading
    if width == 1 and count == len(rest) - 1 and step and math.isclose(rest[0], step):
        below = replace(rows, values=rest[1:], counts=rows.counts[2:], lines=rows.lines[2:])
    elif count not in (len(rest), len(below.counts), len(rest) / 2) and not _can_only_be_a_count(rows, count):
        return rows, heading
    if stated_step and heading.step and not math.isclose(stated_step, heading.step):
        raise InputError(f"{rows.path}, line {rows.lines[0]}: its step is not that of the heading. Remove one.")
    return below, replace(heading, points=int(count), step=stated_step or heading.step)


def _can_only_be_a_count(rows: Rows, count: float) -> bool:
    """Whether a first row is a count, though it is not that of the values, which is then refused."""
    width = int(rows.counts[0])
    rest = rows.values[width:]
    spelt_whole = any(re.fullmatch(r"\d+", cell) and float(cell) == count for cell in rows.first_cells)
    among_fractions = np.mean(rest != rest.round()) > 0.5
    stands_out = count > _STANDS_OUT * np.abs(rest[:_NEXT_FEW]).max()
    return spelt_whole and bool(rows.counts[1] > width or (among_fractions and stands_out))


def _require_count(rows: Rows, count: int, heading: Heading) -> None:
    stated = heading.fewest_points if heading.points is None else heading.points
    if count < stated or (heading.points is not None and count > stated):
        cause = "the file is cut short" if count < stated else "it may hold more than one series"
        raise InputError(
            f"{rows.path}: holds {count} values but its heading says {stated}: {cause}. Fetch or save it again."
        )


def _holds_pairs(rows: Rows, heading: Heading) -> bool:
    """Whether each row is several pairs of time and value. In a single series that rises, the values interleave."""
    width, values = int(rows.counts[0]), rows.values
    if width < 4 or width % 2 or len(rows.counts) < 2 or not values[0] >= 0:
        return False
    times = values[: len(values) - int(rows.counts[-1]) + 1 : 2]
    if len(times) < _ROWS_THAT_SHOW_A_TREND and len(values) == heading.points:
        return False
    between = values[1 : 2 * len(times) - 1 : 2]
    interleaved = (times[:-1] <= between) & (between <= times[1:])
    rising = np.mean(np.diff(times) > 0) >= _MOSTLY and (len(times) > _NEXT_FEW or even_step(times) is not None)
    return bool(rising and np.mean(interleaved) < 0.5)


def _pairs(rows: Rows, heading: Heading) -> Channel:
    values = rows.values
    # Some programs fill the last line with zeros.
    while len(values) % 2 == 0 and len(rows.values) - len(values) < rows.counts[-1] and not values[-2:].any():
        values = values[:-2]
    if rows.cut or len(values) % 2:
        raise cut_short(rows.path, int(rows.lines[-1 if rows.cut else -2]))
    _require_full_lines(rows, counted=False)
    times = values[::2]
    _require_count(rows, len(times), heading)

    def place(pair: int) -> str:
        return f"{rows.path}, line {rows.lines[2 * pair // rows.counts[0]]}"

    require_forward(times, place)
    require_no_gap(times, place)
    return Channel(values[1::2], times=times)


def _table_of_columns(
    rows: Rows, heading: Heading, step: float | None, component: int | str | None
) -> NumberTable | None:
    """The rows as a table if their columns are different things, or None if they are one series, wrapped."""
    width = rows.counts[0]
    if width == 1:
        return None
    if len(rows.values) == heading.points:
        # As many numbers as points, in columns with names, are a table that has lost most of its rows.
        named = (rows.counts[:-1] == width).all() and rows.counts[-1] <= width and as_table(rows)
        return named if named and (heading.names or all(map(names_component, named.labels))) else None
    if (rows.counts[:-1] != width).any() and width > 2 and rows.dialect.separator is None:
        return None
    table = as_table(rows)
    values = table.values
    if heading.names or len(values) == heading.points or _has_named_columns(table, rows, heading):
        return table
    if values.shape[1] == 2:
        timed = step is None or any(map(mostly_rises, values.T))
    elif len(values) >= _ROWS_THAT_SHOW_A_TREND:
        timed = mostly_rises(values[:, 0])
    else:
        return table if len(values) >= 3 and (even_step(values[:, 0]) or component not in (None, 1)) else None
    headed = rows.dialect.separator is not None and all(table.names)
    if timed or _are_components(values) or ((headed or component is not None) and not _is_wrapped(values)):
        return table
    return None


def _has_named_columns(table: NumberTable, rows: Rows, heading: Heading) -> bool:
    if table.time_column() is not None or table.values.shape[1] < rows.counts[0]:
        return heading.points is None or mostly_rises(table.values[:, table.time_column() or 0])
    # Between spaces, a title may happen to have as many words as there are columns.
    return all(map(names_component, table.labels)) or (
        rows.dialect.separator is not None and any(map(names_acceleration, table.names))
    )


def _changes(values: Array) -> tuple[float, float, float]:
    """The mean change along a row, from a row's end to the next one's start, and down a column."""
    along, seam, down = np.diff(values, axis=1), values[1:, 0] - values[:-1, -1], np.diff(values, axis=0)
    return float(np.abs(along).mean()), float(np.abs(seam).mean()), float(np.abs(down).mean())


def _are_components(values: Array) -> bool:
    if len(values) < 3:
        return False
    along, _, down = _changes(values)
    return along > _CLEARLY * down


def _is_wrapped(values: Array) -> bool:
    """Whether the numbers run on smoothly along the rows, and as smoothly from each row into the next."""
    if len(values) < 3:
        return True
    along, seam, down = _changes(values)
    return _CLEARLY * along <= down and seam <= _CLEARLY**2 * along


def _one_series(rows: Rows, heading: Heading) -> Channel:
    width, values = int(rows.counts[0]), rows.values
    if heading.points and 0 < len(values) - heading.points < width and not values[heading.points :].any():
        values = values[: heading.points]  # some programs fill the last line with zeros
    _require_count(rows, len(values), heading)
    if rows.cut:
        raise cut_short(rows.path, int(rows.lines[-1]))
    _require_full_lines(rows, counted=heading.points is not None)
    if width > 1:
        return Channel(values, notes=() if heading.points else _doubts_about_wrapping(rows))
    table = as_table(rows)
    if table.time_column() is not None or (len(values) >= _ROWS_THAT_SHOW_A_TREND and even_step(values)):
        raise InputError(f"{rows.path}: holds times but no accelerations. Save both columns.")
    refuse_other_quantity(replace(table, labels=(_column_name(table),)), 0)
    labels = tuple(label for label in table.labels[0] if not re.search(r"[=:]\s*[+-]?\.?\d", label))
    return Channel(values, unit_in_label(rows.path, labels), name=" ".join(_column_name(table)))


def _column_name(table: NumberTable) -> tuple[str, ...]:
    """Above a single column every line passes for a label, so only a last one of a word or two is taken as its name."""
    return tuple(label for label in table.labels[0][-1:] if re.fullmatch(r"[^\s:=]+(?: [^\s:=]+){0,2}", label))


def _doubts_about_wrapping(rows: Rows) -> tuple[str, ...]:
    width = int(rows.counts[0])
    if len(rows.counts) < _ROWS_THAT_SHOW_A_TREND or rows.counts[-1] < width:
        return ()
    if _is_wrapped(rows.values.reshape(-1, width)):
        return ()
    return (
        f"its {width} columns were read row by row as one series. If they are components, choose one with "
        f"excitation.component; if not, say so with a first line `NPTS= {len(rows.values)}`",
    )


def _require_full_lines(rows: Rows, counted: bool) -> None:
    """Refuse a gap, which would shift every later value in time. A count in the heading vouches for short lines."""
    if (bad := np.flatnonzero(~np.isfinite(rows.values))).size:
        line = rows.lines[np.searchsorted(np.cumsum(rows.counts), bad[0], side="right")]
        raise InputError(f"{rows.path}, line {line}: a value is empty or not a finite number. Fill it in.")
    uneven = np.append(rows.counts[:-1] != rows.counts[0], rows.counts[-1] > rows.counts[0])
    if uneven.any() and not counted:
        row = int(np.argmax(uneven))
        raise InputError(
            f"{rows.path}, line {rows.lines[row]}: has {rows.counts[row]} values where line {rows.lines[0]} has "
            f"{rows.counts[0]}. Only the last line may be short; start a line that is a title with #."
        )
