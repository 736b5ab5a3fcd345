"""The encoding of a text file."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path

from voptimal._errors import InputError

# UTF-32's little-endian mark starts with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_CHUNK = 1 << 22


def chunks(path: Path) -> Iterator[bytes]:
    """The file in pieces, each ending with a line unless that line is very long."""
    with path.open("rb") as file:
        while chunk := file.read(_CHUNK):
            yield chunk + file.readline(_CHUNK)


def find_encoding(path: Path, given: str | None, notes: list[str]) -> str:
    """An encoding in which the whole file decodes."""
    head = next(chunks(path), b"")[:4096]
    encoding = next((name for mark, name in _MARKS.items() if head.startswith(mark)), given)
    if encoding is None and head.count(0) > len(head) // 8:
        encoding = "utf-16-be" if head[::2].count(0) > head[1::2].count(0) else "utf-16-le"
    failure = _failure(path, encoding or "utf-8")
    if failure and encoding is None and not _mostly_utf8(path, failure.object):
        encoding = _guess(failure.object)
        notes.append(f"not UTF-8, so read as {encoding}. If that is wrong, pass --encoding.")
        failure = _failure(path, encoding)
    if failure:
        near = failure.object[max(failure.start - 20, 0) : failure.end]
        raise InputError(
            f"this is not {encoding or 'UTF-8'} text, at {near!r}. Repair it, or pass --encoding."
        )
    return encoding or "utf-8"


def _failure(path: Path, encoding: str) -> UnicodeDecodeError | None:
    decoder = codecs.getincrementaldecoder(encoding)()
    try:
        for chunk in chunks(path):
            decoder.decode(chunk)
        decoder.decode(b"", final=True)
    except UnicodeDecodeError as error:
        return error
    return None


def _mostly_utf8(path: Path, bad_chunk: bytes) -> bool:
    """A code page would garble every other accent of a UTF-8 file with a few stray bytes."""
    text = (next(chunks(path)) + bad_chunk).decode("utf-8", "replace")
    return len(re.findall(r"[^\0-\x7f\ufffd]", text)) >= text.count("\ufffd")


def _guess(data: bytes) -> str:
    from charset_normalizer import from_bytes

    sample = b"\n".join([line for line in data.splitlines() if not line.isascii()][:1000])
    # A few accents fit many code pages equally, and the detector then picks a rare one. Other
    # scripts show as runs of high bytes.
    in_runs = sum(map(len, re.findall(rb"[\x80-\xff]{3,}", sample)))
    is_latin = 4 * in_runs < len(re.findall(rb"[\x80-\xff]", sample))
    if is_latin and "\ufffd" not in sample.decode("cp1252", "replace"):
        return "cp1252"
    best = from_bytes(sample, cp_exclusion=["utf_16_be", "utf_16_le"]).best()
    return best.encoding if best else "cp1252"
