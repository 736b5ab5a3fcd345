"""Any one-dimensional column as one Arrow array, and Arrow's buffers as NumPy arrays.

`pa.array` and `Array.to_numpy` import pandas when it is installed, which takes longer than most
fits, so numeric columns cross by their buffers.
"""

import sys
from collections.abc import Iterable, Mapping, Set
from datetime import datetime
from decimal import Decimal
from itertools import compress
from numbers import Real
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from voptimal._arrays import Flags
from voptimal._columns.flatten import flatten
from voptimal._columns.lists import plain_list
from voptimal._columns.schema import is_temporal
from voptimal._columns.shapes import only_column
from voptimal._errors import InputError

_BOOLEAN = pa.bool_().id


def to_arrow(column: Any, name: str) -> pa.Array:
    """The column as one flat array. Only ordered categories stay dictionary-encoded."""
    try:
        return flatten(_convert(column, name))
    except InputError:
        raise
    except (pa.ArrowException, ArithmeticError, TypeError, ValueError) as error:
        raise InputError(
            f"{name} could not be read as a column ({error}). "
            "Give all its items one type: a number, a temporal type or text."
        ) from error


def to_numpy(array: pa.Array) -> NDArray[Any]:
    """A view of a fixed-width array's data, temporal types as integers. Null slots hold garbage."""
    if pa.types.is_boolean(array.type):
        return _unpack(array, 1)
    dtype = storage_dtype(array.type)
    if len(array) == 0:
        return np.empty(0, dtype)
    return np.frombuffer(array.buffers()[1], dtype, len(array), array.offset * dtype.itemsize)


def from_numpy(
    data: NDArray[Any], type: pa.DataType | None = None, valid: Flags | None = None
) -> pa.Array:
    """An Arrow array over `data`, which is laid out as `type` is; null where not `valid`."""
    type = pa.from_numpy_dtype(data.dtype) if type is None else type
    stored = np.packbits(data, bitorder="little") if type.id == _BOOLEAN else data
    bitmap = None if valid is None else pa.py_buffer(np.packbits(valid, bitorder="little"))
    buffer = pa.py_buffer(np.ascontiguousarray(stored))
    return pa.Array.from_buffers(type, len(data), [bitmap, buffer])


def validity(array: pa.Array) -> Flags | None:
    """Which slots are not null, or None when none is."""
    if array.null_count == len(array):
        return np.zeros(len(array), np.bool_) if len(array) else None
    return _unpack(array, 0) if array.null_count else None


def storage_dtype(type: pa.DataType) -> np.dtype[Any]:
    """How a fixed-width type's items are stored."""
    kind = "f" if pa.types.is_floating(type) else "u" if pa.types.is_unsigned_integer(type) else "i"
    return np.dtype(f"{kind}{type.bit_width // 8}")


def _unpack(array: pa.Array, buffer: int) -> Flags:
    if len(array) == 0:
        return np.empty(0, np.bool_)
    skipped, first = divmod(array.offset, 8)
    packed = np.frombuffer(array.buffers()[buffer], np.uint8)[skipped:]
    return np.unpackbits(packed, count=first + len(array), bitorder="little")[first:].view(np.bool_)


def _convert(column: Any, name: str) -> pa.Array | pa.ChunkedArray:
    if isinstance(column, pa.Array | pa.ChunkedArray):
        is_period = getattr(column.type, "extension_name", None) == "pandas.period"
        return _from_pandas(column.to_pandas(), name) if is_period else column
    library, shape = type(column).__module__.partition(".")[0], getattr(column, "shape", None)
    if library == "xarray" and shape is not None:  # Its Arrow form is a table, with coordinates.
        is_pandas = type(column.data).__module__.startswith("pandas")
        return _convert(column.data if is_pandas else column.to_numpy(), name)
    if isinstance(shape, tuple) and len(shape) != 1:
        return _convert(only_column(column, shape, name), name)
    if isinstance(column, np.ndarray):
        return _from_ndarray(column, name)
    if library == "polars" and shape:
        return _from_polars(column, name)
    if library == "pandas" and shape:
        return _from_pandas(column, name)
    if hasattr(column, "__arrow_c_stream__") or hasattr(column, "__arrow_c_array__"):
        return pa.chunked_array(column if hasattr(column, "__arrow_c_stream__") else [column])
    if hasattr(column, "__array__") and (shape or not isinstance(column, Iterable)):
        return _convert(np.asarray(column), name)
    if isinstance(column, str | bytes | Mapping | Set) or not isinstance(column, Iterable):
        raise InputError(
            f"{name} is of type {type(column).__name__}, not a column. "
            "Pass a list, or a NumPy, Arrow, polars or pandas column."
        )
    return _from_items(list(column), name)


def _from_pandas(column: Any, name: str) -> pa.Array | pa.ChunkedArray:
    pandas, dtype = sys.modules["pandas"], column.dtype
    if isinstance(dtype, np.dtype) or hasattr(dtype, "fill_value"):
        return _from_ndarray(np.asarray(column), name)
    if isinstance(dtype, pandas.PeriodDtype):  # A period stands for its first instant.
        return _from_pandas(pandas.PeriodIndex(column).to_timestamp(), name)
    array, labels = pa.array(column, from_pandas=True), getattr(dtype, "categories", ())
    if isinstance(labels, pandas.PeriodIndex):
        starts = _from_pandas(labels, name)
        return pa.DictionaryArray.from_arrays(array.indices, starts, ordered=dtype.ordered)
    if hasattr(labels, "left") and dtype.ordered:  # The intervals of `pandas.cut`.
        return pa.DictionaryArray.from_arrays(array.indices, [*map(str, labels)], ordered=True)
    return array


