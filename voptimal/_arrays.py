"""Names for the plain arrays that pass between the layers."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

# An optional array is empty rather than None, so that a kernel keeps one signature.
NO_FLOATS: Floats = np.empty(0)
NO_FLAGS: Flags = np.empty(0, np.bool_)


def offsets_of(sizes: NDArray[np.integer] | Flags | list[int]) -> Ints:
    """Where each of some consecutive runs starts, and where the last one stops."""
    offsets = np.zeros(len(sizes) + 1, np.int64)
    np.cumsum(sizes, out=offsets[1:])
    return offsets
