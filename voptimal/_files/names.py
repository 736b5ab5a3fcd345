"""Column names: matching them to a header, and keeping text from being run as SQL."""

import unicodedata
from collections.abc import Sequence

from voptimal._errors import InputError
from voptimal._scans.source import check_column


def fold(name: str) -> str:
    """A name without the differences that people do not see or mean."""
    visible = unicodedata.normalize("NFKC", name).replace("\ufeff", "").replace("\u200b", "")
    return " ".join(visible.casefold().replace("_", " ").split())


def position(name: str, header: Sequence[str]) -> int:
    """Where `name` is in the header. Its exact spelling comes first."""
    found = [at for at, column in enumerate(header) if column == name] or [
        at for at, column in enumerate(header) if fold(column) == fold(name)
    ]
    if not found:
        check_column(name, "the column", [column.strip()[:60] for column in header])
    if len(found) != 1:
        raise InputError(f"{len(found)} columns are called {name!r}. Give each its own name.")
    return found[0]


def literal(text: str) -> str:
    """An SQL string."""
    return "'" + text.replace("'", "''").replace("\0", "' || chr(0) || '") + "'"


def identifier(name: str) -> str:
    """An SQL name."""
    return '"' + name.replace('"', '""') + '"'
