"""One component of a record as its file gives it, and the choice among several."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from drpdee_cli.compute.arrays import Array
from drpdee_cli.errors import InputError
from drpdee_cli.formats.tables import bare_name

# A building's file may have dozens of channels; a message lists this many.
_LISTED = 24


@dataclass(frozen=True)
class Channel:
    """`values` in `unit`, at `times` or `step` seconds apart. Each is None where the file does not state it.

    `peak` is the largest absolute value according to the file's heading. `notes` are warnings about the reading.
    """

    values: Array
    unit: str | None = None
    step: float | None = None
    times: Array | None = None
    name: str = ""
    peak: float | None = None
    notes: tuple[str, ...] = ()


def choose(path: Path, names: Sequence[str], component: int | str | None) -> int:
    """The index of the component that is asked for by its number from 1, or by its name or a word of it."""
    if component is None and len(names) == 1:
        return 0
    if isinstance(component, int) and 1 <= component <= len(names):
        return component - 1
    if isinstance(component, str):
        for spellings in (_whole, _words):
            found = [index for index, name in enumerate(names) if _squeezed(component) in spellings(name) - {""}]
            if len(found) == 1:
                return found[0]
    if len(names) == 1:
        cause = f"has one component, and it is not {component!r}"
        raise InputError(f"{path}: {cause} ({names[0] or 'it has no name'}). Remove excitation.component.")
    cause = "" if component is None else f", and {component!r} is not just one of them"
    raise InputError(
        f"{path}: has {len(names)} components{cause}: {listing(names)}. "
        "Choose one with excitation.component, by its number or its name."
    )


def listing(names: Sequence[str]) -> str:
    """The components' numbers and names, for a message."""
    entries = [f"{number} ({name})" if name else str(number) for number, name in enumerate(names[:_LISTED], 1)]
    return ", ".join(entries) + ", ..." * (len(names) > _LISTED)


def _squeezed(name: str) -> str:
    return re.sub(r"[\W_]", "", bare_name(name))


def _whole(name: str) -> set[str]:
    return {_squeezed(name)}


def _words(name: str) -> set[str]:
    return set(map(_squeezed, re.split(r"[\s_:]+", bare_name(name))))
