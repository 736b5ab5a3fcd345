"""JSON Lines, or one array of objects: reading the wanted fields as text."""

import json
import shutil
from collections.abc import Iterator, Sequence
from pathlib import Path

import duckdb

from voptimal._errors import InputError
from voptimal._files.decoding import find_encoding
from voptimal._files.hints import Hints
from voptimal._files.locating import new_path, pattern
from voptimal._files.names import fold, literal, position


class JsonLines:
    """The wanted fields of one file."""

    delimiter = None

    def __init__(self, path: Path, names: Sequence[str], hints: Hints, notes: list[str]) -> None:
        self._path, self._names = path, names
        self._encoding = find_encoding(path, hints.encoding, notes)

    def write_cells(self, connection: duckdb.DuckDBPyConnection, target: Path) -> None:
        """Writes the fields to a Parquet file, as text columns c0, c1, ..."""
        path = self._path
        if self._encoding != "utf-8":
            path = new_path(target.parent)
            with (
                self._path.open(encoding=self._encoding) as old,
                path.open("w", -1, "utf-8") as new,
            ):
                shutil.copyfileobj(old, new)
        objects = connection.sql(
            f"FROM read_json_objects({literal(pattern(path))}, format = 'auto', "
            "compression = 'uncompressed', hive_partitioning = false)"
        )
        try:
            found = objects.project("unnest(json_keys(json))").distinct().order("1").fetchall()
        except duckdb.InvalidInputException:
            line = next((line for line, row in self._objects() if row is None), 1)
            raise InputError(
                f"this is not valid JSON, from line {line}. Write one whole object a line."
            ) from None
        keys = [key for (key,) in found]
        if not keys:
            raise InputError("there are no JSON objects with fields. Write one object a line.")
        cells = []
        for name in self._names:
            if not any(fold(key) == fold(name) for key in keys):
                position(name, keys)
            spellings = [name] if name in keys else [k for k in keys if fold(k) == fold(name)]
            pointers = ("/" + key.replace("~", "~0").replace("/", "~1") for key in spellings)
            cells.append(", ".join(f"json ->> {literal(pointer)}" for pointer in pointers))
        wanted = ", ".join(f"coalesce({cell}) AS c{index}" for index, cell in enumerate(cells))
        objects.project(wanted).to_parquet(str(target))

    def line_of(self, column: int, cell: str) -> int | None:
        """The first line with this text in a wanted field."""
        name = fold(self._names[column])
        for line, row in self._objects():
            for key, value in (row or {}).items():
                text = value if isinstance(value, str) else json.dumps(value, separators=(",", ":"))
                if fold(key) == name and text == cell:
                    return line
        return None

    def _objects(self) -> Iterator[tuple[int, dict[str, object] | None]]:
        """Each line's number and object, or None if it holds no object."""
        with self._path.open(encoding=self._encoding) as file:
            for line, text in enumerate(file, 1):
                try:
                    row = json.loads(text.strip() or "{}")
                except (ValueError, RecursionError):
                    row = None
                yield line, row if isinstance(row, dict) else None
