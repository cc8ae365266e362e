"""What stages hand to the store: described arrays in nested dictionaries, and the result for one response."""

from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from typing import Annotated, Any, Self, get_type_hints

import numpy as np

Tree = dict[str, Any]
"""Nested dictionaries whose leaves are `Data`, arrays, or single numbers, booleans and strings."""

MOMENTS = ("mean", "std", "skewness", "kurtosis")
MOMENT_BANDS = tuple(f"{name}_{end}" for name in MOMENTS for end in ("low", "high"))
OVERVIEW = "(model)"
"""The group that describes the model and its load. No response can have this name."""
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


def described(record: Any, unit: str = "") -> Tree:
    """A record as a group to store: each field that is `Annotated` with its meaning, and perhaps its unit.

    In a unit, {} stands for the `unit` that is given here; without one, such a field's is not known.
    """
    tree = {}
    for name, hint in get_type_hints(type(record), include_extras=True).items():
        if (notes := getattr(hint, "__metadata__", None)) and (values := getattr(record, name)) is not None:
            pattern = "".join(notes[1:])
            tree[name] = Data(values, notes[0], pattern.format(unit) if unit or "{}" not in pattern else "")
    return tree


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


@dataclass(frozen=True)
class ResponseResult:
    """One response's distribution and failure probabilities over time. `t` holds 0, its instants and the end.

    A largest drift or a system of responses has no density and no moments.
    """

    t: Annotated[np.ndarray, "Time", "s"]
    thresholds: Annotated[np.ndarray, "Levels whose reaching is failure", "{}"]
    pf: Annotated[np.ndarray, "Probability of failure, by threshold and time", "1"]
    pf_low: Annotated[np.ndarray, "Lower end of the 90% interval of pf", "1"]
    pf_high: Annotated[np.ndarray, "Upper end of the 90% interval of pf", "1"]
    x: Annotated[np.ndarray | None, "Values of the response at which the density is given", "{}"] = None
    pdf: Annotated[np.ndarray | None, "Probability density, by time and value", "1/({})"] = None
    mean: Annotated[np.ndarray | None, "Mean, by time", "{}"] = None
    std: Annotated[np.ndarray | None, "Standard deviation, by time", "{}"] = None
    skewness: Annotated[np.ndarray | None, "Skewness, by time; 0 where the response does not vary", "1"] = None
    kurtosis: Annotated[np.ndarray | None, "Kurtosis, by time; 3 for a Gaussian, and where nothing varies", "1"] = None
    extrapolated: Annotated[np.ndarray | None, "Whether the samples do not support each threshold's probability"] = None
    notes: Annotated[tuple[str, ...] | None, "What to know about each threshold's probability, if anything"] = None
    governing: Annotated[np.ndarray | None, "Pf of each storey or limit at the end, by threshold", "1"] = None
    pf_stderr: Annotated[np.ndarray | None, "Standard error of pf", "1"] = None
    pdf_low: Annotated[np.ndarray | None, "Lower edge of the 90% band of pdf", "1/({})"] = None
    pdf_high: Annotated[np.ndarray | None, "Upper edge of the 90% band of pdf", "1/({})"] = None
    mean_low: Annotated[np.ndarray | None, "Lower edge of the 90% band of mean", "{}"] = None
    mean_high: Annotated[np.ndarray | None, "Upper edge of the 90% band of mean", "{}"] = None
    std_low: Annotated[np.ndarray | None, "Lower edge of the 90% band of std", "{}"] = None
    std_high: Annotated[np.ndarray | None, "Upper edge of the 90% band of std", "{}"] = None
    skewness_low: Annotated[np.ndarray | None, "Lower edge of the 90% band of skewness", "1"] = None
    skewness_high: Annotated[np.ndarray | None, "Upper edge of the 90% band of skewness", "1"] = None
    kurtosis_low: Annotated[np.ndarray | None, "Lower edge of the 90% band of kurtosis", "1"] = None
    kurtosis_high: Annotated[np.ndarray | None, "Upper edge of the 90% band of kurtosis", "1"] = None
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
        notes = None if self.notes is None else np.array(self.notes, str)
        return {"unit": self.unit} | described(replace(self, notes=notes), self.unit)  # type: ignore[arg-type]

    @classmethod
    def from_tree(cls, tree: Tree) -> Self:
        """Rebuild the result from its stored group."""
        values = {field.name: _plain_value(tree[field.name]) for field in fields(cls) if field.name in tree}
        if "notes" in values:
            values["notes"] = tuple(map(str, values["notes"]))
        return cls(**values)
