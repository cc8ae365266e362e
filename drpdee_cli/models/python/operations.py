"""The operations that a traced model is made of, and their compilation into rates on lanes."""

import functools
import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from drpdee_cli.compute import lanes
from drpdee_cli.compute.jit import inline
from drpdee_cli.compute.lanes import WIDTH, Lanes, Rows, where
from drpdee_cli.compute.simd import REALS, ROWS
from drpdee_cli.models.system import compile_rates

Operand = int | tuple[float]
"""The number of an earlier operation, or a constant."""

ARGUMENTS = ("time", "state", "start", "forces", "parameters")


@dataclass(frozen=True)
class Program:
    """Operations (name, operands ...) or (argument, row), and the operand that is each state's rate."""

    operations: tuple[tuple[Any, ...], ...]
    rates: tuple[Operand, ...]


@inline
def _less(a: Lanes, b: Lanes) -> Lanes:
    return where(a < b, 1.0, 0.0)


@inline
def _less_equal(a: Lanes, b: Lanes) -> Lanes:
    return where(a <= b, 1.0, 0.0)


@inline
def _where(condition: Lanes, a: Lanes, b: Lanes) -> Lanes:
    return where(abs(condition) > 0.0, a, b)


@inline
def _log(x: Lanes) -> Lanes:
    return where(x > 0.0, lanes.log(x), where(x >= 0.0, -np.inf, np.nan))


@inline
def _power(x: Lanes, exponent: Lanes) -> Lanes:
    at_zero = where(exponent > 0.0, 0.0, where(exponent < 0.0, np.inf, 1.0))
    return where(x > 0.0, lanes.power(x, exponent), where(x >= 0.0, at_zero, np.nan))


# By NumPy's names: the operations on whole lanes; those that call the C library lane by lane; those made of others.
_ON_LANES: dict[str, Callable[..., Any]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "negative": operator.neg,
    "absolute": abs,
    "sqrt": lanes.sqrt,
    "exp": lanes.exp,
    "log": _log,
    "power": _power,
    "maximum": lanes.maximum,
    "minimum": lanes.minimum,
    "less": _less,
    "less_equal": _less_equal,
    "where": _where,
}
_IN_C = {name: name for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh", "expm1", "log1p", "floor", "ceil")}
_IN_C |= {"arctan": "atan", "arcsin": "asin", "arccos": "acos"}
_COMPOSED: dict[str, Callable[..., Any]] = {
    "positive": lambda x: x,
    "conjugate": lambda x: x,
    "fabs": abs,
    "square": lambda x: x * x,
    "hypot": lambda a, b: np.sqrt(a * a + b * b),
    "greater": lambda a, b: np.less(b, a),
    "greater_equal": lambda a, b: np.less_equal(b, a),
    "equal": lambda a, b: (a <= b) * (b <= a),
    "not_equal": lambda a, b: 1.0 - (a == b),
    "sign": lambda x: (x > 0) - (x < 0),
    "copysign": lambda a, b: np.where(b < 0, -abs(a), abs(a)),
    "heaviside": lambda x, at_zero: np.where(x == 0, at_zero, x > 0),
    "clip": lambda x, low, high: np.minimum(np.maximum(x, low), high),
    **dict.fromkeys(("logical_and", "bitwise_and"), lambda a, b: np.where(a, b, 0.0)),
    **dict.fromkeys(("logical_or", "bitwise_or"), lambda a, b: np.where(a, 1.0, b)),
    **dict.fromkeys(("logical_not", "invert"), lambda x: np.where(x, 0.0, 1.0)),
}


def recipe(name: str, constants: list[float | None]) -> Any:
    """True for one of the operations, a function that composes it of them, or None. `constants` are its arguments."""
    if name == "power" and (exponent := constants[1]) is not None and (2 * exponent) % 1 == 0:
        return _multiplied
    return name in _ON_LANES or name in _IN_C or _COMPOSED.get(name)


def _multiplied(x: Any, exponent: float) -> Any:
    """x to a whole or half power, by products: faster than a general power, and right for a negative x."""
    if exponent < 0:
        return 1.0 / _multiplied(x, -exponent)
    if exponent % 1:
        return np.sqrt(x) * _multiplied(x, exponent - 0.5)
    half = _multiplied(x, exponent // 2) if exponent > 1 else 1.0
    return half * half * x if exponent % 2 else half * half


@functools.lru_cache(maxsize=16)
def compile_program(program: Program) -> Any:
    """The compiled rates. They are written straight as machine instructions, since numba types long code slowly."""

    @intrinsic
    def run(typing: Any, time: Any, state: Any, start: Any, forces: Any, parameters: Any, out: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            _Writer(context, builder, program, dict(zip(ARGUMENTS, values, strict=False))).write(values[-1])
            return context.get_dummy_value()

        return types.none(types.float64, *[ROWS] * 5), emit

    def rates(time: float, state: Rows, start: Rows, forces: Rows, p: Rows, layout: Any, out: Rows) -> None:
        run(time, state, start, forces, p, out)

    return compile_rates(rates, cache=False)


class _Writer:
    """Writes each operation just before its first use, which keeps few values alive at a time."""

    def __init__(self, context: Any, builder: Any, program: Program, arguments: dict[str, Any]) -> None:
        self.context, self.builder, self.program, self.arguments = context, builder, program, arguments
        self.values: dict[int, Any] = {}

    def write(self, out: Any) -> None:
        for row, rate in enumerate(self.program.rates):
            pending = [rate] if isinstance(rate, int) else []
            while pending:
                name, *operands = self.program.operations[pending[-1]]
                needed = [] if name in ARGUMENTS else [i for i in operands if isinstance(i, int)]
                if missing := [i for i in needed if i not in self.values]:
                    pending.append(missing[0])
                elif (index := pending.pop()) not in self.values:
                    self.values[index] = self._operation(name, operands)
            self._call(operator.setitem, (ROWS, types.intp, REALS), [out, self._row(row), self._value(rate)])

    def _operation(self, name: str, operands: list[Any]) -> Any:
        if name == "time":
            return self.context.cast(self.builder, self.arguments[name], types.float64, REALS)
        if name in ARGUMENTS:
            return self._call(operator.getitem, (ROWS, types.intp), [self.arguments[name], self._row(operands[0])])
        values = [self._value(operand) for operand in operands]
        if name in _ON_LANES:
            return self._call(_ON_LANES[name], (REALS,) * len(values), values)
        builder, vector, double = self.builder, values[0], ir.DoubleType()
        function = cgutils.get_or_insert_function(builder.module, ir.FunctionType(double, [double]), _IN_C[name])
        for lane in map(ir.IntType(32), range(WIDTH)):
            result = builder.call(function, [builder.extract_element(vector, lane)])
            vector = builder.insert_element(vector, result, lane)
        return vector

    def _value(self, operand: Operand) -> Any:
        if isinstance(operand, int):
            return self.values[operand]
        return self.context.cast(self.builder, ir.DoubleType()(operand[0]), types.float64, REALS)

    def _row(self, row: int) -> Any:
        return self.context.get_constant(types.intp, row)

    def _call(self, function: Any, kinds: tuple[Any, ...], values: list[Any]) -> Any:
        typing = self.context.typing_context
        kind = typing.resolve_value_type(function)
        return self.context.get_function(kind, typing.resolve_function_type(kind, kinds, {}))(self.builder, values)
