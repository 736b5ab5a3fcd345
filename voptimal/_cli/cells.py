"""Arrow columns as plain values, and those as JSON and CSV, with nothing rounded."""

import csv
import io
import json
import math
import re
from collections.abc import Iterator
from decimal import Decimal
from itertools import islice
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

_DIGITS = {"s": 0, "ms": 3, "us": 6, "ns": 9}
_BATCH_ROWS = 10_000
_TO_ISO = [
    (r"(\d) (\d)", r"\1T\2"),
    (r"\.0+($|[Z+-])", r"\1"),
    (r"(T.*[+-]\d\d)(\d\d)$", r"\1:\2"),
    (r"^<.*: (-?)(2147483647|9223372036854775807)>$", r"\1Infinity"),  # As DuckDB stores it.
]
_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def plain(column: pa.Array) -> list[Any]:
    """Numbers, text, None, lists and dicts. Dates and times are ISO text, and durations seconds."""
    type, is_ = column.type, pa.types
    if is_.is_dictionary(type):
        return plain(column.dictionary_decode())
    if is_.is_map(type):
        return plain(column.cast(pa.list_(pa.struct([type.key_field, type.item_field]))))
    if is_.is_struct(type):
        fields = zip(column.is_valid().to_pylist(), *map(plain, column.flatten()), strict=True)
        return [dict(zip(type.names, row, strict=True)) if ok else None for ok, *row in fields]
    if hasattr(column, "value_lengths"):
        items, sizes = iter(plain(column.flatten())), column.value_lengths().to_pylist()
        return [None if size is None else list(islice(items, size)) for size in sizes]
    if is_.is_duration(type):
        ticks, digits = column.cast(pa.int64()).to_pylist(), _DIGITS[type.unit]
        return [None if tick is None else Decimal(tick) / 10**digits for tick in ticks]
    if is_.is_interval(type):
        spans = column.to_pylist()
        return [s and f"P{s.months}M{s.days}DT{Decimal(s.nanoseconds) / 10**9:f}S" for s in spans]
    if is_.is_temporal(type):
        # Not through datetime, which has no nanoseconds and no year past 9999.
        texts = column.cast(pa.string())
        for pattern, replacement in _TO_ISO:
            texts = pc.replace_substring_regex(texts, pattern, replacement)
        return texts.to_pylist()
    if is_.is_float32(type):  # 0.1, not 0.10000000149.
        return column.cast(pa.string()).cast(pa.float64()).to_pylist()
    return [value.hex() if isinstance(value, bytes) else value for value in column.to_pylist()]


def rows(table: pa.Table) -> Iterator[tuple[Any, ...]]:
    """The table's rows of plain values."""
    for batch in table.to_batches(_BATCH_ROWS):
        yield from zip(*map(plain, batch.columns), strict=True)


def text(value: Any) -> str:
    """A plain value as one cell."""
    if value is None or isinstance(value, str):
        return value or ""
    if isinstance(value, bool | list | dict):
        return _json(value)
    return f"{value:f}" if isinstance(value, Decimal) else str(value)


def json_lines(table: pa.Table) -> Iterator[str]:
    """A list with an object on each line."""
    names = table.column_names
    yield "["
    for number, row in enumerate(rows(table)):
        yield f"{',' * (number > 0)}\n{_json(dict(zip(names, row, strict=True)))}"
    yield "\n]\n"


def csv_lines(table: pa.Table) -> Iterator[str]:
    """A header, and then the rows."""
    yield _csv_line(table.column_names)
    yield from map(_csv_line, rows(table))


def _json(value: Any) -> str:
    # json.dumps would round a Decimal, and write infinities that JSON does not have.
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_json(k)}: {_json(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(_json, value))}]"
    if isinstance(value, Decimal):
        return f"{value:f}"
    if isinstance(value, float) and not math.isfinite(value):
        return f'"{json.dumps(value)}"'
    return json.dumps(value, ensure_ascii=False, default=str)


def _csv_line(row: Any) -> str:
    line = io.StringIO()
    csv.writer(line).writerow(f"'{value}" if _is_formula(value) else text(value) for value in row)
    return line.getvalue().removesuffix("\r\n") + "\n"  # The writer quotes only its own line ends.


def _is_formula(value: Any) -> bool:
    return isinstance(value, str) and bool(_FORMULA.match(value)) and not _NUMBER.fullmatch(value)
