"""The q-error (1 is exact) of the estimated size of an equi-join between public columns.

On each side we get the space that PostgreSQL uses. We read every row, and it samples 30,000.
PostgreSQL is told of no keys or indexes. The target is a geometric mean no higher than its own.
"""

from collections.abc import Iterator

import numpy as np
import polars as pl
import psycopg
import pyarrow as pa

import voptimal
from benchmarks.postgres_server import load, planned_rows, postgres, stored_numbers
from benchmarks.real_data import real_column
from benchmarks.workloads import geometric_mean, q_errors

JOINS = [
    ("foreign key", "flights.tailnum", "planes.tailnum"),
    ("foreign key", "flights.dest", "airports.faa"),
    ("foreign key", "lineitem.l_orderkey", "orders.o_orderkey"),
    ("foreign key", "lineitem.l_partkey", "part.p_partkey"),
    ("foreign key", "orders.o_custkey", "customer.c_custkey"),
    ("many to many", "flights.time_hour", "weather.time_hour"),
    ("many to many", "flights.tailnum", "flights.tailnum"),
    ("many to many", "flights.dep_delay", "flights.arr_delay"),
    ("many to many", "flights.dep_time", "flights.arr_time"),
    ("many to many", "diamonds.price", "diamonds.price"),
    ("many to many", "movies.votes", "movies.length"),
    ("many to many", "CPS1988.wage", "CPS1988.wage"),
]


def join_size(left: pa.Array, right: pa.Array) -> int:
    counts = [pl.Series("x", side).value_counts().cast({"count": int}) for side in (left, right)]
    pairs = counts[0].join(counts[1], on="x")
    return (pairs["count"] * pairs["count_right"]).sum()


def estimates(server: psycopg.Connection, left: pa.Array, right: pa.Array) -> tuple[float, float]:
    """Ours and PostgreSQL's."""
    fits = []
    for table, column in (("a", left), ("b", right)):
        load(server, table, column)
        fits.append(voptimal.analyze(column, stored_numbers(server, table) // 4))
    return fits[0].estimate_join(fits[1]), planned_rows(server, "SELECT FROM a JOIN b USING (x)")


def row(join: str, kind: str, size: str, ours: float, peer: float, met: str = "") -> dict[str, str]:
    errors = {"ours": f"{ours:.3f}", "PostgreSQL's": f"{peer:.3f}"}
    return {"join": join, "kind": kind, "rows": size, **errors, "met": met}


def run() -> Iterator[dict[str, str]]:
    errors = []
    with postgres() as server:
        for kind, *names in JOINS:
            sides = [real_column(name) for name in names]
            size = join_size(*sides)
            errors.append(q_errors(estimates(server, *sides), size))
            yield row(" = ".join(names), kind, f"{size:,}", *errors[-1])
    ours, peer = map(geometric_mean, np.transpose(errors))
    yield row("geometric mean", "all", "", ours, peer, "yes" if ours <= peer else "**no**")
