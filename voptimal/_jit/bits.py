"""The bits of numbers. In a kernel each function is one instruction, with nothing to compile."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable


def as_float(bits: int) -> float:
    """The float64 with these bits."""
    return np.int64(bits).view(np.float64)


def as_bits(number: float) -> int:
    """The bits of a float64."""
    return int(np.float64(number).view(np.int64))


def bit_length(number: Any) -> int:
    """The bits that an integer needs, read as unsigned."""
    return (int(number) % 2**64).bit_length()


def _instruction(
    function: Callable[..., Any], takes: Any, gives: Any, emit: Callable[..., Any]
) -> None:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        number = context.cast(builder, arguments[0], signature.args[0], takes)
        return emit(builder, number, context.get_value_type(gives))

    type_callable(function)(lambda context: lambda number: gives)
    lower_builtin(function, types.Number)(lower)


def _cast(builder: Any, number: Any, kind: Any) -> Any:
    return builder.bitcast(number, kind)


def _length(builder: Any, number: Any, kind: Any) -> Any:
    return builder.sub(kind(64), builder.ctlz(number, cgutils.false_bit))  # Defined for 0 too.


_instruction(as_float, types.int64, types.float64, _cast)
_instruction(as_bits, types.float64, types.int64, _cast)
_instruction(bit_length, types.int64, types.int64, _length)
