"""The California Strong Motion Instrumentation Program's V2 files, and its evenly sampled V1 files.

A channel is lines of text, a table of parameters, and blocks of acceleration, velocity and displacement, each under a
line that gives its count, step and unit. A line that starts with /& closes it.
"""

import re

from drpdee_cli.formats.agencies.cards import UNCORRECTED, Cards, field_width, stated_number
from drpdee_cli.formats.channels import Channel
from drpdee_cli.formats.dialect import NUMBER
from drpdee_cli.formats.units import ACCELERATION_SPELLING, UNIT_END, acceleration_unit

_CORRECTED = rf"^\s*(\d{{1,9}})\s+points\s+of\s+(accel|veloc|displ)\w*\s+data\s+equally\s+spaced\s+at\s*{NUMBER}\s*sec"
_UNCORRECTED = rf"^\s*(\d{{1,9}})\s+(accel)erogram\s+points\s+at\s*{NUMBER}\s*pts/sec"
_FIELD = 10


def is_csmip(start: str) -> bool:
    """Whether it has the title, and the table's first row of 16 integers, which may touch."""
    titled = re.search(r"corrected\s+accelerogram|fourier\s+amplitude\s+spectra", start)
    tabled = re.search(r"^(?:[ \t]*-?\d++){12}|^[ \d-]{79}\d", start, re.MULTILINE)
    return bool(titled and tabled and re.search(r"\bchan\s*\d+\s*:", start))


def read_csmip(cards: Cards) -> Channel:
    """One channel's acceleration. Its other blocks are counted and passed."""
    heading = cards.text()
    if re.search(r"amplitude\s+spectra", heading, re.IGNORECASE):
        raise cards.not_an_acceleration("response spectra")
    if not (name := re.search(r"\bchan\s*\d+\s*:\s*(\S+(?: deg\b)?)", heading, re.IGNORECASE)):
        raise cards.unexpected("a channel's heading")
    while cards.line and not cards.find(r"[a-z]{2}|/&"):  # the table repeats what the text says
        cards.take()
    blocks: dict[str, Channel] = {}
    while block := cards.find(_CORRECTED) or cards.find(_UNCORRECTED):
        if (quantity := block[2].lower()) in blocks:
            raise cards.unexpected("the channel's closing line")
        blocks[quantity] = _block(cards, int(block[1]), quantity, name[1], heading)
    if "accel" not in blocks:
        raise cards.unexpected("the line `... points of accel data equally spaced at ...` of a V2 file")
    if cards.line:
        cards.expect(r"^\s*/&?", "the channel's closing line")
    return blocks["accel"]


def _block(cards: Cards, count: int, quantity: str, name: str, heading: str) -> Channel:
    line = cards.line
    rate = stated_number(r"points\s+at", line)
    step = cards.step(1 / rate if rate else stated_number(r"spaced\s+at", line) or 0.0)
    spelt = re.search(rf"(?:\bin|units:|units\s+of)\s*({ACCELERATION_SPELLING}){UNIT_END}", line, re.IGNORECASE)
    # Some early files give the unit only beside the peak.
    if not spelt and not re.search(r"\bin\b|units", line, re.IGNORECASE):
        spelt = re.search(rf"peak\s+acceleration\s*=\s*{NUMBER}\s*({ACCELERATION_SPELLING}){UNIT_END}", heading, re.I)
    if quantity == "accel" and not spelt:
        raise cards.refuse("the accelerations are in no known unit")
    cards.take()
    return Channel(
        cards.numbers(count, field_width(line, _FIELD), f"points of {quantity} data"),
        acceleration_unit(spelt[1]) if spelt else None,
        step,
        name=name,
        peak=stated_number(r"\bmax\s*=" if rate else r"peak\s+acceleration\s*=", heading),
        notes=(UNCORRECTED,) if rate else (),
    )
