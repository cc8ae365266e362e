"""NIED's K-NET and KiK-net ASCII files: 17 labelled lines, then the recorder's counts, eight to a line."""

import math
import re

from drpdee_cli.formats.agencies.cards import Cards, stated_number
from drpdee_cli.formats.channels import Channel
from drpdee_cli.formats.dialect import NUMBER
from drpdee_cli.formats.units import acceleration_unit

_LABELS = (r"origin\s+time", r"sampling\s+freq", r"duration\s+time", r"scale\s+factor", r"last\s+correction")
_FIELD = 9
# KiK-net numbers its directions: the borehole's sensor first, then the one at the surface.
_NUMBERED = dict(zip("123456", ("NS1", "EW1", "UD1", "NS2", "EW2", "UD2"), strict=True))


def is_knet(start: str) -> bool:
    """Whether most of the labels are there: a file that has lost one must not pass as a table of accelerations."""
    return sum(bool(re.search(rf'^[ \t"]*{label}', start, re.MULTILINE)) for label in _LABELS) > len(_LABELS) / 2


def read_knet(cards: Cards) -> Channel:
    """The counts less their mean, which is the sensor's offset, times the scale factor."""
    heading = cards.text()
    scale = re.search(rf"scale\s+factor\s+({NUMBER})\s*\(([^)]*)\)\s*/\s*({NUMBER})\s*$", heading, re.I | re.MULTILINE)
    rate = stated_number(r"^sampling\s+freq\S*\s", heading)
    duration = stated_number(r"^duration\s+time\S*\s", heading)
    if not rate or not duration or not 0 < rate * duration < math.inf:
        raise cards.refuse("the heading above lacks a `Sampling Freq(Hz)` or a `Duration Time(s)`")
    full_scale, full_count = (stated_number("", scale[group]) if scale else None for group in (1, 3))
    if not scale or not full_scale or not full_count or not (unit := acceleration_unit(scale[2])):
        raise cards.refuse("the heading above lacks a `Scale Factor` such as 3920(gal)/6182761")
    counts = cards.numbers(max(round(rate * duration), 1), _FIELD, "counts")
    if (counts != counts.round()).any():
        raise cards.refuse("the values above are not whole counts, so the `Scale Factor` may have been applied already")
    if cards.at_numbers(_FIELD):
        raise cards.refuse(f"there are more than the {len(counts)} counts that the heading gives")
    direction = "".join(re.findall(r"^dir\.[ \t]*(\S+)", heading, re.IGNORECASE | re.MULTILINE))
    return Channel(
        (counts - counts.mean()) * (full_scale / full_count),
        unit,
        cards.step(1 / rate),
        name=_NUMBERED.get(direction, direction),
        peak=stated_number(r"^max\.\s*acc\.\s*\(gal\)", heading),
    )
