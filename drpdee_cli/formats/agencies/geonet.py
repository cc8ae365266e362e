"""GeoNet's V2A and V1A files.

A component is 16 lines of text and 100 parameters, then its accelerations in mm/s², velocities and displacements, with
no line between them.
"""

import re

import numpy as np

from drpdee_cli.formats.agencies.cards import UNCORRECTED, Cards, stated_number
from drpdee_cli.formats.channels import Channel

_FIELD = 8
# Places from 0 among the parameters: the counts of the three blocks, and their step in s.
_COUNTS, _STEP = slice(33, 36), 65
# The text rounds the step to milliseconds.
_STEP_ROUNDING = 0.00051
# A field full of nines is no measurement: it would be 100 g.
_NO_VALUE = 999999


def is_geonet(start: str) -> bool:
    """Whether it has most of the heading's labels, and a row of ten integers."""
    labels = (r"(?:un)?corrected\s+accelerogram", r"site\s", r"number\s+of\s+points", r"component\s", r"acceleration:")
    labelled = sum(bool(re.search(rf"^[ \t]*{label}", start, re.MULTILINE)) for label in labels) >= len(labels) - 1
    return labelled and bool(re.search(r"^[ \t]*\d++(?:[ \t]+-?\d++){9}\s", start, re.MULTILINE))


def read_geonet(cards: Cards) -> Channel:
    """One component's acceleration. Its other blocks are counted and passed."""
    heading = cards.text()
    if not (name := re.search(r"^component\s+(\S+)", heading, re.IGNORECASE | re.MULTILINE)):
        raise cards.unexpected("a component's heading")
    parameters = cards.numbers(100, _FIELD, "parameters")
    count, *others = (max(int(count), 0) for count in parameters[_COUNTS])
    if count != stated_number(r"^number\s+of\s+points", heading):
        raise cards.refuse(f"the parameters above count {count} points, which is not their `Number of points`")
    in_text = stated_number(r"(?:\bdata\s+at|\bintervals\s+of)", heading)
    step = cards.step(parameters[_STEP] or in_text or 0.0)
    if in_text and abs(step - in_text) > _STEP_ROUNDING:
        raise cards.refuse(f"the heading above gives two time steps, {in_text:g} and {step:g} s")
    values = cards.numbers(count, _FIELD, "accelerations")
    if (np.abs(values) >= _NO_VALUE).any():
        raise cards.refuse(f"some accelerations above are {_NO_VALUE}, which stands for no value")
    for other, what in zip(others, ("velocities", "displacements"), strict=True):
        cards.numbers(other, _FIELD, what)
    return Channel(
        values * (stated_number(r"\bin\s+units\s+of", heading) or 1.0),
        "mm/s2",
        step,
        name=name[1],
        peak=stated_number(r"^acceleration:\s*peak", heading),
        notes=(UNCORRECTED,) * heading.lower().startswith("uncor"),
    )
