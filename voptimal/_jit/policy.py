"""The one place that says how kernels are compiled.

Kernels are serial and release the GIL, so they run side by side in the engines' own threads and
survive a fork. `fastmath` stays off: it reorders the sums that exactness rests on.
"""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.cpython.unsafe import numbers
from numba.extending import overload, overload_method, register_jitable

from voptimal._jit.cache import keep_on_disk
from voptimal._jit.linking import helper_options
from voptimal._jit.notice import listen

Function = TypeVar("Function", bound=Callable[..., Any])

_POLICY = {"error_model": "numpy", "no_cfunc_wrapper": True}
_ALLOCATING = {**_POLICY, **helper_options(), "no_cpython_wrapper": True}
# Helpers allocate nothing, so they can do without reference counts, which cost more than they do.
_HELPER = {**_ALLOCATING, "_nrt": False}
_INLINE = {**_HELPER, "forceinline": True}

listen()


def kernel(function: Function) -> Function:
    """Compiles a function that Python calls, and caches it on disk where that is possible."""
    compiled = numba.njit(nogil=True, **_POLICY)(function)
    if not numba.config.DISABLE_JIT:
        keep_on_disk(compiled, function)
    return cast(Function, compiled)


def helper(function: Function) -> Function:
    """Lets kernels call a function that allocates nothing. In Python it stays as it is."""
    return cast(Function, register_jitable(**_HELPER)(function))


def allocating(function: Function) -> Function:
    """A helper that makes arrays, and so pays for their reference counts."""
    return cast(Function, register_jitable(**_ALLOCATING)(function))


def inline(function: Function) -> Function:
    """A helper that is small enough to be compiled into each caller."""
    return cast(Function, register_jitable(**_INLINE)(function))


def method(declared: Function) -> Function:
    """Lets kernels call a protocol's method on any NamedTuple that has it."""
    name = declared.__name__

    @functools.wraps(declared)
    def implementation(self: Any, *arguments: Any) -> Any:
        return getattr(self.instance_class, name, None)

    overload_method(numba.types.BaseNamedTuple, name, strict=False, jit_options=_INLINE)(
        implementation
    )
    return declared


def bit_length(number: Any) -> int:
    """The bits that an integer needs, read as unsigned."""
    return (int(number) % 2**64).bit_length()


@overload(bit_length, strict=False, jit_options=_INLINE)
def _bit_length(number: Any) -> Any:
    return lambda number: 64 - np.int64(numbers.leading_zeros(np.uint64(number)))


# numba checks every signed index for being negative, which the hottest loops cannot afford.
at = cast(Callable[[Any], int], np.uint64)
