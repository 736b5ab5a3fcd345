"""What the user knows about a file."""

from collections.abc import Sequence
from dataclasses import dataclass

from voptimal._errors import InputError


@dataclass(frozen=True)
class Hints:
    """Each field is a flag of the command. What is not given is found from the file."""

    input_format: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    date_format: str | None = None
    skip: int | None = None
    na: Sequence[str] = ()

    def __post_init__(self) -> None:
        if self.input_format not in (None, "parquet", "csv", "tsv", "jsonl", "ndjson", "json"):
            raise InputError(
                f"--input-format is {self.input_format!r}. Use parquet, csv, tsv or jsonl."
            )
        if self.separator is not None and (len(self.separator) != 1 or self.separator in '"\r\n'):
            raise InputError(f"--delimiter is {self.delimiter!r}. Pass one character, or 'tab'.")
        if self.decimal not in (None, ".", ","):
            raise InputError(f"--decimal is {self.decimal!r}. Use '.' or ','.")
        if self.skip is not None and not 0 <= self.skip < 2**62:
            raise InputError(f"--skip is {self.skip}. Pass the number of lines above the header.")
        try:
            "".encode(self.encoding or "utf-8")
        except (LookupError, ValueError):
            raise InputError(
                f"--encoding is {self.encoding!r}. Use a name such as utf-8, utf-16 or cp1252."
            ) from None

    @property
    def separator(self) -> str | None:
        """The character between cells, if the hints settle it."""
        if self.delimiter is None:
            return "\t" if self.input_format == "tsv" else None
        return "\t" if self.delimiter in ("tab", r"\t") else self.delimiter
