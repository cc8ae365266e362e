"""A case's numbers as arrays, with the drawn values in place of its distributions."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from drpdee_cli.assembly.variables import values_of
from drpdee_cli.case.base import kebab
from drpdee_cli.compute.arrays import Array
from drpdee_cli.probability.variables import RandomVariables


@dataclass(frozen=True)
class Draw:
    """The `section` of a case at the dotted `key`, for `values` (paths, variables) or, with None, at the means."""

    section: Any
    key: str
    variables: RandomVariables
    values: Array | None = None

    def __call__(self, name: str, default: float | None = None) -> Array:
        """The numbers (entries or 1, P) at a dotted name below this section; `default` where the case has none."""
        return self.within(*name.split(".")).numbers(default)

    def numbers(self, default: float | None = None) -> Array:
        """This section's own numbers (entries or 1, P), where it is a number, a list or a distribution."""
        return values_of(default if self.section is None else self.section, self.key, self.variables, self.values)

    def one(self, name: str, default: float | None = None) -> Array:
        """A single number, (P,)."""
        return np.asarray(self(name, default)[0])

    def each(self, name: str, count: int, default: float | None = None) -> Array:
        """(count, P), where one number stands for all."""
        numbers = self(name, default)
        return np.broadcast_to(numbers, (count, numbers.shape[1]))

    def within(self, *names: str | int) -> Draw:
        """A part of this section, by keys as the case file spells them, or by a place in a list from 0."""
        section, key = self.section, self.key
        for name in names:
            key += f"[{name + 1}]" if isinstance(name, int) else f".{name}"
            if isinstance(section, dict | list):
                section = section[name]  # type: ignore[index]
            elif section is not None:
                # A section that was unpickled, and not validated, may have no aliases yet.
                fields = {field.alias or kebab(one): one for one, field in type(section).model_fields.items()}
                section = getattr(section, fields[name])
        return Draw(section, key, self.variables, self.values)
