"""Optimal buckets of real flight data, from a DuckDB query and from a polars LazyFrame."""

import duckdb
import polars as pl

import voptimal
from examples import datasets


def main() -> None:
    flights = datasets.flights()
    print(f"{len(flights):,} flights. The first run compiles the kernels; later runs load them.")

    print("\nDuckDB: the 6 buckets of minutes in the air with the least squared error", flush=True)
    connection = voptimal.register(duckdb.connect())
    connection.register("flights", flights)
    connection.sql("FROM voptimal_histogram('flights', air_time, 6)").show()

    print("polars: the best 4 rising steps of departure delay over the hour of the day", flush=True)
    steps = (
        flights.lazy()
        .select(steps=voptimal.VOptimal(pl.col("dep_delay")).isotonic(4, by="hour"))
        .explode("steps")
        .unnest("steps")
    )
    print(steps.collect())


if __name__ == "__main__":
    main()
