"""Numba types for LLVM's vectors, so that code written for one path runs on `WIDTH` paths at once.

Loops left to the auto-vectoriser fall back to scalar code without notice; these types cannot. `lanes` holds what
models use. This module only teaches numba the operators.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.extending import lower_builtin, lower_cast, models, register_model, type_callable

# Two AVX-512 or four AVX2 registers: enough independent work to hide latency, and few enough not to spill much.
WIDTH = 16


class Vector(types.Type):
    """`WIDTH` numbers of one scalar type."""

    def __init__(self, element: Any) -> None:
        self.element = element
        super().__init__(name=f"Vector({element})")

    def can_convert_from(self, typingctx: Any, other: Any) -> Any:
        """A plain number stands for a vector of equal numbers."""
        return Conversion.safe if isinstance(other, types.Number) and self.element != types.boolean else None

    def unify(self, typingctx: Any, other: Any) -> Any:
        """A variable may hold a plain number on one branch and a vector on another."""
        return self if isinstance(other, types.Number) else None


class RowPointer(types.Type):
    """The address of consecutive vectors of doubles; indexing it loads or stores one."""

    def __init__(self) -> None:
        super().__init__(name="RowPointer")


REALS, BITS, MASK, ROWS = Vector(types.float64), Vector(types.uint64), Vector(types.boolean), RowPointer()
_ELEMENTS = {types.float64: ir.DoubleType(), types.uint64: ir.IntType(64), types.boolean: ir.IntType(1)}


def llvm_type(vector: Vector) -> Any:
    """The LLVM type behind a vector."""
    return ir.VectorType(_ELEMENTS[vector.element], WIDTH)


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        super().__init__(manager, vector, llvm_type(vector))


@register_model(RowPointer)
class _RowPointerModel(models.PrimitiveModel):
    def __init__(self, manager: Any, pointer: RowPointer) -> None:
        super().__init__(manager, pointer, ir.DoubleType().as_pointer())


@lower_cast(types.Number, Vector)
def _broadcast(context: Any, builder: Any, source: Any, target: Vector, value: Any) -> Any:
    empty = ir.Constant(llvm_type(target), ir.Undefined)
    first = builder.insert_element(empty, context.cast(builder, value, source, target.element), ir.IntType(32)(0))
    return builder.shuffle_vector(first, empty, ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), None))


def define(function: Any, arguments: tuple[Any, ...], result: Any, emit: Callable[..., Any]) -> None:
    """Give `function` a meaning on vectors: `emit(builder, *values)` writes its LLVM instructions."""

    def accepts(*given: Any) -> Any:
        vectors = any(isinstance(kind, Vector | RowPointer) for kind in given)
        fits = len(given) == len(arguments) and all(
            kind == wanted or (isinstance(kind, types.Number) and wanted not in (MASK, ROWS))
            for kind, wanted in zip(given, arguments, strict=True)
        )
        return result(*arguments) if vectors and fits else None

    typers = [lambda a: accepts(a), lambda a, b: accepts(a, b), lambda a, b, c: accepts(a, b, c)]
    type_callable(function)(lambda context: typers[len(arguments) - 1])

    @lower_builtin(function, *arguments)
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        value = emit(builder, *values)
        return context.get_dummy_value() if result == types.none else value


def llvm_function(name: str) -> Callable[..., Any]:
    """An emitter that calls one of LLVM's own element-wise functions."""

    def emit(builder: Any, *values: Any) -> Any:
        kind = ir.FunctionType(values[0].type, [value.type for value in values])
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64"), values)

    return emit


def _instruction(name: str, **options: Any) -> Callable[..., Any]:
    return lambda builder, *values: getattr(builder, name)(*values, **options)


def _comparison(symbol: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(symbol, a, b)


def _row(builder: Any, rows: Any, index: Any) -> Any:
    return builder.gep(builder.bitcast(rows, llvm_type(REALS).as_pointer()), [index])


for _name, _code in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _form in (_name, "i" + _name):
        define(getattr(operator, _form), (REALS, REALS), REALS, _instruction(_code, flags=["contract"]))
for _name, _code in {"add": "add", "mul": "mul", "xor": "xor", "or_": "or_", "lshift": "shl", "rshift": "lshr"}.items():
    define(getattr(operator, _name), (BITS, BITS), BITS, _instruction(_code))
for _name, _code in {"lt": "<", "le": "<=", "gt": ">", "ge": ">="}.items():
    define(getattr(operator, _name), (REALS, REALS), MASK, _comparison(_code))
define(operator.and_, (BITS, BITS), BITS, _instruction("and_"))
define(operator.neg, (REALS,), REALS, _instruction("fneg"))
define(abs, (REALS,), REALS, llvm_function("fabs"))
define(operator.getitem, (ROWS, types.intp), REALS, lambda b, rows, i: b.load(_row(b, rows, i), align=8))
define(operator.setitem, (ROWS, types.intp, REALS), types.none, lambda b, rows, i, x: b.store(x, _row(b, rows, i), 8))
