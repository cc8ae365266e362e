"""The units that a file of results states, held against the case's."""

import re
from collections.abc import Sequence
from pathlib import Path

from drpdee_cli.compute.arrays import Array
from drpdee_cli.errors import InputError
from drpdee_cli.formats.selection import SeriesChoice
from drpdee_cli.formats.units import (
    LENGTHS,
    MOTION_SPELLING,
    UNIT_END,
    MotionUnit,
    bracketed,
    folded,
    motion_unit,
    unit_spellings,
)

_IN_TITLE = re.compile(
    rf"(?:\bunits?[ \t]*(?:[=:]|of)[ \t,;]*"
    rf"|\b(?:disp|drift|defl|vel|acc|resp|result|value)[^=:\n]{{0,60}}?(?:\bin +|[(\[]))"
    rf"({MOTION_SPELLING}){UNIT_END}(?![ \t]*[a-z])"
)


def unit_of_labels(labels: tuple[str, ...]) -> MotionUnit | None:
    """The unit above a column. Without brackets, g and `in` may be parts of a name, unless in a row of units."""
    for row, label in enumerate(labels):
        for spelling in unit_spellings(label):
            unit, alone = motion_unit(spelling), spelling == folded(label).strip()
            if unit and (bracketed(label) or (row > 0 if alone else str(unit) not in ("g", "in"))):
                return unit
    return None


def unit_of_title(lines: Sequence[str]) -> MotionUnit | None:
    """The unit in a remark such as `Displacements in mm` or `units: mm`, if the lines name just one."""
    units = {motion_unit(spelling) for line in lines for spelling in _IN_TITLE.findall(folded(line))}
    return units.pop() if len(units) == 1 else None


def in_case_unit(path: Path, values: Array, units: Sequence[MotionUnit | None], selection: SeriesChoice) -> Array:
    """`values` (times, series) in the case's unit, from the unit of each series, or of all, where it is stated."""
    stated = sorted({unit for unit in units if unit})
    # Columns that the case lists may be different quantities, but one scale has to suit them all.
    if len({unit.length for unit in stated} if selection.columns else stated) > 1:
        raise InputError(
            f"{path}: the series to be read are in different units ({', '.join(map(str, stated))}). Choose those of "
            "one quantity and unit with `columns`."
        )
    if not stated or selection.lengths is None or stated[0].length in selection.lengths:
        return values
    if selection.convert_to in LENGTHS and all(units):
        return values * (stated[0].metres / LENGTHS[selection.convert_to])
    wanted = selection.lengths[0]
    scale = f"`scale: {stated[0].metres / LENGTHS[wanted]:g}`" if wanted in LENGTHS else "a `scale`"
    raise InputError(
        f"{path}: its values are in {stated[0]}, but the case's lengths are in {wanted}. Add {scale} beside the "
        "file's name, or state the unit of the thresholds as model.unit."
    )
