"""Eight floats at a time. The compiler's own vector loops need far longer runs to pay off.

In Python these are small NumPy arrays; in a kernel, LLVM vectors that any processor can run.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from voptimal._arrays import Floats, Ints

LANES = 8
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


def load(array: Floats, start: int) -> Floats:
    """The floats from `start`."""
    return array[start : start + LANES].copy()


def broadcast(number: float) -> Floats:
    """The float in every lane."""
    return np.full(LANES, number)


def store(array: Floats, start: int, lanes: Floats) -> None:
    """Writes the floats from `start`."""
    array[start : start + LANES] = lanes


def lesser(one: Floats, other: Floats) -> Floats:
    """The lesser float in each lane."""
    return np.minimum(one, other)


def any_less(one: Floats, other: Floats) -> bool:
    """Whether `one` is the lesser in some lane."""
    return bool((one < other).any())


def add_to(array: Floats, start: int, items: tuple[float, ...]) -> None:
    """Adds some floats to those from `start`, all at once."""
    array[start:][: len(items)] += items


def lessen_to(array: Floats, start: int, items: tuple[float, ...]) -> None:
    """Lowers the floats from `start` to these, where they are greater. None is NaN."""
    array[start:][: len(items)] = np.minimum(array[start:][: len(items)], items)


def prefetch(array: Floats | Ints, index: int) -> None:
    """Asks the processor for an item that is about to be used. Any index is safe."""


class _LanesType(types.Type):  # type: ignore[misc]
    """numba's name for the vector."""


_LANES = _LanesType("voptimal_lanes")
register_model(_LanesType)(lambda manager, type: models.PrimitiveModel(manager, type, _VECTOR))
type_callable(load)(lambda context: lambda array, start: _LANES)
type_callable(broadcast)(lambda context: lambda number: _LANES)
type_callable(store)(lambda context: lambda array, start, lanes: types.none)
type_callable(prefetch)(lambda context: lambda array, index: types.none)


def _address(
    context: Any, builder: Any, signature: Any, arguments: Any, kind: Any = _VECTOR
) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.bitcast(builder.gep(data, [arguments[1]]), kind.as_pointer())


@lower_builtin(load, types.Array, types.Integer)
def _load(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.load(_address(context, builder, signature, arguments), align=8, typ=_VECTOR)


@lower_builtin(broadcast, types.float64)
def _broadcast(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    first = builder.insert_element(_VECTOR(None), arguments[0], ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))


@lower_builtin(store, types.Array, types.Integer, _LANES)
def _store(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)
    return context.get_dummy_value()


@lower_builtin(prefetch, types.Array, types.Integer)
def _prefetch(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    address, flag = _address(context, builder, signature, arguments), ir.IntType(32)
    kind = ir.FunctionType(ir.VoidType(), [address.type, flag, flag, flag])
    function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    builder.call(function, [address, flag(0), flag(3), flag(1)])  # To read, soon, data.
    return context.get_dummy_value()


def _pairwise(function: Callable[..., Any], emit: Callable[..., Any], result: Any = _LANES) -> None:
    type_callable(function)(lambda context: lambda a, b: result if a == b == _LANES else None)
    lower_builtin(function, _LANES, _LANES)(lambda context, builder, _, pair: emit(builder, *pair))


def _in_place(function: Callable[..., None], emit: Callable[..., Any]) -> None:
    def update(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        items = cgutils.unpack_tuple(builder, arguments[2])
        kind = ir.VectorType(ir.DoubleType(), len(items))
        address, lanes = _address(context, builder, signature, arguments, kind), kind(None)
        for lane, item in enumerate(items):
            lanes = builder.insert_element(lanes, item, ir.IntType(32)(lane))
        builder.store(emit(builder, lanes, builder.load(address, align=8, typ=kind)), address, 8)
        return context.get_dummy_value()

    type_callable(function)(lambda context: lambda array, start, items: types.none)
    lower_builtin(function, types.Array, types.Integer, types.UniTuple)(update)


def _lesser(builder: Any, one: Any, other: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", one, other), one, other)


def _least(builder: Any, one: Any, other: Any) -> Any:
    """As `_lesser`, with no NaNs. A select before a store would become a slow masked store."""
    kind = ir.FunctionType(one.type, [one.type, one.type])
    name = f"llvm.minnum.v{one.type.count}f64"
    function = cgutils.get_or_insert_function(builder.module, kind, name)
    return builder.call(function, [one, other], fastmath=("nnan", "nsz"))


def _any_less(builder: Any, one: Any, other: Any) -> Any:
    bits = builder.bitcast(builder.fcmp_ordered("<", one, other), ir.IntType(LANES))
    return builder.icmp_unsigned("!=", bits, bits.type(0))


_pairwise(operator.add, ir.IRBuilder.fadd)
_pairwise(operator.mul, ir.IRBuilder.fmul)
_pairwise(operator.truediv, ir.IRBuilder.fdiv)
_pairwise(lesser, _lesser)
_pairwise(any_less, _any_less, types.boolean)
_in_place(add_to, ir.IRBuilder.fadd)
_in_place(lessen_to, _least)
