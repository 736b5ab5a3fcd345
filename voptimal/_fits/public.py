"""The fits of a single column."""

from typing import Any

import pyarrow as pa

from voptimal._fits.batch import fit_groups
from voptimal._fits.options import Options


def histogram(
    values: Any, buckets: int = 10, *, algorithm: str = "auto", weights: Any = None
) -> pa.Table:
    """Cuts values into at most `buckets` ranges with the least error: optimal 1-D k-means.

    >>> import voptimal
    >>> voptimal.histogram([1, 2, 3, 10, 11, 90], 3)["upper"].to_pylist()
    [3, 11, 90]
    """
    options = Options("histogram", buckets, algorithm=algorithm)
    return fit_groups(options, values, weights=weights).table


def isotonic(
    values: Any,
    buckets: int | None = None,
    *,
    by: Any = None,
    direction: str = "increasing",
    algorithm: str = "auto",
    weights: Any = None,
) -> pa.Table:
    """Fits at most `buckets` monotone steps to values, in the order of `by` or of the rows.

    >>> import voptimal
    >>> voptimal.isotonic([7, 8, 0, 6, 9, 10], 2)["mean"].to_pylist()
    [5.25, 9.5]
    """
    options = Options("isotonic", buckets, direction=direction, algorithm=algorithm)
    return fit_groups(options, values, by=by, weights=weights).table
