"""The type of a column of text, decided from all of its cells."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from duckdb import DuckDBPyRelation as Relation

from voptimal._errors import InputError
from voptimal._files import spellings
from voptimal._files.hints import Hints
from voptimal._files.names import literal
from voptimal._files.spellings import Spelling

_MISSING_TEXT = ("NA", "N/A", "n/a", "#N/A", "<NA>", "NULL", "null", "NaN", "nan", r"\N")
# Among words these could be meant. Among numbers or dates they cannot.
_MISSING_MARKS = ("-", "--", "\u2013", "\u2014", ".", "..", "?")
_MISSING = (*_MISSING_TEXT, *_MISSING_MARKS, "n.a.", "none", "nil", "nat", "-nan", "missing")
_SAMPLE = 2048  # Cells that rule out most spellings before any is tried on all. Arbitrary.


@dataclass(frozen=True)
class TextColumn:
    """A column of cells, and what is known about them."""

    table: Relation
    source: str  # The column in `table`.
    name: str
    is_measure: bool
    prefers_point: bool  # Whether 1.234 can be taken at face value.
    place: Callable[[str], str]  # Says where a cell is.


def infer(column: TextColumn, hints: Hints, notes: list[str]) -> tuple[str, str]:
    """SQL for the column's tidied cell, and SQL for its value in terms of that `cell`."""
    tidied = _tidied(column.source, [*_MISSING, *hints.na], ignore_case=True)
    cells = column.table.project(f"{tidied} AS cell, {column.source} AS raw").filter("cell NOTNULL")
    sample = cells.limit(_SAMPLE)
    texts = [text for text, _ in sample.fetchall()]
    if not texts and column.is_measure:
        return tidied, "NULL::DOUBLE"
    best, best_count, size = None, 0, 0
    for family in _families(texts, column, hints):
        counts = ", ".join(f"count({spelling.sql})" for spelling in family)
        size, *fitting = sample.aggregate(f"count(*), {counts}").fetchall()[0]
        likely = [one for one, count in zip(family, fitting, strict=True) if count == size > 0]
        if chosen := _choose(likely, cells, column):
            if chosen.note:
                notes.append(f"{column.name!r} {chosen.note}.")
            return tidied, chosen.sql
        if max(fitting) > best_count:
            best_count = max(fitting)
            best = family[fitting.index(best_count)]
            if likely:  # The stray cell is the one that even the widest reading refuses.
                best = max(likely, key=lambda one: cells.aggregate(f"count({one.sql})").fetchall())

    stray = _first(cells, f"({best.sql}) ISNULL" if best else "true") or ""
    if column.is_measure or 2 * best_count > size:
        noun = f"{best.noun} like the others" if best else "a number or a date"
        problem = f"{column.place(stray)}{stray[:60]!r} in {column.name!r} is not {noun}"
        remedy = (
            "Correct it, pass it to --na if it means missing, or see --decimal and --date-format."
        )
        if column.is_measure:
            raise InputError(f"{problem}.\n{remedy}")
        notes.append(f"{problem}, so the column is ordered as text. {remedy}")
    return _as_text(column, hints, notes), "nfc_normalize(cell)"


def _families(sample: list[str], column: TextColumn, hints: Hints) -> Iterator[list[Spelling]]:
    if not column.is_measure and not re.search(r"(?i)\d|inf", "".join(sample)):
        return
    numbers = spellings.numbers(sample, hints.decimal, allow_codes=not column.is_measure)
    dates = spellings.moments(hints.date_format)
    # With --date-format %Y%m%d, 20260304 is a date.
    if hints.date_format is not None:
        yield dates
    yield numbers
    if column.is_measure:  # As keys, yes and no are labels.
        yield spellings.booleans()
    if hints.date_format is None:
        yield dates


def _choose(likely: list[Spelling], cells: Relation, column: TextColumn) -> Spelling | None:
    """The first spelling that fits every cell, unless a rival fits too and reads them otherwise."""
    fitting = (one for one in likely if _first(cells, f"({one.sql}) ISNULL") is None)
    chosen = next(fitting, None)
    if chosen is None or not chosen.flag:
        return chosen
    for rival in likely:
        if rival.flag in ("", chosen.flag) or _first(cells, f"({rival.sql}) ISNULL") is not None:
            continue
        cell = _first(cells, f"({rival.sql}) <> ({chosen.sql})")
        if cell is not None and not (
            column.prefers_point and re.fullmatch(r"[^,/]*\.\d{3}\D*", cell)
        ):
            raise InputError(
                f"{column.place(cell)}{cell!r} in {column.name!r} can be read in two ways, and no "
                f"other cell settles it.\nPass {chosen.flag} or {rival.flag}"
            )
    return chosen


def _as_text(column: TextColumn, hints: Hints, notes: list[str]) -> str:
    tidied = _tidied(column.source, hints.na or _MISSING_TEXT, ignore_case=False)
    lost = column.table.filter(f"({tidied}) ISNULL AND {_trimmed(column.source)} <> ''")
    if not hints.na and (found := lost.project(column.source).limit(1).fetchall()):
        notes.append(
            f"{found[0][0]!r} in {column.name!r} is read as missing. To keep it, pass --na ''."
        )
    return tidied


def _trimmed(source: str) -> str:
    # Trimming Unicode is slow, and few cells need it.
    edge = r"[\s\pZ\x{feff}\x{200b}]+"
    return (
        f"if({source}[1] BETWEEN '!' AND '~' AND {source}[-1] BETWEEN '!' AND '~', {source}, "
        f"regexp_replace({source}, '^{edge}|{edge}$', '', 'g'))"
    )


def _tidied(source: str, missing: Sequence[str], ignore_case: bool) -> str:
    text = _trimmed(source)
    words = ", ".join(literal(word.lower() if ignore_case else word) for word in ("", *missing))
    return f"if({f'lower({text})' if ignore_case else text} IN ({words}), NULL, {text})"


def _first(cells: Relation, condition: str) -> str | None:
    found = cells.filter(condition).project("raw").limit(1).fetchall()
    return found[0][0] if found else None
