"""Heun's scheme over a stretch of steps whose forces are known, on one block of paths.

It is compiled once for all models, and calls their rates through a pointer. A model of a few states would then spend
its time storing rows and loading them again, so it can have the same loop compiled around its own rates, with the state
in registers. Indexing that state by anything but a constant would undo this.
"""

import functools
from collections.abc import Callable
from typing import Any

from numba import types

from drpdee_cli.compute.jit import callback, caller, inline
from drpdee_cli.compute.lanes import LOCAL_ROWS, Lanes, Rows, local_rows, maximum, minimum, rows_from
from drpdee_cli.compute.simd import ROWS
from drpdee_cli.models.system import RATES

FEW_STATES = LOCAL_ROWS
UNBOUNDED = -1

_WHOLE, _NUMBERS = types.int64, types.CPointer(types.int64)
STEPS = types.void(*[_WHOLE] * 6, types.float64, *[ROWS] * 6, *[_NUMBERS] * 4)

call_rates, call_steps = caller(RATES), caller(STEPS)


@inline
def sparse_row(ends: Any, columns: Any, factors: Rows, row: int, vector: Rows) -> Lanes:
    """One row of a sparse matrix times a vector. Its terms, at least one, are those from ends[row] to ends[row + 1]."""
    # Most rows have just one term, which this keeps clear of the unrolled loop's overhead.
    total = factors[ends[row]] * vector[columns[ends[row]]]
    for term in range(ends[row] + 1, ends[row + 1]):
        total = total + factors[term] * vector[columns[term]]
    return total


@inline
def watch_extremes(count: int, state: Rows, signals: Rows, extremes: Rows, ends: Any, columns: Any) -> None:
    """Raise the highest values so far, and lower the lowest, which follow them in `extremes`."""
    for i in range(count):
        value = sparse_row(ends, columns, signals, i, state)
        # Adding zero keeps these from becoming masked stores, which in AVX2 can cost as much as the whole step.
        extremes[i] = maximum(value, extremes[i]) + 0.0
        extremes[count + i] = minimum(value, extremes[count + i]) + 0.0


@inline
def _bounded(value: Lanes, limit: int, parameters: Rows) -> Lanes:
    if limit == UNBOUNDED:
        return value
    return maximum(minimum(value, parameters[limit]), -parameters[limit])


@functools.cache
def shared_steps() -> Any:
    """The loop for any model."""
    return compile_steps(None, 0)


def compile_steps(rates: Callable[..., None] | None, states: int) -> Any:
    """The loop around an `inline` function of the rates of up to `FEW_STATES` states; with none, around a pointer."""

    def steps(
        address: int,
        first: int,
        end: int,
        size: int,
        force_count: int,
        signal_count: int,
        dt: float,
        state: Rows,
        forces: Rows,
        parameters: Rows,
        work: Rows,
        signals: Rows,
        extremes: Rows,
        layout: Any,
        limits: Any,
        ends: Any,
        columns: Any,
    ) -> None:
        if states:
            n, x, trial, early, late = states, local_rows(), local_rows(), local_rows(), local_rows()
            for i in range(n):
                x[i] = state[i]
        else:
            n, x, trial, early, late = size, state, work, rows_from(work, size), rows_from(work, 2 * size)
        for k in range(first, end):
            if states:
                rates(k * dt, x, x, forces, parameters, layout, early)  # type: ignore[misc]
            else:
                call_rates(address, (k * dt, x, x, forces, parameters, layout, early))
            for i in range(n):
                trial[i] = _bounded(x[i] + dt * early[i], limits[i], parameters)
            if states:
                rates((k + 1) * dt, trial, x, forces, parameters, layout, late)  # type: ignore[misc]
            else:
                call_rates(address, ((k + 1) * dt, trial, x, forces, parameters, layout, late))
            for i in range(n):
                x[i] = _bounded(x[i] + 0.5 * dt * (early[i] + late[i]), limits[i], parameters)
                if states:
                    state[i] = x[i]
            watch_extremes(signal_count, state, signals, extremes, ends, columns)
            forces = rows_from(forces, force_count)

    return callback(steps, STEPS)
