"""20,000 groups of 100 rows, 8 buckets each. Rows are shuffled, so each side must group them."""

from collections.abc import Iterator

import ckmeans
import duckdb
import numpy as np
import polars as pl

import voptimal
from benchmarks.harness import SHAPES, Row, check_equal, column, race, squared_error

GROUPS, ROWS, BUCKETS = 20_000, 100, 8


def total_error(fitted: pl.DataFrame) -> float:
    return fitted["h"].explode().struct.field("error").sum()


def compare(shape: str) -> Iterator[Row]:
    groups = np.random.default_rng(1).permutation(GROUPS * ROWS) // ROWS
    frame = pl.DataFrame({"g": groups, "x": column(shape, len(groups))})
    connection = voptimal.register(duckdb.connect())
    connection.from_arrow(frame.to_arrow()).create("t")

    def in_polars() -> pl.DataFrame:
        return frame.group_by("g").agg(h=voptimal.VOptimal(pl.col("x")).histogram(BUCKETS))

    def in_duckdb() -> pl.DataFrame:
        query = f"SELECT g, voptimal_histogram(x, {BUCKETS}) AS h FROM t GROUP BY g"
        return pl.DataFrame(connection.sql(query).to_arrow_table())

    def per_group() -> list[list[np.ndarray]]:
        lists = frame.group_by("g").agg("x")["x"].list.to_array(ROWS).to_numpy()
        return [ckmeans.ckmeans(values, BUCKETS) for values in lists]

    times = race(
        in_polars,
        per_group,
        lambda ours, peer: check_equal(total_error(ours), sum(map(squared_error, peer))),
    )
    yield Row(f"polars, {shape}", "ckmeans per group", *times, faster=4)
    times = race(
        in_duckdb, in_polars, lambda ours, peer: check_equal(total_error(ours), total_error(peer))
    )
    yield Row(f"DuckDB, {shape}", "voptimal in polars", *times, within=2)


def run() -> Iterator[Row]:
    for shape in SHAPES:
        yield from compare(shape)
