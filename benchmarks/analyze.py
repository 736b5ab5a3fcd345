"""Statistics of 100 buckets for one column. We read every row, and PostgreSQL samples 30,000."""

from collections.abc import Iterator

import numpy as np
import psycopg
import pyarrow as pa

import voptimal
from benchmarks.harness import Row, column, race
from benchmarks.postgres_server import load, postgres
from benchmarks.workloads import geometric_mean, q_errors

ROWS = 1_000_000


def typed_columns() -> dict[str, pa.Array]:
    rng = np.random.default_rng(0)
    year = np.datetime64("2024-01-01", "us") + rng.integers(0, 366 * 86_400 * 10**6, ROWS)
    labels = [f"category {rank}" for rank in rng.zipf(1.5, ROWS) % 50]
    urls = [f"https://www.example.com/catalog/items/{item}" for item in rng.permutation(ROWS)]
    return {
        "float": pa.array(column("skewed", ROWS)),
        "integer": pa.array((10_000 * column("skewed", ROWS)).astype(np.int64)),
        "timestamp": pa.array(year),
        "text with 50 values": pa.array(labels, pa.large_string()),
        "distinct URLs": pa.array(urls, pa.large_string()),
    }


def compare(server: psycopg.Connection, name: str, values: pa.Array) -> Row:
    load(server, "t", values)

    def check(stats: voptimal.ColumnStatistics, _: object) -> None:
        counts = server.execute("SELECT count(*), count(DISTINCT x) FROM t").fetchone()
        assert (stats.rows, stats.n_distinct) == counts

    times = race(lambda: voptimal.analyze(values), lambda: server.execute("ANALYZE t"), check)
    return Row(f"{ROWS:,} rows, {name}", "PostgreSQL's ANALYZE", *times, within=5)


def many_estimates() -> Row:
    values = column("skewed", ROWS)
    stats, ordered = voptimal.analyze(values), np.sort(values)
    lower, upper = np.sort(np.random.default_rng(1).choice(values, (2, ROWS)), axis=0)

    def check(estimates: np.ndarray, truth: np.ndarray) -> None:
        assert geometric_mean(q_errors(estimates, truth)) < 1.05

    times = race(
        lambda: stats.estimate(lower, upper),
        lambda: ordered.searchsorted(upper, "right") - ordered.searchsorted(lower),
        check,
    )
    return Row(f"{ROWS:,} ranges estimated at once", "NumPy on the sorted rows", *times, faster=1)


def run() -> Iterator[Row]:
    with postgres() as server:
        for name, values in typed_columns().items():
            yield compare(server, name, values)
    yield many_estimates()
