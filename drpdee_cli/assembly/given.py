"""Coefficients that the user gives in a Python file."""

from __future__ import annotations

import inspect

import numpy as np

from drpdee_cli.case.case import Case
from drpdee_cli.formats.text import read_text
from drpdee_cli.methods.drpdee.drift.given import GivenEquation, given
from drpdee_cli.models.python.source import blaming, run_file

_NAMES = ("drift", "diffusion")


def given_equation(case: Case, response: str) -> GivenEquation:
    """Run the file that the case names for a response, and check its two functions."""
    section, key = case.identify.given[response], f"identify.given.{response}"
    namespace = run_file(section.file, read_text(section.file))
    counts = {len(inspect.signature(own).parameters) if callable(own := namespace.get(name)) else 0 for name in _NAMES}
    if counts not in ({2}, {3}):
        raise case.refuse(f"{key}.file", "it must define drift and diffusion, both of (t, x) or both of (t, x, v)")
    order = counts.pop() - 1
    if len(section.initial) not in (0, order):
        raise case.refuse(f"{key}.initial", f"these functions have {order} variables; give a value for each")

    def functions(time: float, x: np.ndarray, v: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        x, v = np.broadcast_arrays(x, v)
        with blaming(section.file):
            drift, diffusion = (
                namespace[name](time, *(x.copy(), v.copy())[-order:]) + np.zeros(v.shape) for name in _NAMES
            )
        return drift, diffusion

    equation = given(functions, np.array(section.initial or [0.0] * order), case.time.duration)
    if equation is None:
        raise case.refuse(f"{key}.file", "the diffusion is never positive on the path from `initial`; check both")
    return equation
