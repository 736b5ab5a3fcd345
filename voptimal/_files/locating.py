"""From a path, a glob or standard input to plain local files of a known format."""

import bz2
import glob
import gzip
import lzma
import re
import shutil
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyarrow as pa

from voptimal._errors import InputError

_UNPACKERS: dict[bytes, Callable[[Path], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY&SY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
    rb"\x28\xb5\x2f\xfd": lambda path: pa.input_stream(str(path), compression="zstd"),
}
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_JSON = re.compile(rb'\s*(\[\s*)?\{\s*("(\\.|[^"\\])*"\s*:|\})')


@dataclass(frozen=True)
class File:
    """An uncompressed file that can be read many times."""

    name: str  # As the user knows it.
    path: Path
    format: str  # parquet, json or csv


def new_path(folder: Path) -> Path:
    """An empty file of our own, which goes when the folder does."""
    with tempfile.NamedTemporaryFile(dir=folder, delete=False) as file:
        return Path(file.name)


def pattern(path: Path) -> str:
    """The path for DuckDB, which takes every path for a glob or an address."""
    return glob.escape(str(path.absolute()))


def locate(path: str, input_format: str | None, folder: Path) -> list[File]:
    """The files that `path` names, in the order of their names."""
    if path == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError("nothing is piped to standard input. Pipe a file, or pass its path.")
        return [_prepare("standard input", _copy(sys.stdin.buffer, folder), input_format, folder)]
    # A file's own name wins, even with a bracket in it. Path.glob refuses absolute patterns.
    names = [path] if Path(path).exists() else glob.glob(path, recursive=True)  # noqa: PTH207
    names = sorted(name for name in names if not Path(name).is_dir())
    if not names:
        raise InputError(
            f"no file matches {path!r}. Pass a local file's path, or for a folder a glob such as "
            "'folder/*.csv'."
        )
    files = [_prepare(name, Path(name), input_format, folder) for name in names]
    for file in files:
        if file.format != files[0].format:
            raise InputError(
                f"{files[0].name} and {file.name} differ in format. Pass files of one format."
            )
    return files


def _prepare(name: str, path: Path, input_format: str | None, folder: Path) -> File:
    if not path.is_file():  # A pipe can be read only once.
        path = _copy(path.open("rb"), folder)
    for magic, unpack in _UNPACKERS.items():
        if re.match(magic, _head(path)):
            path = _copy(unpack(path), folder)
    head = _head(path)
    if not head.strip():
        raise InputError(f"{name} is empty. Pass a file with a header and rows.")
    if head.startswith(_WORKBOOKS):
        raise InputError(f"{name} is a workbook or a zip archive. Save it as CSV, or unpack it.")
    if input_format is not None:
        kind = "json" if "json" in input_format else input_format.replace("tsv", "csv")
    elif head.startswith(b"PAR1") and b"\0" in head:  # A CSV header could start so too.
        kind = "parquet"
    elif re.search(r"\.(jsonl?|ndjson)(\.\w+)?$", name, re.IGNORECASE) and b"{" in head:
        kind = "json"
    else:
        # Without zeros and byte-order marks, JSON starts alike in every encoding.
        kind = "json" if _JSON.match(head.translate(None, b"\0\xef\xbb\xbf\xfe\xff")) else "csv"
    return File(name, path, kind)


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(4096)


def _copy(stream: Any, folder: Path) -> Path:
    path = new_path(folder)
    with stream, path.open("wb") as copy:
        shutil.copyfileobj(stream, copy)
    return path
