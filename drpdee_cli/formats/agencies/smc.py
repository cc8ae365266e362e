"""The US Geological Survey's SMC files: 11 lines of text, 48 integers, 50 reals, comments, then values in cm/s²."""

import re

import numpy as np

from drpdee_cli.formats.agencies.cards import UNCORRECTED, Cards
from drpdee_cli.formats.channels import Channel

TEXT_LINES = 11
# Places from 0 among the integers, and among the reals.
_COMMENTS, _COUNT, _PROBLEM, _PRECISION = 15, 16, 17, 46
_RATE, _HIGHEST, _LOWEST = 1, 29, 31
# An unknown real is written as 1.7e38.
_UNKNOWN = 1e37
_KIND = r"^\s*[0-5]\s+(unknown|(?:un)?corrected\s+accelerogram|velocity|displacement|response\s+spectra)"


def is_smc(start: str) -> bool:
    """Whether it has the marks of unknown parameters, under its first line or its lines of a single star."""
    unknowns = re.search(r"-32768\s+-32768", start)
    return bool(unknowns and re.search(rf"{_KIND}|^\*\s*$|\.1?70+e\+3[89]", start, re.MULTILINE))


def read_smc(cards: Cards) -> Channel:
    """One component. Where it has no sampling rate, its values are pairs of time and acceleration."""
    heading = cards.text()
    if not (kind := re.search(_KIND, heading, re.IGNORECASE | re.MULTILINE)):
        raise cards.refuse("the heading above does not start with its kind, such as `2 CORRECTED ACCELEROGRAM`")
    if "accel" not in kind[1].lower():
        raise cards.not_an_acceleration(f"{kind[1].lower()} data, by its first line")
    integers, reals = cards.numbers(48, 10, "integer parameters"), cards.numbers(50, 15, "real parameters")
    for _ in range(int(integers[_COMMENTS])):
        cards.expect(r"^\s*\|", "a comment line")
    count, width = int(integers[_COUNT]), 14 if integers[_PRECISION] == 8 else 10
    if count < 1:
        raise cards.refuse("the heading above gives no count of values")
    step, times = None, None
    if reals[_RATE] < _UNKNOWN:
        step = cards.step(1 / reals[_RATE] if reals[_RATE] else 0.0)
        values = cards.numbers(count, width, "values")
    else:
        pairs = cards.numbers(None, width, "values")
        times, values = pairs[::2], pairs[1::2]
        if len(pairs) not in (count, 2 * count) or len(pairs) % 2 or (np.diff(times) < 0).any():
            raise cards.refuse(f"with no sampling rate, the values above should be {count} pairs of time and value")
    if cards.at_numbers(width):
        raise cards.refuse(f"there are more than the {count} values that the heading gives")
    name = re.search(r"component\s*=[ \t]*(\S+)", heading, re.IGNORECASE)
    peak = float(np.abs(reals[[_HIGHEST, _LOWEST]]).max())
    notes = (UNCORRECTED,) * kind[1].lower().startswith("un")
    notes += ("the agency has flagged a problem in it. Read its comment lines",) * bool(integers[_PROBLEM] == 1)
    return Channel(values, "cm/s2", step, times, name[1] if name else "", peak if peak < _UNKNOWN else None, notes)
