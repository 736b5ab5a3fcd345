"""A throwaway MariaDB server on a unix socket, for the tests and the benchmarks."""

import getpass
import os
import re
import shutil
import subprocess
import tempfile
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import numpy as np

SERVER = shutil.which("mariadbd", path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")
MISSING = "there is no mariadbd; install the mariadb-server package"


def literal(value: object) -> str:
    if isinstance(value, str):
        return f"_utf8mb4 X'{value.encode().hex()}'"
    if isinstance(value, datetime) and value.tzinfo:
        value = value.astimezone(UTC).replace(tzinfo=None)
    if isinstance(value, timedelta):
        return f"SEC_TO_TIME({value.total_seconds()})"
    if value is None or value != value:
        return "NULL"
    return f"'{value}'" if hasattr(value, "isoformat") else str(value)


@dataclass(frozen=True)
class Server:
    socket: str

    def run(self, sql: str, charset: str = "utf8mb4") -> str:
        """Run statements in a new session of the `mariadb` client, and return what it prints."""
        options = [f"--socket={self.socket}", f"--default-character-set={charset}"]
        command = ["mariadb", "--no-defaults", *options, "--user=root", "--raw", "-N"]
        done = subprocess.run(command, input=sql, capture_output=True, encoding="utf-8")
        if done.returncode:
            raise RuntimeError(done.stderr[-500:])
        return done.stdout

    def load(self, table: str, definition: str, values: Iterable[object]) -> None:
        """Make a table of one column."""
        rows = ",".join(f"({literal(value)})" for value in values)
        self.run(
            f"CREATE OR REPLACE TABLE {table} ({definition}); INSERT INTO {table} VALUES {rows}"
        )

    def estimates(self, table: str, conditions: Iterable[str]) -> np.ndarray:
        """The rows that EXPLAIN expects each condition to keep; 0 if it finds it impossible."""
        query = f"EXPLAIN FORMAT=JSON SELECT * FROM {table} WHERE"
        plans = self.run("".join(f"{query} {condition};\n" for condition in conditions))
        pattern = r'"rows": (\d+),.*?"filtered": ([^,\s]+)'
        found = [re.search(pattern, plan, re.S) for plan in plans.split('"query_block"')[1:]]
        return np.array([int(x[1]) * float(x[2]) / 100 if x else 0 for x in found])


@contextmanager
def mariadb_server() -> Iterator[Server]:
    """Start a server with one empty database, `db`, and no networking."""
    if SERVER is None:
        raise RuntimeError(MISSING)
    with tempfile.TemporaryDirectory() as folder:
        options = ["--no-defaults", f"--datadir={folder}/data", "--innodb-log-file-size=8M"]
        options += [f"--user={getpass.getuser()}", "--innodb-flush-log-at-trx-commit=0"]
        install = ["--auth-root-authentication-method=normal", "--skip-test-db"]
        subprocess.run(["mariadb-install-db", *options, *install], check=True, capture_output=True)
        server = Server(f"{folder}/socket")
        options += [f"--socket={server.socket}", "--skip-networking", "--max-allowed-packet=256M"]
        with subprocess.Popen([SERVER, *options], stderr=subprocess.DEVNULL) as process:
            try:
                deadline = time.monotonic() + 60
                while True:
                    try:
                        server.run("CREATE DATABASE db")
                        break
                    except RuntimeError:
                        if process.poll() is not None or time.monotonic() > deadline:
                            raise
                        time.sleep(0.05)
                yield server
            finally:
                process.kill()  # Its files are about to go, so a clean shutdown buys nothing.
