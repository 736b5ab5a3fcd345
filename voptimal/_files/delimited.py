"""CSV and its kin: finding the header, and reading the cells below it as text.

DuckDB reads a regular file directly. Its lenient modes lose rows after an open quote without a
word, so any other file is first rewritten as a regular one by Python's strict reader.
"""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path

import duckdb

from voptimal._errors import InputError
from voptimal._files.decoding import chunks, find_encoding
from voptimal._files.hints import Hints
from voptimal._files.locating import new_path, pattern
from voptimal._files.names import fold, literal, position

_DELIMITERS = ",;\t|"
_ONE_COLUMN = "\x1f"  # A delimiter that does not occur, so that 1,5 stays one cell.
_HEAD_LINES = 200  # Where the header is looked for. Arbitrary.
_TOTAL = re.compile(r"(grand )?totals?:?\s*", re.IGNORECASE)
_LONGEST_LINE = 1 << 24


class Delimited:
    """The wanted columns of one file."""

    def __init__(self, path: Path, names: Sequence[str], hints: Hints, notes: list[str]) -> None:
        csv.field_size_limit(max(csv.field_size_limit(), _LONGEST_LINE))
        self._path, self._notes = path, notes
        self._encoding = find_encoding(path, hints.encoding, notes)
        skip = hints.skip or 0
        with path.open(encoding=self._encoding) as file:
            head = list(islice(file, skip, skip + _HEAD_LINES))
        if not "".join(head).strip():
            raise InputError("there is no header. Check the file, and --skip if you passed it.")
        if "\0" in head[0]:
            raise InputError("this is not Parquet, CSV or JSON text. If it is, pass --encoding.")
        self.delimiter, above, self._header = _find_header(head, names, hints)
        self._above = skip + above
        self._positions = [position(name, self._header) for name in names]
        if any(line.strip() for line in head[:above]):
            notes.append(f"skipped {_lines(above)} above the header.")

    def write_cells(self, connection: duckdb.DuckDBPyConnection, target: Path) -> None:
        """Writes the cells to a Parquet file, as text columns c0, c1, ..."""

        def copy(path: Path, delimiter: str, width: int, positions: Sequence[int]) -> None:
            columns = ", ".join(f"f{at}: 'VARCHAR'" for at in range(width))
            wanted = ", ".join(f"f{at} AS c{index}" for index, at in enumerate(positions))
            connection.sql(
                f"SELECT {wanted} FROM read_csv({literal(pattern(path))}, auto_detect = false, "
                f"header = true, delim = {literal(delimiter)}, quote = '\"', escape = '\"', "
                f"columns = {{{columns}}}, compression = 'none', hive_partitioning = false)"
            ).to_parquet(str(target))

        if self._looks_regular():
            try:
                return copy(self._path, self.delimiter, len(self._header), self._positions)
            except duckdb.Error:
                pass  # The slower reader mends the file, or says what is wrong with it.
        regular, width = new_path(target.parent), len(self._positions)
        with regular.open("w", encoding="utf-8", newline="") as file:
            writer = csv.writer(file, lineterminator="\n", quoting=csv.QUOTE_ALL)
            writer.writerow(range(width))
            writer.writerows([row[at] for at in self._positions] for _, row in self._rows())
        copy(regular, ",", width, range(width))
        return regular.unlink()

    def line_of(self, column: int, cell: str) -> int | None:
        """The first line with this text in a wanted column."""
        at = self._positions[column]
        return next((line for line, row in self._rows() if row[at].strip() == cell.strip()), None)

    def _looks_regular(self) -> bool:
        """Whether there is no line that DuckDB would accept and `_rows` would leave out."""
        if self._above or self._encoding not in ("utf-8", "utf-8-sig"):
            return False
        first, delimiter = (re.escape(text.encode()) for text in (self._header[0], self.delimiter))
        odd = re.compile(
            rb'\n(?:[#`]|"?(?i:(?:grand )?total)|(?:\xef\xbb\xbf)?"?%b"?[%b\r\n]|[%b" \t\r]*\n)'
            % (first or b"\0", delimiter, delimiter)
        )
        for index, chunk in enumerate(chunks(self._path)):
            if odd.search(b"\n" + chunk if index else chunk) or b"\n" not in chunk:
                return False
        return True

    def _rows(self) -> Iterator[tuple[int, list[str]]]:
        """Each row of data, as wide as the header, and the line on which it starts."""
        width, header = len(self._header), [cell.strip("\ufeff ") for cell in self._header]
        events: dict[str, list[int]] = {}  # How many lines, and the first.
        blanks = 0

        def record(event: str) -> None:
            events.setdefault(event, [0, line])[0] += 1

        with self._path.open(encoding=self._encoding) as file:
            filled = (at for at, text in enumerate(file, 1) if text.strip(self.delimiter + " \n"))
            last_line = max(filled, default=0)
            file.seek(0)
            lines = (text.rstrip(" \n\x1a") + "\n" for text in islice(file, self._above, None))
            reader = csv.reader(lines, delimiter=self.delimiter, skipinitialspace=True, strict=True)
            end = self._above
            try:
                for row in reader:
                    line, end = end + 1, self._above + reader.line_num
                    if line == self._above + 1:
                        continue
                    if not "".join(row).strip():
                        if width == 1:  # A missing value, unless only blanks follow.
                            blanks += 1
                        else:
                            record("skipped {} with nothing in it")
                    elif row[0].strip("\ufeff ") == header[0] and row[1:] == self._header[1:]:
                        record("skipped {} repeating the header")
                    elif row[0].startswith(("# ", "##", "```")) and (
                        len(row) != width or width == 1
                    ):
                        record("skipped {} of comment")
                    elif line == last_line and width > 1 and _TOTAL.fullmatch(row[0]):
                        record("skipped {} of totals")
                    elif len(row) > width and "".join(row[width:]).strip():
                        raise InputError(
                            f"line {line} has {len(row)} cells and the header has {width}. Quote "
                            f"cells that hold {self.delimiter!r}, or pass --delimiter or --skip."
                        )
                    else:
                        if len(row) < width:
                            record("filled {} short of cells with missing values")
                            row += [""] * (width - len(row))
                        if blanks:
                            yield from ((at, [""]) for at in range(line - blanks, line))
                            blanks = 0
                        yield line, row
            except csv.Error as error:
                raise InputError(
                    f"line {end + 1} has a stray quote ({error}). Close it, or double it."
                ) from None
        for event, (count, first) in events.items():
            self._notes.append(f"{event.format(_lines(count))} (first: line {first}).")


