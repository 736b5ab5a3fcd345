"""A histogram of 16 buckets from Parquet files, with DuckDB limited to 200 MB. Linux only.

Memory is the peak of a new process. The larger source is the same file, linked ten times.
"""

import json
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq

import voptimal
from benchmarks.harness import Row, check_equal, column, race, run_python, total_error
from benchmarks.memory import status_bytes

ROWS, COPIES, BUCKETS = 50_000_000, 10, 16


def limited(path: Path) -> duckdb.DuckDBPyRelation:
    return duckdb.connect(config={"memory_limit": "200MB"}).read_parquet(str(path))


def peak_megabytes(path: Path, expected: float) -> float:
    error, peak = json.loads(run_python("-m", __name__, str(path)))
    check_equal(error, expected)
    return peak / 1e6


def run() -> Iterator[Row]:
    if sys.platform != "linux":
        return
    with tempfile.TemporaryDirectory() as folder:
        path, values = Path(folder, "0.parquet"), column("skewed", ROWS)
        pq.write_table(pa.table({"x": values}), path)
        optimum = total_error(voptimal.histogram(values, BUCKETS))
        del values

        quantiles = f"approx_quantile(x, {[i / BUCKETS for i in range(1, BUCKETS)]})"
        for name, source in (("a relation", limited(path)), ("a path", path)):
            times = race(
                lambda source=source: voptimal.scan(source, "x", progress=False).histogram(BUCKETS),
                lambda: limited(path).aggregate(quantiles).fetchall(),
                lambda table, _: check_equal(total_error(table), optimum),
            )
            yield Row(f"{ROWS:,} rows, from {name}", "DuckDB's approx_quantile", *times, within=1)

        peak = peak_megabytes(path, optimum)
        yield Row(f"{ROWS:,} rows, peak memory", "a budget", peak, 600, within=1, unit="MB")
        for copy in range(1, COPIES):
            Path(folder, f"{copy}.parquet").hardlink_to(path)
        larger = peak_megabytes(Path(folder, "*.parquet"), COPIES * optimum)
        work = f"{COPIES * ROWS:,} rows, peak memory"
        yield Row(work, f"{ROWS:,} rows", larger, peak, within=1.2, unit="MB")


if __name__ == "__main__":
    table = voptimal.scan(limited(Path(sys.argv[1])), "x", progress=False).histogram(BUCKETS)
    print(json.dumps([total_error(table), status_bytes("VmHWM")]))
