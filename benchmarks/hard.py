"""Columns of 200,000 rows that are made to defeat pruning, against `algorithm="smawk"`."""

from collections.abc import Iterator

import numpy as np

import voptimal
from benchmarks.harness import Row, check_equal, race, total_error

SIZE = 200_000
COLUMNS = {
    "evenly spaced": lambda rng: rng.permutation(SIZE + 7) * 1.0,
    "many tied optima": lambda rng: (
        rng.permutation(SIZE) % 2000 + rng.permutation(SIZE) // 2000 * 1e7
    ),
    "a spike with far tails": lambda rng: np.append(rng.normal(1, 1e-9, SIZE), [-1e9, -1e3, 1e6]),
    "sorted": lambda rng: np.sort(rng.normal(size=SIZE)),
}


def compare(shape: str, buckets: int) -> Row:
    values = COLUMNS[shape](np.random.default_rng(0))
    times = race(
        lambda: voptimal.histogram(values, buckets),
        lambda: voptimal.histogram(values, buckets, algorithm="smawk"),
        lambda ours, peer: check_equal(total_error(ours), total_error(peer)),
    )
    return Row(f"{shape}, {buckets} buckets", "plain SMAWK", *times, within=2)


def run() -> Iterator[Row]:
    voptimal.histogram(np.arange(SIZE), 3, algorithm="smawk")  # Or its compilation would count.
    for shape in COLUMNS:
        for buckets in (2, 16, 128):
            yield compare(shape, buckets)
