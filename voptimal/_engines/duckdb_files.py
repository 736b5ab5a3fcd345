"""Parquet and CSV files as a scan's source, read by a DuckDB of our own."""

import glob
import os
import re
import tempfile
import uuid
from pathlib import Path

import duckdb

from voptimal._engines.duckdb_source import DuckDBSource, reading
from voptimal._errors import InputError

_CSV = re.compile(r"\.(csv|tsv|txt)(\.gz|\.zst)?$", re.IGNORECASE)
_MOST_THREADS = 8  # Each holds buffers of its own.


class FileSource(DuckDBSource):
    """The files that some paths or globs name now."""

    def __init__(self, patterns: list[str]) -> None:
        settings: dict[str, str | bool | int | float | list[str]] = {
            "memory_limit": "1GB",  # For aggregates, which spill past it. A stream needs far less.
            "threads": min(os.cpu_count() or 1, _MOST_THREADS),
            "temp_directory": str(Path(tempfile.gettempdir(), f"voptimal-{uuid.uuid4().hex}")),
            "enable_external_file_cache": False,
        }
        with reading():
            self._connection = connection = duckdb.connect(config=settings)
            connection.execute("SET enable_progress_bar = false")
            connection.execute("SET streaming_buffer_size = '16MB'")  # Reads on while we bin.
            # It would store every row that a query reads twice.
            connection.execute("SET disabled_optimizers = 'common_subplan'")
            files = [file for pattern in patterns for file in self._matches(pattern)]
            kinds = {bool(_CSV.search(file)): file for file in files}
            if len(kinds) > 1:
                raise InputError(
                    f"source mixes CSV ({kinds[True]!r}) with other files ({kinds[False]!r}). "
                    "Scan files of one format."
                )
            # Types come from every row of every file: a guess would round a late 1.5 to 2.
            names = [glob.escape(file) for file in files]
            if True in kinds:
                relation = connection.read_csv(names, sample_size=-1, union_by_name=True)
            else:
                relation = connection.read_parquet(names, union_by_name=True)
        super().__init__(relation)

    def _matches(self, pattern: str) -> list[str]:
        if Path(pattern).is_file():  # Even with a bracket in its name.
            return [str(Path(pattern).absolute())]
        found = self._connection.execute("FROM glob(?) ORDER BY 1", [pattern]).fetchall()
        if not found:
            raise InputError(
                f"no file matches {pattern!r}. Pass a file's path, or for a folder a glob such as "
                "'folder/**/*.parquet'."
            )
        return [file for (file,) in found]