def _find_header(head: list[str], names: Sequence[str], hints: Hints) -> tuple[str, int, list[str]]:
    """The delimiter, the number of lines above the header, and its cells.

    The header is the line with the most wanted names. Among equals, such as a title that holds
    a name, it is the first that is split like the lines below it.
    """
    wanted = set(map(fold, names))
    declared = re.fullmatch(r'"?sep=(.)"?\s*', head[0])  # Excel's.
    candidates = []
    for delimiter in hints.separator or (declared[1] if declared else _DELIMITERS):
        rows = [_split(head, at, delimiter) for at in range(len(head))]
        widths = Counter(len(row) for row in rows if "".join(row).strip())
        usual = max(widths, key=lambda width: (widths[width], width), default=0)
        for at, row in enumerate(rows[: None if hints.skip is None else 1]):
            found = len(wanted.intersection(map(fold, row)))
            is_full = sum(bool(cell.strip()) for cell in row) > max(usual // 2, 1)
            is_table = len(row) > 1 and (found > 0 or not any(map(_is_number, row)))
            rank = (found, is_table, is_table and is_full and len(row) == usual, bool(row), -at)
            candidates.append((rank, len(row), delimiter, at, row))
    _, width, delimiter, at, row = max(candidates, key=lambda candidate: candidate[:2])
    return delimiter if width > 1 or hints.separator else _ONE_COLUMN, at, row


def _split(lines: list[str], at: int, delimiter: str) -> list[str]:
    """The row that starts at a line. A quoted cell may run on."""
    row = next(csv.reader(lines[at : at + 5], delimiter=delimiter, skipinitialspace=True), [])
    return row if "".join(row).strip() else []


def _is_number(cell: str) -> bool:
    return re.fullmatch(r"[-+.,\d\s]+", cell) is not None


def _lines(count: int) -> str:
    return f"{count:,} line{'s' * (count != 1)}"
