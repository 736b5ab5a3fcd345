"""A histogram of 16 buckets under l1. The peer solves the easier l2 problem on the same column."""

from collections.abc import Iterator

import ckmeans
import numpy as np
import pyarrow as pa

import voptimal
from benchmarks.harness import SHAPES, Row, check_equal, check_no_worse, column, race, split

BUCKETS = 16


def absolute_error(buckets: list[np.ndarray]) -> float:
    return sum(np.abs(bucket - np.median(bucket)).sum() for bucket in buckets)


def compare(shape: str, size: int) -> Row:
    values = column(shape, size)

    def check(table: pa.Table, clusters: list[np.ndarray]) -> None:
        error = absolute_error(split(np.sort(values), table["count"]))
        plain = voptimal.histogram(values, BUCKETS, norm="l1", algorithm="smawk")
        check_equal(error, plain["error"].to_numpy().sum())
        check_no_worse(error, absolute_error(clusters))

    times = race(
        lambda: voptimal.histogram(values, BUCKETS, norm="l1"),
        lambda: ckmeans.ckmeans(values, BUCKETS),
        check,
    )
    return Row(f"{size:,} rows, {shape}", "ckmeans (l2)", *times, faster=1)


def run() -> Iterator[Row]:
    for shape in SHAPES:
        yield compare(shape, 1_000_000)
