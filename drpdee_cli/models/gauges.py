"""Gauges: quantities that are not among a model's states, such as a force, kept in further rows of its state.

After every step each is set to a sum over the model's states, its readings, the step's forces and the gauges. Signals
stay linear in the state, so whatever pauses, clones or forecasts a path takes the gauges along.
"""

import functools
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from drpdee_cli.compute.arrays import Array
from drpdee_cli.compute.jit import callback
from drpdee_cli.compute.lanes import Rows, rows_from, shifted
from drpdee_cli.models.heun import STEPS, call_rates, call_steps, shared_steps, watch_extremes
from drpdee_cli.models.interpreted import ArrayRates
from drpdee_cli.models.linear import Block, term_layout
from drpdee_cli.models.parameters import ParameterTable, stacked
from drpdee_cli.models.system import Gauges, Model

# The program begins: the addresses of the model's steps and of its reader, its states, and the row of a zero force.
_HEAD = 4


class Columns(NamedTuple):
    """Where each kind of term begins in a gauge's `Block`. The model's states come first, from 0."""

    readings: int
    forces: int
    gauges: int

    @classmethod
    def of(cls, states: int, forces: int) -> "Columns":
        """For a model with so many states and forces."""
        return cls(states, 2 * states, 2 * states + forces)


def gauged(model: Model, blocks: Sequence[Block], count: int, forces: int, reader: Any = None) -> Model:
    """The model with `count` gauges, which are the rows of the `blocks` and are set in their order.

    Args:
        reader: Of the form of the rates, and called with no load: it gives the readings, and may update the memory of
            a spring in the state. By default the readings are the rates themselves.
    """
    size, own, table = len(model.initial), len(model.parameters), ParameterTable()
    terms = term_layout(blocks, count, table, own + forces)
    parameters = stacked([*model.parameters, *[0.0] * forces, *table.array()])
    initial = np.vstack([model.initial, np.zeros((count, model.initial.shape[1]))])
    grown = replace(model, parameters=parameters, initial=initial)
    if isinstance(rates := model.rates, ArrayRates):

        def padded(time: float, state: Array, start: Array, load: Array, numbers: Array) -> Array:
            return np.pad(rates(time, state[:size], start[:size], load, numbers[:own]), ((0, count), (0, 0)))

        return replace(grown, rates=ArrayRates(padded), gauges=Gauges(ArrayRates(padded), size, terms, terms[:0]))
    reader = reader or rates
    head = [(model.steps or shared_steps()).address, reader.address, size, own]
    return replace(grown, steps=_gauged_steps(), gauges=Gauges(reader, size, terms, np.concatenate([head, terms])))


@functools.cache
def _gauged_steps() -> Any:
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
        program = shifted(limits, size)
        n, calm, tables = program[2], rows_from(parameters, program[3]), (layout, limits, ends, columns)
        for k in range(first, end):
            rows = (state, forces, parameters, work, signals, extremes)
            call_steps(program[0], (address, k, k + 1, n, force_count, 0, dt) + rows + tables)
            call_rates(program[1], ((k + 1) * dt, state, state, calm, parameters, layout, work))
            at = shifted(program, _HEAD + 1 + size - n)
            for gauge in range(size - n):
                total = 0.0
                for _ in range(program[_HEAD + 1 + gauge]):
                    if at[0] < n:
                        value = state[at[0]]
                    elif at[0] < 2 * n:
                        value = work[at[0] - n]
                    elif at[0] < 2 * n + force_count:
                        value = forces[at[0] - 2 * n]
                    else:
                        value = state[at[0] - n - force_count]
                    total = total + np.int64(at[2]).view(np.float64) * parameters[at[1]] * value
                    at = shifted(at, 3)
                state[n + gauge] = total
            watch_extremes(signal_count, state, signals, extremes, ends, columns)
            forces = rows_from(forces, force_count)

    return callback(steps, STEPS)
