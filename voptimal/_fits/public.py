"""The fits of a single column."""

from typing import Any

import pyarrow as pa

from voptimal._fits.batch import curve_groups, fit_groups
from voptimal._fits.options import Options, named_options


def histogram(
    values: Any,
    buckets: int = 10,
    *,
    norm: str = "l2",
    algorithm: str = "auto",
    weights: Any = None,
    min_count: float = 1,
    explained: float | None = None,
    criterion: str | None = None,
) -> pa.Table:
    """Cuts values into at most `buckets` ranges with the least error: optimal 1-D k-means.

    >>> import voptimal
    >>> voptimal.histogram([1, 2, 3, 10, 11, 90], 3)["upper"].to_pylist()
    [3, 11, 90]
    """
    options = Options(
        "histogram", buckets, norm, "increasing", algorithm, min_count, explained, criterion
    )
    return fit_groups(options, values, weights=weights).table


def isotonic(
    values: Any,
    buckets: int | None = None,
    *,
    by: Any = None,
    direction: str = "increasing",
    norm: str = "l2",
    algorithm: str = "auto",
    weights: Any = None,
    min_count: float = 1,
    explained: float | None = None,
    criterion: str | None = None,
) -> pa.Table:
    """Fits at most `buckets` monotone steps to values, in the order of `by` or of the rows.

    >>> import voptimal
    >>> voptimal.isotonic([7, 8, 0, 6, 9, 10], 2)["mean"].to_pylist()
    [5.25, 9.5]
    """
    options = Options(
        "isotonic", buckets, norm, direction, algorithm, min_count, explained, criterion
    )
    return fit_groups(options, values, by=by, weights=weights).table


def segments(
    values: Any,
    buckets: int = 10,
    *,
    by: Any = None,
    norm: str = "l2",
    weights: Any = None,
    min_count: float = 1,
    explained: float | None = None,
    criterion: str | None = None,
) -> pa.Table:
    """Fits at most `buckets` steps, at any levels, to values in the order of `by` or of the rows.

    >>> import voptimal
    >>> voptimal.segments([1, 2, 9, 9, 8, 3], 3)["upper"].to_pylist()
    [1, 4, 5]
    """
    options = Options(
        "segments", buckets, norm, min_count=min_count, explained=explained, criterion=criterion
    )
    return fit_groups(options, values, by=by, weights=weights).table


def frequencies(
    values: Any,
    buckets: int = 10,
    *,
    weights: Any = None,
    min_count: float = 1,
    explained: float | None = None,
    criterion: str | None = None,
) -> pa.Table:
    """Cuts values into ranges whose distinct values are about equally frequent: V-optimal(V,F).

    >>> import voptimal
    >>> voptimal.frequencies(list("abccccdddd"), 2)["mean"].to_pylist()
    [1.0, 4.0]
    """
    options = Options(
        "frequencies", buckets, min_count=min_count, explained=explained, criterion=criterion
    )
    return fit_groups(options, values, weights=weights).table


def error_curve(
    values: Any, buckets: int | None = 10, *, fit: str = "histogram", **options: Any
) -> pa.Table:
    """The least error of a fit with 1, 2, ... `buckets` buckets, and the share that it explains.

    >>> import voptimal
    >>> voptimal.error_curve([0, 2, 4, 6, 8, 10], 3)["error"].to_pylist()
    [70.0, 16.0, 6.0]
    """
    by, weights = options.pop("by", None), options.pop("weights", None)
    checked = named_options(fit, buckets, by is not None, options)
    return curve_groups(checked, values, by=by, weights=weights)[0]
