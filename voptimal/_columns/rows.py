"""The rows that a fit uses: checked, encoded, and without the ones that it skips."""

import math
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from voptimal._arrays import NO_FLOATS, Flags, Floats, Ints, plain
from voptimal._columns.codes import Column, encode
from voptimal._columns.convert import to_arrow, validity
from voptimal._columns.schema import bucket_schema, check_weight_type
from voptimal._errors import InputError, LimitError

# Kernels multiply two weights and two distances, and all four must fit in float64's range.
_WEIGHT_RATIO_LIMIT = 1e200


class Summaries(NamedTuple):
    """What each row stands for, once an engine has aggregated by key. They are in key order."""

    sizes: Ints
    shifts: Floats  # From the value to the mean; empty if the values are not averaged.
    deviations: Floats


@dataclass(frozen=True)
class Rows:
    """A batch of groups, as flat columns and the offsets of the groups in them."""

    fit: str
    values: Column
    keys: Column | None  # None: the key is the row's position.
    weights: Floats  # Empty when every weight is 1; else to be multiplied by 2**weight_exponent.
    weight_exponent: int
    offsets: Ints
    input_offsets: Ints
    kept: Flags | None  # Which input rows these are; None for all.
    schema: pa.Schema
    summaries: Summaries | None = None

    def standing_for(self, summaries: Summaries) -> "Rows":
        """These rows with the `summaries` of the input rows."""
        kept = slice(None) if self.kept is None else self.kept
        columns = (column[kept] if len(column) else column for column in summaries)
        return replace(self, summaries=Summaries._make(columns))

    def positions(self, rows: Ints, groups: Ints) -> Ints:
        """Where `rows`, of the given groups, stood among their group's input rows."""
        flat = rows if self.kept is None else np.flatnonzero(self.kept)[rows]
        return flat - self.input_offsets[groups]


def read_rows(fit: str, values: Any, offsets: Ints | None, by: Any, weights: Any) -> Rows:
    """Checks the columns of a fit, and drops the rows with a null, a NaN or no weight."""
    given = {"by": by, "weights": weights}
    arrays = {"values": to_arrow(values, "values")}
    arrays |= {name: to_arrow(data, name) for name, data in given.items() if data is not None}
    length = len(arrays["values"])
    for name, array in arrays.items():
        if len(array) != length:
            raise InputError(
                f"{name} has {len(array):,} rows, but values has {length:,}. "
                "Pass columns of one length."
            )
    schema = bucket_schema(
        fit, arrays["values"].type, arrays["by"].type if by is not None else None
    )
    if weights is not None:
        check_weight_type(arrays["weights"].type)

    columns = {name: encode(array) for name, array in arrays.items()}
    doubtful = {name for name, column in columns.items() if _may_be_non_finite(column)}
    masks = [valid for array in arrays.values() if (valid := validity(array)) is not None]
    masks += [~np.isnan(columns[name].codes.view(np.float64)) for name in doubtful]
    numbers = NO_FLOATS
    if (column := columns.pop("weights", None)) is not None:
        numbers = column.numbers(column.codes)
        numbers = numbers if column.per_unit == 1 else numbers / column.per_unit
        masks.append(numbers != 0)

    kept = reduce(np.logical_and, masks) if masks else None
    input_offsets = np.array([0, length]) if offsets is None else plain(offsets, np.int64)
    offsets = input_offsets
    if kept is None or kept.all():
        kept = None
    else:
        columns = {name: column.only(kept) for name, column in columns.items()}
        numbers = numbers[kept] if len(numbers) else numbers
        offsets = input_offsets - np.searchsorted(np.flatnonzero(~kept), input_offsets)

    needs_mean = "values" in doubtful and fit != "frequencies"
    if needs_mean and np.isinf(columns["values"].codes.view(np.float64)).any():
        raise infinite_value()
    exponent = weight_exponent(numbers.min(), numbers.max()) if len(numbers) else 0
    numbers = np.ldexp(numbers, -exponent) if exponent else numbers
    keys = columns["values"] if fit in ("histogram", "frequencies") else columns.get("by")
    return Rows(
        fit, columns["values"], keys, numbers, exponent, offsets, input_offsets, kept, schema
    )


def infinite_value() -> InputError:
    """The error for an infinity among values that are to be averaged."""
    return InputError(
        "values holds an infinity, which has no mean. Filter it out, or make it null."
    )


def weight_exponent(least: float, greatest: float) -> int:
    """Checks the range of the weights; dividing by 2 to the result brings them within 1e±100."""
    least, greatest = float(least), float(greatest)
    if least < 0 or math.isinf(greatest):
        raise InputError(
            f"weights holds {least if least < 0 else greatest}, but a weight must be finite and "
            "not negative. Give a row the weight 0 to skip it."
        )
    if greatest > least * _WEIGHT_RATIO_LIMIT:
        raise LimitError(
            f"weights runs from {least:g} to {greatest:g}, past the limit of a factor of "
            f"{_WEIGHT_RATIO_LIMIT:g}. Set the negligible weights to 0."
        )
    if least >= 1e-100 and greatest <= 1e100:
        return 0
    return (math.frexp(least)[1] + math.frexp(greatest)[1]) // 2


def _may_be_non_finite(column: Column) -> bool:
    # One read, with no mask to allocate. A sum that overflows only costs a closer look.
    with np.errstate(over="ignore", invalid="ignore"):
        return column.is_float and not np.isfinite(column.codes.view(np.float64).sum())
