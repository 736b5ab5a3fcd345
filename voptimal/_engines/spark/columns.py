"""Spark SQL that reads a column exactly, whatever the ANSI mode and the session's time zone."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from voptimal._arrays import Flags, Floats, Ints
from voptimal._columns.convert import to_arrow, to_numpy
from voptimal._scans.passes import Passes

if TYPE_CHECKING:
    from pyspark.sql import DataFrame


def number(name: str, type: pa.DataType) -> str:
    """A column in its stored unit: a double, a bigint, or a wide decimal's digits."""
    if pa.types.is_floating(type):
        return f"double({name})"
    if pa.types.is_date(type):
        return f"bigint(unix_date({name}))"
    if pa.types.is_timestamp(type):
        if type.tz:
            return f"unix_micros({name})"
        # A cast to a timestamp would go through the session's zone, which skips hours.
        return number(f"({name} - timestamp_ntz'1970-01-01 00:00:00')", pa.duration("us"))
    if pa.types.is_duration(type):
        seconds = f"cast(cast({name} as interval day to second) as decimal(19, 6))"
        return f"bigint({seconds} * 1000000)"
    if pa.types.is_time(type):
        return f"bigint(cast({name} as decimal(14, 9)) * 1000000000)"
    if pa.types.is_decimal(type):
        if type.precision <= 18:
            return f"bigint({name} * {10**type.scale}BD)"
        # Arithmetic past 38 digits rounds, and a plain cast to text may write an exponent.
        return f"cast(replace(try_cast({name} as string), '.', '') as decimal(38, 0))"
    return f"bigint({name})"


def present(name: str, type: pa.DataType) -> str:
    """Whether a value is neither null nor NaN."""
    return f"{name} is not null" + f" and not isnan({name})" * pa.types.is_floating(type)


def scaled_weight(exponent: int) -> str:
    """The weight `w` over 2**exponent, which itself may be no double."""
    half = exponent // 2
    return f"(w * {2.0**-half!r}D * {2.0 ** (half - exponent)!r}D)" if exponent else "w"


def item(array: Ints | Floats, index: str) -> str:
    """An item of a constant array. The optimiser folds this cast, but would not `from_json`."""
    type = "double" if array.dtype.kind == "f" else "bigint"
    return f"cast(split('{','.join(map(repr, array.tolist()))}', ',') as array<{type}>)[{index}]"


def with_columns(frame: DataFrame, **steps: str) -> DataFrame:
    """Adds or replaces columns in turn, so that each is computed once."""
    from pyspark.sql.functions import expr

    for name, sql in steps.items():
        frame = frame.withColumn(name, expr(sql))
    return frame


def with_sort_key(frame: DataFrame, type: pa.DataType) -> DataFrame:
    """Adds `key`, the sort key of `v`. It is null for a decimal past 64 bits."""
    # The optimiser evaluates a frame of local rows before it folds constants, and so would parse
    # each `item` once a row. It stops at a subquery.
    frame = frame.where("(select true)")
    if not pa.types.is_floating(type):
        return with_columns(frame, key=f"try_cast({number('v', type)} as bigint)")
    # Spark cannot read a float's bits. The gap to the float below gives them: it is a power of two
    # that divides the float. Counting bits finds a usual gap's exponent far more quickly than `ln`.
    return with_columns(
        frame,
        size="abs(double(v))",
        gap=f"least(greatest(size - size * {1 - 2**-53}D, {2.0**-1074}D), {2.0**971}D)",
        power=f"if(gap >= {2.0**-70}D and gap <= {2.0**-8}D, "
        f"bit_count(bigint(gap * {2.0**70}D) - 1) + 1004, "
        "int(ln(gap) * 1.4426950408889634D + 1074.5D))",
        steps=f"bigint(least(size / gap, {2**53}D))",
        key="(shiftleft(bigint(power), 52) + steps) * bigint(sign(v))",
    )


def grouped(frame: DataFrame, key: str, /, **aggregates: str) -> DataFrame:
    """GROUP BY one column."""
    from pyspark.sql.functions import expr

    return frame.groupBy(key).agg(*(expr(sql).alias(name) for name, sql in aggregates.items()))


def column_of(table: pa.Table, name: str) -> NDArray[Any]:
    """A collected column of numbers. Null slots hold garbage."""
    return to_numpy(to_arrow(table[name], name))


def is_imprecise(rows: Ints, loss: Floats, kept: Floats) -> Flags:
    """Whether a subtraction that left `kept` of `loss` magnifies the sums' rounding too much.

    Rounding grows at worst with the rows. A factor of 16 is no more than evenly spread values lose.
    """
    return loss > kept * np.maximum(16, 2**20 / rows)


def checked_pass(
    passes: Passes, purpose: str, frame: DataFrame, key: str, sums: dict[str, str], most: int = 0
) -> pa.Table:
    """`sums` and `rows` for each group, or for `most` of them. `frame` has each row's `hash`."""
    # Equal rows cancel in the xor, and a sum of whole hashes would overflow.
    marks = {"rows": "count(*)", "xor": "bit_xor(hash)", "total": "sum(shiftright(hash, 44))"}
    query = grouped(frame, key, **marks, **sums)
    with passes.one(purpose) as advance:
        table = (query.limit(most) if most else query).toArrow()
        rows, xor, total = (column_of(table, name) for name in marks)
        advance(int(rows.sum()))
    passes.confirm(int(rows.sum()), int(np.bitwise_xor.reduce(xor)), int(total.sum()))
    return table
