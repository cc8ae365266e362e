"""Units of length, velocity, acceleration and force, as files and cases spell them."""

import re
import unicodedata
from typing import NamedTuple

GRAVITY = 9.80665
LENGTHS = {"m": 1.0, "cm": 0.01, "mm": 0.001, "um": 1e-6, "in": 0.0254, "ft": 0.3048}
ACCELERATIONS = {"g": GRAVITY} | {f"{name}/s2": LENGTHS[name] for name in ("m", "cm", "mm", "in", "ft")}
FORCES = {"N": 1.0, "kN": 1e3, "MN": 1e6, "lbf": 4.4482216152605, "kip": 4448.2216152605}
_RATIOS = {"%": 0.01, "percent": 0.01, "‰": 0.001, "-": 1.0, "1": 1.0, "": 1.0}
_FORCE_WORDS = {"newton": "N", "kilonewton": "kN", "meganewton": "MN", "lb": "lbf", "lbs": "lbf", "kips": "kip"}

_WORDS = (
    (r"millimet(?:er|re)s?", "mm"),
    (r"centimet(?:er|re)s?", "cm"),
    (r"micromet(?:er|re)s?|microns?|μm", "um"),
    (r"met(?:er|re)s?", "m"),
    (r"inch(?:es)?", "in"),
    (r"feet|foot", "ft"),
    (r"seconds?|secs?|sn|seg", "s"),
    (r"^gals?$", "cm/s2"),
    (r"^g['’]s$", "g"),
    (r"/s/s$|/ss$|[*·./]?s[-−]2$", "/s2"),
    (r"[*·.]?s[-−]1$", "/s"),
)
_LENGTH = r"(?:(?:milli|centi)?met(?:er|re)s?|inch(?:es)?|feet|[cm]?m|in|ft)"
_SECOND = r"s(?:ec|eg|n)?"
_PER_SECOND_SQUARED = rf"(?: ?/ ?{_SECOND}(?:/?{_SECOND}|(?:\^|\*\*)?2)|[ *·.]?s\^?[-−]2)"
ACCELERATION_SPELLING = rf"(?:{_LENGTH}{_PER_SECOND_SQUARED}|gals?|g(?:'s)?)"
MOTION_SPELLING = rf"(?:{ACCELERATION_SPELLING}|{_LENGTH}(?:/{_SECOND})?)"
# What follows a unit that stands alone: neither more of a word, nor a factor as in "cm/s2 x 10" and "g/10".
UNIT_END = r"(?![\w/^*]|[.-]\w|[)\]]?\s*[x×*/]\s*\d)"


class MotionUnit(NamedTuple):
    """A unit of length, or g, over seconds to the power `order`."""

    length: str
    order: int

    @property
    def metres(self) -> float:
        """The size of its length."""
        return GRAVITY if self.length == "g" else LENGTHS[self.length]

    def __str__(self) -> str:
        return self.length + ("" if self.length == "g" else ("", "/s", "/s2")[self.order])


def folded(text: str) -> str:
    """The text in lower case, with ² as 2 and the like."""
    return unicodedata.normalize("NFKC", text).casefold()


def plain_unit(spelling: str) -> str:
    """One spelling for the many: cm/s2 for gal, CM/SEC/SEC and cm·s⁻²."""
    plain = re.sub(r"[\s^]|\*\*", "", folded(spelling)).strip(".()[]")
    for pattern, short in _WORDS:
        plain = re.sub(pattern, short, plain)
    return plain


def acceleration_unit(spelling: str) -> str | None:
    """The key in `ACCELERATIONS` that is spelt so, if any."""
    return plain if (plain := plain_unit(spelling)) in ACCELERATIONS else None


def motion_unit(spelling: str) -> MotionUnit | None:
    """The unit of displacement, velocity or acceleration that is spelt so, if any."""
    plain = plain_unit(spelling)
    if plain == "g":
        return MotionUnit("g", 2)
    length, _, time = plain.partition("/")
    order = {"": 0, "s": 1, "s2": 2}.get(time)
    return MotionUnit(length, order) if length in LENGTHS and order is not None else None


def force_unit(spelling: str) -> str | None:
    """The key in `FORCES` that is spelt so, if any."""
    known = {name.casefold(): name for name in FORCES} | _FORCE_WORDS
    word = folded(spelling).strip()
    return known.get(word) or known.get(word.removesuffix("s"))


class Size(NamedTuple):
    """What a unit measures, and its size in SI units."""

    dimension: str
    size: float


def size_of(spelling: str) -> Size | None:
    """Of a unit of length, velocity, acceleration or force, or of a ratio; None for any other text."""
    if (word := folded(spelling).strip()) in _RATIOS:
        return Size("ratio", _RATIOS[word])
    if force := force_unit(spelling):
        return Size("force", FORCES[force])
    unit = motion_unit(spelling)
    return Size(("length", "velocity", "acceleration")[unit.order], unit.metres) if unit else None


def bracketed(label: str) -> list[str]:
    """What a label has in round or square brackets."""
    return re.findall(r"[(\[]([^()\[\]]*)[)\]]", label)


def unit_spellings(label: str) -> list[str]:
    """Where a column's label may hold a unit: in brackets, after its name as in `acc_g` and `x in mm`, or all of it."""
    label = folded(label).strip()
    after_name = re.fullmatch(
        rf"(?!(?:or|and|from) |[^a]\w* g$)[^\W\d]\w*?(?: in)?[ _,/]+({MOTION_SPELLING})",
        re.sub(r"_(s2?)$", r"/\1", label),
    )
    return bracketed(label) or [label, *(after_name.groups() if after_name else ())]
