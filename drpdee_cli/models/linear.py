"""Linear systems in state space: dX/dt = A X + B f."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from drpdee_cli.compute.arrays import Array, Indices
from drpdee_cli.compute.lanes import Rows, shifted
from drpdee_cli.models.parameters import ParameterTable
from drpdee_cli.models.system import Model, compile_rates


@dataclass(frozen=True)
class Block:
    """A part of [A B]: `factor` (P,) times `matrix` (P, rows, columns), with its corner at (`row`, `column`).

    Keeping the factor apart lets it be random without a copy of a large matrix for each path.
    """

    matrix: Array
    row: int = 0
    column: int = 0
    factor: Array | float = 1.0

    @classmethod
    def single(cls, entry: float, row: int, column: int) -> "Block":
        """One entry."""
        return cls(np.full((1, 1, 1), entry), row, column)


def dense(blocks: Sequence[Block], states: int, forces: int) -> tuple[Array, Array]:
    """A (states, states) and B (states, forces) of the first path."""
    whole = np.zeros((states, states + forces))
    for block in blocks:
        rows, columns = block.matrix.shape[1:]
        part = np.ravel(block.factor)[0] * block.matrix[0]
        whole[block.row : block.row + rows, block.column : block.column + columns] += part
    return whole[:, :states], whole[:, states:]


def linear_model(blocks: Sequence[Block], initial: Array, stepwise: bool = False) -> Model:
    """The compiled system, which starts at `initial` (states, P).

    If it is `stepwise`, the blocks give the change in a whole step, over its length, from the state at its start. Both
    stages of Heun's scheme then agree, and the scheme adds no error.
    """
    table, states = ParameterTable(), len(initial)
    layout = term_layout(blocks, states, table)
    return Model(_rates(stepwise), layout, table.array(), initial, jumping=np.arange(states * stepwise))


def term_layout(blocks: Sequence[Block], rows: int, table: ParameterTable, offset: int = 0) -> Indices:
    """The number of rows, that of each one's terms, and then each term's column, parameter row and constant.

    The `table` will stand `offset` rows down in the parameters.
    """
    terms = np.concatenate([np.zeros((0, 4), np.int64), *(_terms(block, table) for block in blocks)])
    terms = terms[np.argsort(terms[:, 0], kind="stable")] + np.array([0, 0, offset, 0])
    return np.concatenate([[rows], np.bincount(terms[:, 0], minlength=rows), terms[:, 1:].ravel()])


def _terms(block: Block, table: ParameterTable) -> Indices:
    """For each entry that is not zero: its row, its column, a parameter row, and the bits of a constant factor."""
    rows, columns = np.nonzero(block.matrix.any(axis=0))
    entries = block.matrix[:, rows, columns]
    if len(entries) == 1:
        parameters, constants = np.full(len(rows), table.row(block.factor)), entries[0]
    else:
        parameters, constants = np.array([table.row(entry * block.factor) for entry in entries.T]), np.ones(len(rows))
    bits = np.ascontiguousarray(constants).view(np.int64)
    return np.column_stack([block.row + rows, block.column + columns, parameters.astype(np.int64), bits])


@functools.cache
def _rates(stepwise: bool) -> Any:
    def rates(time: float, state: Rows, start: Rows, forces: Rows, p: Rows, layout: Any, out: Rows) -> None:
        n = layout[0]
        at, x = shifted(layout, 1 + n), start if stepwise else state
        for i in range(n):
            total = 0.0
            for _ in range(layout[1 + i]):
                value = x[at[0]] if at[0] < n else forces[at[0] - n]
                total = total + np.int64(at[2]).view(np.float64) * p[at[1]] * value
                at = shifted(at, 3)
            out[i] = total

    return compile_rates(rates)
