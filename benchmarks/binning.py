"""At most 8 rising bins, each with 5% of the rows or more.

The peer cuts only between its 20 pre-bins, and its objective is not the squared error.
"""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
from optbinning import ContinuousOptimalBinning

import voptimal
from benchmarks.harness import Row, check_no_worse, race, split, squared_error

BINS, SHARE = 8, 0.05
TRENDS = {
    "ramp": lambda position: 3 * position,
    "convex": lambda position: 3 * position**4,
    "ramp with dips": lambda position: 3 * position + np.sin(20 * position) / 2,
}


def compare(trend: str, size: int, distinct: int) -> Row:
    rng = np.random.default_rng(0)
    by = rng.integers(0, distinct, size) / distinct
    values = TRENDS[trend](by) + rng.normal(size=size)
    errors = []

    def peer() -> ContinuousOptimalBinning:
        rules = {"monotonic_trend": "ascending", "max_n_bins": BINS, "min_bin_size": SHARE}
        return ContinuousOptimalBinning(**rules).fit(by, values)

    def check(table: pa.Table, binning: ContinuousOptimalBinning) -> None:
        for counts in (table["count"].to_numpy(), np.bincount(np.digitize(by, binning.splits))):
            bins = split(values[np.argsort(by)], counts)
            assert len(bins) <= BINS
            assert counts.min() >= SHARE * size
            assert np.all(np.diff([rows.mean() for rows in bins]) >= 0)
            errors.append(squared_error(bins))
        check_no_worse(*errors)

    times = race(lambda: voptimal.isotonic(values, BINS, by=by, min_count=SHARE), peer, check)
    work = f"{size:,} rows, {distinct:,} keys, {trend}"
    return Row(work, f"optbinning ({errors[1] / errors[0] - 1:.2%} more error)", *times)


def run() -> Iterator[Row]:
    for trend in TRENDS:
        yield compare(trend, 100_000, 2_000)
