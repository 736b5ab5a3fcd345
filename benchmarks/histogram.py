"""One column, from unsorted float64 to the finished table."""

from collections.abc import Iterator

import ckmeans
import numpy as np
import pyarrow as pa

import voptimal
from benchmarks.harness import SHAPES, Row, check_no_worse, column, race, split, squared_error


def compare(shape: str, size: int, buckets: int, faster: float) -> Row:
    values = column(shape, size)

    def check(table: pa.Table, clusters: list[np.ndarray]) -> None:
        assert len(table) == buckets
        ours = split(np.sort(values), table["count"])
        check_no_worse(squared_error(ours), squared_error(clusters))

    times = race(
        lambda: voptimal.histogram(values, buckets), lambda: ckmeans.ckmeans(values, buckets), check
    )
    return Row(f"{size:,} rows, {buckets} buckets, {shape}", "ckmeans", *times, faster=faster)


def run() -> Iterator[Row]:
    for size, buckets, faster in [(10_000, 16, 3), (1_000_000, 16, 50), (1_000_000, 128, 30)]:
        for shape in SHAPES:
            yield compare(shape, size, buckets, faster)
