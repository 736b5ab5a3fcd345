"""Buckets, as the kernels describe them, turned into the table that users get."""

from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from voptimal._arrays import Floats, Ints
from voptimal._columns.codes import Column
from voptimal._columns.convert import from_numpy, storage_dtype
from voptimal._columns.rows import Rows
from voptimal._errors import InputError

_MICROSECONDS = {pa.date32(): 86_400_000_000, pa.date64(): 1_000}


class Buckets(NamedTuple):
    """One item a bucket. Levels and errors are scaled, since they need not fit in a float64."""

    lower: Ints  # Codes of the key, or row numbers when there is no key.
    upper: Ints
    rows: Ints
    weight: Floats
    anchor: Ints  # The code of a value in the bucket.
    shift: Floats  # The level is anchor + shift * 2**exponent.
    error: Floats  # In units of 2**exponent, squared under l2.
    exponent: Ints


def bucket_table(
    rows: Rows, buckets: Buckets, offsets: Ints, power: int, monotone: bool
) -> pa.Table:
    """The table of `buckets`, whose groups start at `offsets`.

    An error is a distance to the given `power`.
    """
    groups = np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))
    if rows.keys is None:
        bounds = [from_numpy(rows.positions(bound, groups)) for bound in buckets[:2]]
    else:
        bounds = [rows.keys.decode(bound) for bound in buckets[:2]]
    with np.errstate(over="ignore", under="ignore"):
        weight = np.ldexp(buckets.weight, rows.weight_exponent)
        error = np.ldexp(
            buckets.error / rows.values.per_unit**power,
            power * buckets.exponent + rows.weight_exponent,
        )
        mean = _levels(rows.values, buckets, mean_type := rows.schema.field("mean").type)
    if monotone:
        _undo_crossings(mean, offsets, groups)
    number = (np.arange(len(groups)) - offsets[groups]).astype(np.int32)
    columns = [from_numpy(number), *bounds, from_numpy(buckets.rows), from_numpy(weight)]
    columns += [from_numpy(mean, mean_type), from_numpy(error)]
    return pa.Table.from_arrays(columns, schema=rows.schema)


def _undo_crossings(levels: NDArray[Any], offsets: Ints, groups: Ints) -> None:
    """Two levels within rounding of each other can come out in the wrong order."""
    rising = (levels[offsets[groups]] <= levels[offsets[groups + 1] - 1])[1:]
    inside, earlier, later = groups[1:] == groups[:-1], levels[:-1], levels[1:]
    while (crossed := inside & np.where(rising, later < earlier, later > earlier)).any():
        later[crossed] = earlier[crossed]


def _levels(values: Column, buckets: Buckets, type: pa.DataType) -> NDArray[Any]:
    anchor, shift = values.numbers(buckets.anchor), np.ldexp(buckets.shift, buckets.exponent)
    if pa.types.is_floating(type):
        level = anchor + shift
        if (far := np.isinf(level)).any():  # The shift alone can pass the greatest float.
            level[far] = 2 * (anchor / 2 + np.ldexp(buckets.shift, buckets.exponent - 1))[far]
        return level / values.per_unit
    step = _MICROSECONDS.get(values.type, 1)
    if step > 1 and (np.abs(anchor + shift) * step >= 2.0**63).any():
        raise InputError(
            "values holds a date more than 290,000 years away, whose mean is no timestamp. "
            "Filter it out, or make it null."
        )
    # Added in halves: the shift alone can pass int64, though the level cannot.
    half = np.trunc(shift * step / 2)
    rest = np.rint(shift * step - 2 * half).astype(np.int64)
    ticks = buckets.anchor * step + 2 * half.astype(np.int64) + rest
    return ticks.astype(storage_dtype(type))
