"""The one place that says how kernels are compiled.

Kernels are serial and release the GIL, so they run side by side in the engines' own threads and
survive a fork. `fastmath` stays off: it reorders the sums that exactness rests on.
"""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import overload_method, register_jitable

from voptimal._jit.cache import keep_on_disk
from voptimal._jit.linking import linking_options
from voptimal._jit.notice import listen

Function = TypeVar("Function", bound=Callable[..., Any])

_POLICY = {"error_model": "numpy", "no_cfunc_wrapper": True}
# Code that allocates nothing does without reference counts, which are slow to compile and to run.
_UNCOUNTED = {"_nrt": False}
_KERNEL = {**_POLICY, **linking_options(is_helper=False), "nogil": True}
_ALLOCATING = {**_POLICY, **linking_options(is_helper=True), "no_cpython_wrapper": True}
_HELPER = {**_ALLOCATING, **_UNCOUNTED}
_INLINE = {**_HELPER, "forceinline": True}

listen()


def kernel(function: Function) -> Function:
    """Compiles a function that Python calls, and that neither makes nor returns an array."""
    return allocating_kernel(function, **_UNCOUNTED)


def allocating_kernel(function: Function, **options: bool) -> Function:
    """A kernel that may. Either kind is cached on disk where that is possible."""
    compiled = numba.njit(**_KERNEL, **options)(function)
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


# numba checks every signed index for being negative, which the hottest loops cannot afford.
at = cast(Callable[[Any], int], np.uint64)
signed = cast(Callable[[Any], int], np.int64)
