"""Lists of Python's commonest types as Arrow arrays, without `pa.array`, which imports pandas."""

import sys
from collections.abc import Callable
from datetime import date, datetime, time, timedelta, timezone
from decimal import Decimal
from functools import partial
from types import NoneType
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa

from voptimal._arrays import offsets_of

# A type, and the buffers of some items. None leaves them to Arrow, which knows what to do.
Laid = tuple[pa.DataType, list[Any]] | None
_EPOCH, _MICROSECOND = datetime(1970, 1, 1), timedelta(microseconds=1)
_NO_DECIMAL = Decimal(0)


def plain_list(items: list[Any]) -> pa.Array | None:
    """What `pa.array(items, from_pandas=True)` gives; None unless the items are of such a type."""
    kinds, bitmap = set(map(type, items)), None
    if np.float64 in kinds:
        kinds = kinds - {np.float64} | {float}
    if (known := _KINDS.get(frozenset(kinds - {NoneType}))) is None:
        return None
    (blank, lay_out), present = known, items
    if NoneType in kinds:
        bitmap = pa.py_buffer(_bits([item is not None for item in items]))
        present = [blank if item is None else item for item in items]
    if (laid := lay_out(present)) is None:
        return None
    type_, buffers = laid
    if float in kinds and np.count_nonzero(np.isnan(buffers[0])):  # NaN stands for null.
        return plain_list([item if item == item else None for item in items])
    return pa.Array.from_buffers(type_, len(items), [bitmap, *map(pa.py_buffer, buffers)])


def _bits(flags: list[bool]) -> Any:
    return np.packbits(flags, bitorder="little")


def _integers(items: list[int], type: pa.DataType | None = None) -> Laid:
    try:
        return pa.int64() if type is None else type, [np.array(items, np.int64)]
    except OverflowError:
        return None


def _mixed_numbers(items: list[float]) -> Laid:
    is_exact = all(type(item) is not int or abs(item) <= 2**53 for item in items)
    return (pa.float64(), [np.array(items, np.float64)]) if is_exact else None


def _texts(items: list[str]) -> Laid:
    encoded = [item.encode() for item in items]
    offsets = offsets_of(list(map(len, encoded)))
    if offsets[-1] >= 2**31 - 1:
        return None
    return pa.string(), [offsets.astype(np.int32), b"".join(encoded)]


def _dates(items: list[date]) -> Laid:
    days = np.array(list(map(date.toordinal, items)), np.int32)
    return pa.date32(), [days - _EPOCH.toordinal()]


def _times(items: list[datetime]) -> Laid:
    """In the first one's zone. `_EPOCH` itself stands for a null."""
    zones = [item.tzinfo for item in items if item is not _EPOCH]
    if not any(zones):
        return _durations([item - _EPOCH for item in items], pa.timestamp("us"))
    if not all(zones) or not isinstance(zones[0], timezone | ZoneInfo):
        return None
    epoch = _EPOCH.replace(tzinfo=timezone(timedelta()))
    since = [timedelta() if item is _EPOCH else item - epoch for item in items]
    return _durations(since, pa.timestamp("us", zones[0]))


def _times_of_day(items: list[time]) -> Laid:
    if any(item.tzinfo for item in items):
        return None
    return _durations([datetime.combine(_EPOCH, item) - _EPOCH for item in items], pa.time64("us"))


def _durations(items: list[timedelta], type: pa.DataType) -> Laid:
    return _integers([item // _MICROSECOND for item in items], type)


def _decimals(items: list[Decimal]) -> Laid:
    """At the finest scale among them. `_NO_DECIMAL` stands for a null."""
    if not all(map(Decimal.is_finite, items)):
        return None
    present = [item for item in items if item is not _NO_DECIMAL]
    scale = max(0, -min(int(item.as_tuple().exponent) for item in present))
    precision = max(0, max(map(Decimal.adjusted, present)) + 1) + scale
    if precision > 38:
        return None
    ratios = map(Decimal.as_integer_ratio, items)
    ticks = (top * 10**scale // bottom for top, bottom in ratios)
    data = b"".join(tick.to_bytes(16, sys.byteorder, signed=True) for tick in ticks)
    return pa.decimal128(precision, scale), [data]


def _numpy_numbers(kind: type, items: list[Any]) -> Laid:
    return pa.from_numpy_dtype(kind), [np.array(items, kind)]


# By the types in a list: what stands in a null's slot, and what lays the items out.
_KINDS: dict[frozenset[type], tuple[Any, Callable[[list[Any]], Laid]]] = {
    frozenset([float]): (0.0, lambda items: (pa.float64(), [np.array(items, np.float64)])),
    frozenset([int]): (0, _integers),
    frozenset([int, float]): (0, _mixed_numbers),
    frozenset([bool]): (False, lambda items: (pa.bool_(), [_bits(items)])),
    frozenset([str]): ("", _texts),
    frozenset([date]): (date.min, _dates),
    frozenset([datetime]): (_EPOCH, _times),
    frozenset([time]): (time(), _times_of_day),
    frozenset([timedelta]): (timedelta(), partial(_durations, type=pa.duration("us"))),
    frozenset([Decimal]): (_NO_DECIMAL, _decimals),
    **{
        frozenset([kind]): (0, partial(_numpy_numbers, kind))
        for kind in (np.dtype(code).type for code in np.typecodes["AllInteger"] + "f")
    },
}
