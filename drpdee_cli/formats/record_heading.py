"""What the lines above a record's values say: how many there are, their step, their unit, and what they are."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

from drpdee_cli.errors import InputError
from drpdee_cli.formats.dialect import NUMBER
from drpdee_cli.formats.rows import Rows
from drpdee_cli.formats.units import (
    ACCELERATION_SPELLING,
    ACCELERATIONS,
    MOTION_SPELLING,
    UNIT_END,
    acceleration_unit,
    bracketed,
    folded,
    motion_unit,
    plain_unit,
    unit_spellings,
)

_VALUE = r"[ \t,;]*[=:][ \t,;]*"
_DECIMAL = rf"(\d+,\d+(?![.\d])|{NUMBER})"
# A label that opens its line or cell: "original sampling rate" is not the rate of these values.
_OPENING = r"(?:^[^\w\n]*|[,;][ \t]*)"
_COUNT = re.compile(
    rf"(?:\b(?:npts|ndata)|{_OPENING}(?:number|no\.) of (?:data|(?:data )?points|samples)){_VALUE}(\d{{1,12}})", re.M
)
_STEP = re.compile(
    rf"(?:\b(?:dt|sampling_interval_s|time[ _]step)"
    rf"|{_OPENING}(?:sampl(?:e|ing)[ _]?(?:interval|period)|delta[ _]?t|δt))"
    rf"[ \t]*(?:[(\[](ms|s|sec)[)\]])?{_VALUE}{_DECIMAL}[ \t]*(ms)?",
    re.MULTILINE,
)
_RATE = re.compile(
    rf"{_OPENING}sampl(?:e|ing)[ _]?(?:rate|freq\w*)[ \t]*"
    rf"(?:[(\[](?:hz|sps)[)\]]{_VALUE}{_DECIMAL}|{_VALUE}{_DECIMAL}[ \t]*(?:hz|sps))",
    re.MULTILINE,
)
_COUNT_AND_STEP = (
    re.compile(rf"^[^\w\n]*(\d{{1,12}})[\s,;]+{_DECIMAL}[\s,;]+npts[\s,;]+dt", re.MULTILINE),
    re.compile(rf"^[^\w\n]*(\d{{1,12}}) +points +of +accel\w* +data +equally +spaced +at *{_DECIMAL}", re.MULTILINE),
)
_LENGTH = re.compile(rf"^#[ \t]*recordlength\(sec\){_VALUE}{_DECIMAL}", re.MULTILINE)
_SEQUENCE = re.compile(r"^\W*datasequence:\W*time\b(.*)", re.MULTILINE | re.IGNORECASE)
_UNIT = re.compile(
    rf"(?:(?:\b|amplitude)units?(?: of +|{_VALUE})|^raw pga values *(?=\())"
    rf"({ACCELERATION_SPELLING}{UNIT_END}|[^\s,;]+)",
    re.MULTILINE,
)
# A lone g is a unit only after "in" or in brackets, and a unit after a number is that number's.
_UNIT_IN_TITLE = re.compile(
    rf"(?:(?:\bin +|[(\[] *)(?=g)|(?<![\w/.])(?<!\d )(?<!\d  )(?<!from )(?!g\b))({ACCELERATION_SPELLING}){UNIT_END}"
)
_OF_ANOTHER_NUMBER = re.compile(r"\b(?:pg[avd]|peak|max|rms|origina|scaled? (?:by|to)|full.?scale|sensitiv|range|sa\b)")
_OTHER_QUANTITY = re.compile(
    r"(?:^[^\w\n]*|data_type: *)(velocity|displacement|[a-z -]*response spectrum(?=\W*$))"
    r"(?: time (?:series|history)|[^\w\n]*$)",
    re.MULTILINE,
)
_OTHER_QUANTITY_IN_TITLE = re.compile(
    rf"^(?!.*(?:wave|vs30|peak|max|initial)).*\b(velocity|displacement)\b[^=:]*(?:\bin +|[(\[])({MOTION_SPELLING})"
    rf"{UNIT_END}\W*$"
)
_FRACTION_OF_G = re.compile(r"[mμ]g|%g|g/\d+|.*[*×]g")
# Longer lines are rows of some table, not remarks, and would make the patterns slow.
_LONGEST_REMARK = 400


@dataclass(frozen=True)
class Heading:
    """What is None or empty, the file does not state.

    Attributes:
        unit: The unit that it declares.
        mentioned: Units that a title mentions, which count where none is declared.
        fewest_points: What the record's stated length implies.
        names: The names of the columns after the times, where they are listed apart from the table.
    """

    points: int | None
    step: float | None
    unit: str | None
    mentioned: tuple[str, ...]
    fewest_points: int
    names: tuple[str, ...]


def read_heading(rows: Rows) -> Heading:
    """Read the heading of a PEER, ESM, AFAD or CWB file, a title, or remarks such as `dt = 0.01`."""
    spelt = "\n".join(line[:_LONGEST_REMARK] for line in rows.heading).replace('"', "")
    text = folded(spelt)
    _refuse_other_quantities(rows.path, text)
    points, step = None, None
    if rate := _RATE.search(text):
        step = 1 / (_number(rate[1] or rate[2]) or math.inf)
    for pattern in _COUNT_AND_STEP:
        if both := pattern.search(text):
            points, step = int(both[1]), _number(both[2])
    if count := _COUNT.search(text):
        points = int(count[1])
    if stated := _STEP.search(text):
        step = _number(stated[2]) * (1e-3 if "ms" in (stated[1], stated[3]) else 1.0)
    if step is not None and not 0 < step < math.inf:
        raise InputError(f"{rows.path}: its heading gives a time step of {step:g}. Correct it.")
    length, sequence = _LENGTH.search(text), _SEQUENCE.search(spelt)
    fewest = _number(length[1]) / step if length and step else 0.0
    return Heading(
        points,
        step,
        next(filter(None, (_unit(rows.path, spelling) for spelling in _UNIT.findall(text))), None),
        _mentioned_units(text),
        round(fewest) if math.isfinite(fewest) else 0,
        tuple(re.findall(r"\w+(?:\([+-]\))?", sequence[1])) if sequence else (),
    )


def unit_in_label(path: Path, labels: tuple[str, ...]) -> str | None:
    """The unit above a column: in brackets, after the name as in acc_g, or in a row of its own."""
    for label in labels:
        for spelling in unit_spellings(_OF_ANOTHER_NUMBER.split(folded(label))[0]):
            if unit := _unit(path, spelling) if bracketed(label) else acceleration_unit(spelling):
                return unit
    return None


def _refuse_other_quantities(path: Path, text: str) -> None:
    found = _OTHER_QUANTITY.search(text)
    # A title may name the spectrum that a record was matched to.
    if found and "spectrum" in found[1] and "data_type" not in found[0]:
        found = None
    if not found and "acc" not in text:
        titles = filter(None, map(_OTHER_QUANTITY_IN_TITLE.match, text.splitlines()))
        found = next((title for title in titles if not acceleration_unit(title[2])), None)
    if found:
        quantity = "response spectrum" if "spectrum" in found[1] else found[1]
        raise InputError(f"{path}: holds a {quantity}, not an acceleration. Use the acceleration file.")


def _mentioned_units(text: str) -> tuple[str, ...]:
    """The units in a title, before it turns to a peak or some other number with a unit of its own."""
    titles = (_OF_ANOTHER_NUMBER.split(line)[0] for line in text.splitlines())
    units = (acceleration_unit(spelling) for title in titles for spelling in _UNIT_IN_TITLE.findall(title))
    return tuple(dict.fromkeys(filter(None, units)))


def _number(text: str) -> float:
    return float(text.replace(",", ".").replace("d", "e"))


def _unit(path: Path, spelling: str) -> str | None:
    unit = acceleration_unit(spelling)
    if not unit and (motion_unit(spelling) or _FRACTION_OF_G.fullmatch(plain_unit(spelling))):
        raise InputError(
            f"{path}: its values are in {spelling}. Give accelerations in one of {', '.join(ACCELERATIONS)}."
        )
    return unit
