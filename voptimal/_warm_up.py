"""Small calls that between them reach every kernel, with every type that it can be given."""

import numpy as np
import pyarrow as pa

from voptimal._algorithms.block_pruning.bins import fingerprint
from voptimal._arrays import NO_FLOATS, Floats
from voptimal._columns.convert import from_numpy
from voptimal._engines.analyze_table import analyze_table
from voptimal._fits.batch import fit_groups
from voptimal._fits.options import Options
from voptimal._selectivity.analyze import analyze

_LONG = 70_000  # Past the flat l2 table, and enough to be binned.
_STRIPED = 300_000  # Enough to be shared among threads.

# Rows, and the options of a fit of them. Each runs on floats, and on decimals past 64 bits.
_FITS = [
    (50, Options("histogram", 3)),
    (50, Options("histogram", 3, algorithm="smawk")),
    (50, Options("histogram", 3, criterion="bic")),
    (50, Options("histogram", 3, "l1")),
    (50, Options("histogram", 3, "linf")),
    (50, Options("histogram", 3, min_share=0.3)),
    (50, Options("isotonic", 3, min_count=5)),
    (50, Options("isotonic", 3, "l1")),
    (50, Options("isotonic", None, "l1")),
    (50, Options("segments", 3)),
    (50, Options("segments", 3, "l1")),
    (3000, Options("histogram", 3)),
    (3000, Options("histogram", 3, "l1")),
    (3000, Options("histogram", 3, min_share=0.33)),
    (3000, Options("histogram", 100)),
    (3000, Options("histogram", 100, "l1")),
    (5000, Options("segments", 3)),
    (5000, Options("segments", 30)),
    (5000, Options("isotonic", 3, min_share=0.3)),
    (_LONG, Options("segments", None, penalty=30)),
    (_LONG, Options("histogram", 3, min_share=0.33)),
    (_LONG, Options("histogram", 2, algorithm="smawk")),
    (_LONG, Options("histogram", 1000)),
    (_STRIPED, Options("histogram", 190)),
    (_STRIPED, Options("isotonic", 3)),
]


def warm_up() -> None:
    """Compile every kernel now, so that no later call has to.

    A fit compiles the kernels that it needs at its first use, and keeps them in a disk cache.
    Call this while building an image, or in CI, to pay for all of them at once. It takes a few
    minutes, or a few seconds if they are cached already. `voptimal warm-up` does the same.

    The cache serves the same kind of processor, and the same versions of Python, numba and
    voptimal. It is beside the package, or in the folder that NUMBA_CACHE_DIR names.

    Returns
    -------
    None

    Raises
    ------
    InputError
        If VOPTIMAL_THREADS is set, but not to a whole number of at least 1.

    Examples
    --------
    >>> import voptimal
    >>> voptimal.warm_up()
    """
    rng = np.random.default_rng(0)
    values, weights = (
        rng.normal(size=_STRIPED) + np.log1p(np.arange(_STRIPED)),
        rng.random(_STRIPED) + 1,
    )
    for column in (from_numpy(values), _wide_decimals(values)):
        for rows, options in _FITS:
            fit_groups(options, column[:rows], weights=weights[:rows])
    fitted = fit_groups(Options("histogram", 3), values[:50])
    fitted.row_buckets()
    fitted.bound_rows()
    _warm_up_statistics(values[:3000])
    fingerprint(values.view(np.int64), NO_FLOATS)  # Only a scan checks its passes.


def _wide_decimals(values: Floats) -> pa.Array:
    words = np.zeros((len(values), 2), np.int64)
    words[:, 1] = values * 2**40
    return from_numpy(words, pa.decimal128(38, 0))


def _warm_up_statistics(values: Floats) -> None:
    texts = [f"{value:.6f}" for value in values]
    for column in (values, _wide_decimals(values), pa.array(texts)):
        analyze(column, 8).estimate(column[:2], column[2:4])
    related = pa.table({"a": from_numpy(values), "b": from_numpy(values.round())})
    analyze_table(related, 8).estimate("a > 0 AND b < 1")
