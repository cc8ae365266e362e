"""Writing tables and arrays for other programs."""

import csv
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

_MATLAB_NAME_LENGTH = 63  # MATLAB's namelengthmax


def write_csv(path: Path, heading: Sequence[str], rows: NDArray[Any] | Iterable[Sequence[Any]]) -> None:
    """Numbers to ten digits, under a heading. No text is written so that a spreadsheet would run it as a formula."""
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(_cell, heading))
        if isinstance(rows, np.ndarray) and rows.dtype.kind in "fiub":
            np.savetxt(file, rows, "%.10g", ",")
        else:
            writer.writerows(map(_cell, row) for row in rows)


def write_npz(path: Path, arrays: dict[str, Any]) -> None:
    """Arrays by name, with no pickled object."""
    with path.open("wb") as file:
        np.savez(file, allow_pickle=False, **arrays)


def write_mat(path: Path, arrays: dict[str, Any]) -> None:
    """A MATLAB v7 file, in which nested dictionaries are structures and texts are cell arrays."""
    from scipy.io import savemat

    with path.open("wb") as file:
        savemat(file, _for_matlab(arrays), long_field_names=True, oned_as="column")


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return f"'{value}" if value.lstrip().startswith(("=", "+", "-", "@")) else value
    return f"{value:.10g}"


def matlab_names(keys: list[str]) -> list[str]:
    """A valid and distinct MATLAB name for each key."""
    names: list[str] = []
    for key in keys:
        name = re.sub(r"^(?![A-Za-z])", "x", re.sub(r"[^A-Za-z0-9]", "_", key))[: _MATLAB_NAME_LENGTH - 4]
        candidates = (f"{name}_{copy}" if copy > 1 else name for copy in range(1, len(keys) + 1))
        names.append(next(candidate for candidate in candidates if candidate not in names))
    return names


def _for_matlab(value: Any) -> Any:
    if isinstance(value, dict):
        return dict(zip(matlab_names(list(value)), map(_for_matlab, value.values()), strict=True))
    return value.astype(object) if isinstance(value, np.ndarray) and value.dtype.kind == "U" else value
