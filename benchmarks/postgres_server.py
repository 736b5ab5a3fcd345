"""A throwaway PostgreSQL server, and what the benchmarks ask of it."""

import io
import os
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import psycopg
import pyarrow as pa
import pyarrow.csv

DEBIAN_PROGRAMS = "/usr/lib/postgresql/15/bin"  # Debian keeps the server off the PATH.
# With parallel plans, EXPLAIN would count one worker's rows. Autovacuum would resample mid-run.
SETTINGS = "-c listen_addresses= -c max_parallel_workers_per_gather=0 -c autovacuum=off -F"
TYPES = {
    pa.int64(): "bigint",
    pa.float64(): "double precision",
    pa.timestamp("us"): "timestamp",
    pa.large_string(): "text",
}


@contextmanager
def postgres() -> Iterator[psycopg.Connection]:
    """Connect to a new server that has only a unix socket, in a private temporary folder."""
    pg_ctl = shutil.which("pg_ctl", path=DEBIAN_PROGRAMS) or shutil.which("pg_ctl")
    if pg_ctl is None:
        raise SystemExit("pg_ctl was not found; install PostgreSQL 15 or put it on the PATH")
    user = "nobody" if os.geteuid() == 0 else None  # The server must be unprivileged.
    with tempfile.TemporaryDirectory() as folder:
        if user:
            shutil.chown(folder, user)

        def control(*arguments: str) -> None:
            command = [pg_ctl, "--silent", f"--pgdata={Path(folder, 'data')}", *arguments]
            subprocess.run(command, user=user, cwd=folder, check=True)

        control("init", "-o", "--username=bench --auth=trust --locale=C -E UTF8 --no-sync")
        control("start", "--log=log", "-o", f"{SETTINGS} -k '{folder}' -p 5432")
        try:
            address = {"host": folder, "port": 5432, "user": "bench", "dbname": "postgres"}
            with psycopg.connect(**address, autocommit=True, prepare_threshold=None) as server:
                yield server
        finally:
            control("stop", "--mode=immediate")


def load(server: psycopg.Connection, table: str, column: pa.Array) -> None:
    """Make `table` anew with the one column `x`, and analyze it."""
    server.execute(f"DROP TABLE IF EXISTS {table}")
    server.execute(f"CREATE UNLOGGED TABLE {table} (x {TYPES[column.type]})")
    text = io.BytesIO()
    pyarrow.csv.write_csv(pa.table({"x": column}), text)
    with server.cursor().copy(f"COPY {table} FROM STDIN (FORMAT csv, HEADER)") as copy:
        copy.write(text.getvalue())
    server.execute(f"ANALYZE {table}")


def stored_numbers(server: psycopg.Connection, table: str) -> int:
    """One for each histogram bound, two for each common value, and the distinct count."""
    query = """
        SELECT coalesce(cardinality(histogram_bounds), 0)
            + 2 * coalesce(cardinality(most_common_freqs), 0) + 1
        FROM pg_stats WHERE tablename = %s
    """
    return server.execute(query, [table]).fetchone()[0]


def planned_rows(server: psycopg.Connection, query: str) -> float:
    return server.execute(f"EXPLAIN (FORMAT json) {query}").fetchone()[0][0]["Plan"]["Plan Rows"]
