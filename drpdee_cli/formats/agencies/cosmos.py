"""The COSMOS strong-motion format, version 1.20.

A channel is lines of text, then integer parameters, real parameters, comments and values, each under a line that
gives their count and format. Velocities and displacements are channels of their own.
"""

import re

from drpdee_cli.compute.arrays import Array
from drpdee_cli.formats.agencies.cards import UNCORRECTED, Cards, field_width, stated_number
from drpdee_cli.formats.channels import Channel
from drpdee_cli.formats.units import acceleration_unit

_PARAMETERS = r"^\s*(\d{{1,4}})\s+{}[- ]header\s+values\s+follow"
# Places from 0 among the real parameters: the recorder's step in s, the step of these values in ms, and their peak.
_RECORDED_STEP, _STEP_IN_MS, _PEAK = 33, 61, 63
# The length above the values is cut to whole seconds, and may leave out padding.
_LENGTH_SLACK_SECONDS, _LENGTH_SLACK_SHARE = 1.0, 0.1


def is_cosmos(start: str) -> bool:
    """Whether it announces a table of parameters."""
    return bool(re.search(_PARAMETERS.format("(?:integer|real)"), start, re.MULTILINE))


def read_cosmos(cards: Cards) -> Channel | None:
    """One channel, or None if it is not an acceleration."""
    heading = cards.text(until=_PARAMETERS.format("integer"))
    if re.match(r".*spectr", heading, re.IGNORECASE):
        raise cards.not_an_acceleration("response spectra")
    _parameters(cards, "integer")
    reals = _parameters(cards, "real")
    for _ in range(int(cards.expect(r"^\s*(\d{1,4})\s+comment", "the count of comment lines")[1])):
        cards.expect(r"^\s*\|", "a comment line")
    line = cards.line
    block = cards.expect(r"^\s*(\d{1,9})\s+([a-z].*)units?\s*=\s*([^,(]*)", "the count and unit of the values")
    count, spelling = int(block[1]), block[3].strip()
    is_acceleration, unit = "acc" in block[2].lower(), acceleration_unit(spelling)
    if is_acceleration and not unit:
        raise cards.not_an_acceleration(f"values in {spelling or 'no stated unit'}")
    if unit and not is_acceleration:
        raise cards.refuse(f"the values below are in {unit}, but are not called accelerations")
    step, notes = _step(cards, reals, line, count)
    values = cards.numbers(count, field_width(line, 10), "values")
    if cards.line:
        cards.expect(r"^\s*(?:end[- ]of[- ]data|/&)", "the line `End-of-data`")
    name = re.search(r"^sta\s+cha[n:]*\s*\d*\s*:\s*(\w+(?: deg\b)?)", heading, re.IGNORECASE | re.MULTILINE)
    peak = reals[_PEAK] if len(reals) > _PEAK and reals[_PEAK] != _unknown(heading) else None
    notes += (UNCORRECTED,) * heading.lower().startswith("uncor")
    return Channel(values, unit, step, None, name[1] if name else "", peak, notes) if is_acceleration else None


def _parameters(cards: Cards, kind: str) -> Array:
    line = cards.line
    count = int(cards.expect(_PARAMETERS.format(kind), f"the count of {kind} parameters")[1])
    return cards.numbers(count, field_width(line, 8), f"{kind} parameters")


def _unknown(heading: str) -> float:
    return stated_number(r"unspecified:\s*\S+?[,\s]", heading) or -999.0


def _step(cards: Cards, reals: Array, line: str, count: int) -> tuple[float, tuple[str, ...]]:
    """The step, held against the length that is stated. The recorder's serves only if that length bears it out."""
    recorded, in_ms = (float(reals[place]) if place < len(reals) else 0.0 for place in (_RECORDED_STEP, _STEP_IN_MS))
    rate, length = stated_number(r"pts\s+at?", line), stated_number(r"approx\.?", line)
    step = cards.step(in_ms / 1000 if in_ms > 0 else 1 / rate if rate else recorded)
    fits = length is not None and abs(count * step - length) <= _LENGTH_SLACK_SECONDS + _LENGTH_SLACK_SHARE * length
    if in_ms <= 0 and not rate and not fits:
        raise cards.refuse("the heading above gives no time step (real parameter 62)")
    if fits or not length:
        return step, ()
    return step, (f"its {count} points at {step:g} s do not make the {length:g} s that it states. Check the step",)
