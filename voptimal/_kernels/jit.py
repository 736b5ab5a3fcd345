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

Function = TypeVar("Function", bound=Callable[..., Any])

_POLICY = {"error_model": "numpy", "no_cfunc_wrapper": True}
# Helpers allocate nothing, so they can do without reference counts, which cost more than they do.
_HELPER = {**_POLICY, "no_cpython_wrapper": True, "_nrt": False}
_INLINE = {**_HELPER, "forceinline": True}


def kernel(function: Function) -> Function:
    """Compiles a function that Python calls, and caches it on disk where that is possible."""
    try:
        return cast(Function, numba.njit(nogil=True, cache=True, **_POLICY)(function))
    except RuntimeError:  # Neither the package's folder nor the home folder can be written to.
        return cast(Function, numba.njit(nogil=True, **_POLICY)(function))


def helper(function: Function) -> Function:
    """Lets kernels call a function that allocates nothing. In Python it stays as it is."""
    return cast(Function, register_jitable(**_HELPER)(function))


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
    """The bits that a non-negative integer needs."""
    return int(number).bit_length()


@overload(bit_length, jit_options=_INLINE)
def _bit_length(number):  # type: ignore[no-untyped-def]  # numba compares the two signatures.
    return lambda number: 64 - np.int64(numbers.leading_zeros(np.uint64(number)))


# numba checks every signed index for being negative, which the hottest loops cannot afford.
at = np.uint64
