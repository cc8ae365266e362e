"""What stages hand to the store: described arrays in nested dictionaries, and the result for one response."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

Tree = dict[str, Any]
"""Nested dictionaries whose leaves are `Data`, arrays, or single numbers, booleans and strings."""

MOMENTS = ("mean", "std", "skewness", "kurtosis")
RESULT_INTERVALS = 100
"""Between the times of a result: enough for a smooth curve on a page."""


@dataclass(frozen=True)
class Data:
    """An array of numbers or strings, with what it means and its unit where that is known."""

    values: Any
    description: str
    unit: str = ""


def plain(tree: Tree) -> Tree:
    """The tree as a later stage reads it: bare arrays in place of `Data`, and no entries that are None."""
    return {key: _plain_value(value) for key, value in tree.items() if value is not None}


def _plain_value(value: Any) -> Any:
    if isinstance(value, dict):
        return plain(value)
    if isinstance(value, Data):
        value = value.values
    array = np.asarray(value)
    return array.item() if array.ndim == 0 else array


def described(record: Any, meanings: dict[str, str]) -> Tree:
    """Those attributes of a record that have a meaning, as a group to store."""
    return {name: Data(getattr(record, name), meaning) for name, meaning in meanings.items()}


def joined(trees: list[Tree]) -> Tree:
    """Like trees of arrays as one, with their paths, along the last axis, side by side."""
    parts = {key: [tree[key] for tree in trees] for key in trees[0]}
    return {key: joined(v) if isinstance(v[0], dict) else np.concatenate(v, axis=-1) for key, v in parts.items()}


def summed(one: Tree, other: Tree) -> Tree:
    """Two like trees of counts, added."""
    return {key: summed(v, other[key]) if isinstance(v, dict) else v + other[key] for key, v in one.items()}


def recorded_steps(steps: int, step: float, instants: Iterable[float], intervals: int) -> np.ndarray:
    """The rising step numbers of a result's `t`: evenly spaced from 0 to the end, and those nearest the instants."""
    even = np.linspace(0, steps, min(intervals, steps) + 1)
    return np.unique(np.rint([*even, *(min(instant / step, steps) for instant in instants)]).astype(np.int64))


# Each array's description and unit; {} stands for the response's unit.
_MEANINGS = {
    "t": ("Time", "s"),
    "thresholds": ("Levels whose reaching is failure", "{}"),
    "pf": ("Probability of failure, by threshold and time", "1"),
    "pf_low": ("Lower end of the 90% interval of pf", "1"),
    "pf_high": ("Upper end of the 90% interval of pf", "1"),
    "x": ("Values of the response at which the density is given", "{}"),
    "pdf": ("Probability density, by time and value", "1/({})"),
    "mean": ("Mean, by time", "{}"),
    "std": ("Standard deviation, by time", "{}"),
    "skewness": ("Skewness, by time; 0 where the response does not vary", "1"),
    "kurtosis": ("Kurtosis (3 for a Gaussian), by time; 3 where the response does not vary", "1"),
    "extrapolated": ("Whether the probability at each threshold lies beyond what the samples support", ""),
    "notes": ("What to know about the probability at each threshold; empty if nothing", ""),
    "governing": ("Probability that each storey (or part of a system) has failed at the end, by threshold", "1"),
    "pf_stderr": ("Standard error of pf", "1"),
}


@dataclass(frozen=True)
class ResponseResult:
    """One response's distribution and failure probabilities over time.

    Shapes: `t` (nt,), which holds 0, the response's instants and the end; `thresholds` (nb,); `pf`, `pf_low`,
    `pf_high`, `pf_stderr` (nb, nt); `x` (nx,); `pdf` (nt, nx); the moments (nt,); `extrapolated` and `notes` (nb,);
    `governing` (nb, storeys). A largest drift or a system of responses has no density and no moments.
    """

    t: np.ndarray
    thresholds: np.ndarray
    pf: np.ndarray
    pf_low: np.ndarray
    pf_high: np.ndarray
    x: np.ndarray | None = None
    pdf: np.ndarray | None = None
    mean: np.ndarray | None = None
    std: np.ndarray | None = None
    skewness: np.ndarray | None = None
    kurtosis: np.ndarray | None = None
    extrapolated: np.ndarray | None = None
    notes: tuple[str, ...] | None = None
    governing: np.ndarray | None = None
    pf_stderr: np.ndarray | None = None
    unit: str = ""

    def index(self, instant: float) -> int:
        """The position in `t` that is nearest to an instant."""
        return int(np.abs(self.t - instant).argmin())

    def caveat(self, threshold: int) -> str:
        """What must be shown beside the probability at this threshold's index; empty if nothing."""
        note = self.notes[threshold] if self.notes else ""
        return note or ("extrapolated" if self.extrapolated is not None and self.extrapolated[threshold] else "")

    def to_tree(self) -> Tree:
        """The group to store. A stage may add entries of its own to it."""
        tree: Tree = {"unit": self.unit}
        for name, (description, unit) in _MEANINGS.items():
            if (values := getattr(self, name)) is not None:
                known = self.unit or "{}" not in unit
                array = np.asarray(values, dtype=str if name == "notes" else None)
                tree[name] = Data(array, description, unit.format(self.unit) if known else "")
        return tree

    @classmethod
    def from_tree(cls, tree: Tree) -> ResponseResult:
        """Rebuild the result from its stored group."""
        values = {field.name: _plain_value(tree[field.name]) for field in fields(cls) if field.name in tree}
        if "notes" in values:
            values["notes"] = tuple(map(str, values["notes"]))
        return cls(**values)
