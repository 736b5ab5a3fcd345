"""The exact histogram of more rows than memory holds: `python -m examples.larger_than_memory 1000`.

The argument is how many times to repeat the year of flights. 1,000 make 337 million rows, which
would take 2.7 GB to load, while DuckDB is allowed 200 MB.
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb
import polars as pl

import voptimal
from examples import datasets


def main(years: int = 100) -> pl.DataFrame:
    with TemporaryDirectory() as folder, duckdb.connect(config={"memory_limit": "200MB"}) as con:
        path = Path(folder, "flights.parquet")
        datasets.flights().write_parquet(path)
        speeds = con.read_parquet([str(path)] * years).select("60 * distance / air_time AS mph")
        return pl.DataFrame(voptimal.scan(speeds, "mph").histogram(5))


if __name__ == "__main__":
    print(main(*map(int, sys.argv[1:])))
