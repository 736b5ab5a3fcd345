"""The plain arrays that pass between the layers."""

from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

# An optional array is empty rather than None, so that a kernel keeps one signature.
NO_FLOATS: Floats = np.empty(0)
NO_INTS: Ints = np.empty(0, np.int64)
NO_FLAGS: Flags = np.empty(0, np.bool_)


def plain(data: NDArray[Any], dtype: type[np.generic]) -> NDArray[Any]:
    """`data` as the one kind of array that the kernels are compiled for, copied only if need be.

    numba compiles again for a read-only array, so the flag is hidden. No kernel writes to input.
    """
    if data.flags.carray and data.dtype == dtype:
        return data
    with np.errstate(invalid="ignore"):  # A null slot may hold a signalling NaN.
        data = np.require(data, dtype, ["C", "A"])
    if data.flags.writeable:
        return data
    interface = {**data.__array_interface__, "data": (data.ctypes.data, False)}
    return np.asarray(SimpleNamespace(__array_interface__=interface, owner=data))


def offsets_of(sizes: NDArray[np.integer] | Flags | list[int]) -> Ints:
    """Where each of some consecutive runs starts, and where the last one stops."""
    offsets = np.zeros(len(sizes) + 1, np.int64)
    np.add.accumulate(np.asarray(sizes, np.int64), out=offsets[1:])
    return offsets


# On a few items np.diff and np.unique spend far longer on their options, and a fit has dozens.
def sizes_of(offsets: Ints) -> Ints:
    """The length of each run between two offsets."""
    return offsets[..., 1:] - offsets[..., :-1]


def without_repeats(rising: Ints) -> Ints:
    """Each of some sorted numbers once."""
    return np.concatenate([rising[:1], rising[1:][rising[1:] != rising[:-1]]])
