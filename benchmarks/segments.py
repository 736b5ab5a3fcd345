"""16 free steps through a sequence. The peer is the same exact fit, by Fisher's method in C."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import ruptures

import voptimal
from benchmarks.harness import (
    Row,
    check_equal,
    check_no_worse,
    race,
    sequence,
    split,
    squared_error,
)

STEPS = 16


def compare(shape: str, size: int, faster: float) -> Row:
    values = sequence(shape, size)

    def check(table: pa.Table, stops: list[int]) -> None:
        assert len(table) == len(stops) == STEPS
        ours, peer = split(values, table["count"]), np.split(values, stops[:-1])
        check_no_worse(squared_error(ours), squared_error(peer))

    times = race(
        lambda: voptimal.segments(values, STEPS),
        lambda: ruptures.KernelCPD(kernel="linear", min_size=1).fit_predict(values, STEPS - 1),
        check,
    )
    return Row(f"{size:,} rows, {shape}", "ruptures", *times, faster=faster)


def growth(size: int) -> Row:
    large, small = sequence("noisy steps", size), sequence("noisy steps", size // 10)

    def check(*tables: pa.Table) -> None:
        """No peer reaches this size, so the cut must at least beat the one that made the data."""
        for table, values in zip(tables, (large, small), strict=True):
            error = squared_error(split(values, table["count"]))
            check_equal(table["error"].to_numpy().sum(), error)
            planted = np.bincount(STEPS * np.arange(len(values)) // len(values))
            check_no_worse(error, squared_error(split(values, planted)))

    times = race(
        lambda: voptimal.segments(large, STEPS), lambda: voptimal.segments(small, STEPS), check
    )
    return Row(f"{size:,} rows, noisy steps", f"itself on {len(small):,}", *times, within=15)


def run() -> Iterator[Row]:
    for shape, faster in [("noisy steps", 100), ("random walk", 30), ("smooth wave", 5)]:
        yield compare(shape, 20_000, faster)
    yield growth(1_000_000)