def _from_polars(series: Any, name: str) -> pa.Array:
    if str(series.dtype) in ("Int128", "UInt128"):  # Arrow has no such integers.
        digits = series.cast(sys.modules["polars"].String).to_arrow()
        return digits.cast(pa.decimal256(39, 0))
    if str(series.dtype) == "Object":
        return _from_items(series.to_list(), name)
    return series.to_arrow()


def _from_ndarray(column: NDArray[Any], name: str) -> pa.Array:
    masked = np.ma.getmaskarray(column) if hasattr(column, "mask") else None
    data = np.asarray(column)
    if data.dtype.kind in "OT":
        return _from_items(column.tolist(), name)
    data = data.astype(data.dtype.newbyteorder("="), copy=False)
    if data.dtype.kind == "f" and data.dtype.itemsize > 8:
        with np.errstate(over="ignore"):
            wide, data = data, data.astype(np.float64)
        if not np.array_equal(wide, data, equal_nan=True):
            raise InputError(
                f"{name} holds long doubles that float64 would round. "
                "Round them yourself with astype('float64')."
            )
    if data.dtype.kind in "biuf":
        return from_numpy(data, valid=None if masked is None else ~masked)
    if data.dtype.kind in "mM":
        data = _in_arrow_unit(data)
        masked = np.isnat(data) if masked is None else masked | np.isnat(data)
    return pa.array(np.ascontiguousarray(data), mask=masked)


def _in_arrow_unit(times: NDArray[Any]) -> NDArray[Any]:
    kind, (unit, _) = times.dtype.kind, np.datetime_data(times.dtype)
    if kind == "M" and unit in ("Y", "M", "W", "D"):
        unit = "D"
    elif unit in ("W", "D", "h", "m") or (unit == "generic" and np.isnat(times).all()):
        unit = "s"
    elif unit not in ("s", "ms", "us", "ns"):
        raise ValueError(f"{times.dtype} is not in weeks to nanoseconds")
    converted = times.astype(f"{kind}8[{unit}]", copy=False)
    # NumPy and Arrow both wrap around in silence, and Arrow's days have 32 bits.
    if unit == "D" or (converted is not times and not np.isnat(times).all()):
        ticks = converted.view(np.int64)
        back = (ticks.astype(np.int32) if unit == "D" else ticks).astype(converted.dtype)
        if ((back.astype(times.dtype) != times) & ~np.isnat(times)).any():
            raise ValueError("it holds a time millions of years away")
    return converted


def _from_items(items: list[Any], name: str) -> pa.Array:
    if (array := plain_list(items)) is not None:
        return array
    if all(item is None or type(item) in (int, float) for item in items):
        array = plain_list([item if item == item else None for item in items])  # Not NaN.
        return _exact_numbers(items) if array is None else array
    first = next((item for item in items if item is not None), None)
    if type(first).__name__ in ("Period", "NaTType") and any(hasattr(i, "freq") for i in items):
        return _from_pandas(sys.modules["pandas"].PeriodIndex(items), name)
    if isinstance(first, np.datetime64 | np.timedelta64) and all(
        item is None or type(item) is type(first) for item in items
    ):
        return _from_ndarray(np.array(items, first.dtype.kind + "8"), name)
    try:
        array = pa.array(items, from_pandas=True)
        if pa.types.is_integer(array.type) and np.float16 in map(type, items):
            raise TypeError("Arrow truncates half floats that stand among integers")
        return _checked_times(items, array) if is_temporal(array.type) else array
    except (OverflowError, TypeError, pa.ArrowInvalid):
        items = [item.item() if isinstance(item, np.number | np.bool_) else item for item in items]
        if not all(item is None or isinstance(item, int | float | Decimal) for item in items):
            raise
    return _exact_numbers(items)


def _exact_numbers(items: list[Any]) -> pa.Array:
    """Arrow infers no integers past int64, nor a mix with decimals or with integers past 2**53."""
    items = [item if item == item else None for item in items]  # Not NaN.
    if not (present := [item for item in items if item is not None]):
        return pa.nulls(len(items))
    kind: type
    if any(isinstance(item, float) for item in present) and all(float(i) == i for i in present):
        kind = float
    elif all(isinstance(item, int) and 0 <= item < 2**64 for item in present):
        kind = np.uint64
    elif all(Decimal(item).is_finite() for item in present):
        kind = Decimal
    else:
        raise ValueError("no type holds both an infinity and decimals or huge integers")
    items = [None if item is None else kind(item) for item in items]
    return pa.array(items) if (array := plain_list(items)) is None else array


def _checked_times(items: list[Any], array: pa.Array) -> pa.Array:
    """Arrow forces each item into the first one's type, and pandas' into microseconds."""
    valid = validity(array)
    kinds = {
        (isinstance(item, Real), isinstance(item, datetime), getattr(item, "tzinfo", None) is None)
        for item in (items if valid is None else compress(items, valid))
    }
    if len(kinds) > 1:
        raise ValueError("it mixes numbers, dates, or times with and without a zone")
    if pa.types.is_timestamp(array.type) and any(getattr(i, "nanosecond", 0) > 0 for i in items):
        return pa.array(items, pa.timestamp("ns", array.type.tz), from_pandas=True)
    if pa.types.is_duration(array.type) and any(getattr(i, "nanoseconds", 0) > 0 for i in items):
        return pa.array(items, pa.duration("ns"), from_pandas=True)
    return array
