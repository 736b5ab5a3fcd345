"""A batch of groups in key order, and the buckets that cutting it gives."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from voptimal._arrays import (
    NO_FLAGS,
    NO_FLOATS,
    Flags,
    Floats,
    Ints,
    offsets_of,
    sizes_of,
    without_repeats,
)
from voptimal._columns.codes import Column
from voptimal._columns.rulers import MAGNITUDE, Ruler, Scalars, Values, Wide
from voptimal._columns.sorting import sort_groups
from voptimal._columns.table import Buckets
from voptimal._points.levels import (
    Levels,
    empty_levels,
    mean_levels,
    median_levels,
    midrange_levels,
)
from voptimal._points.threads import in_parallel

# Up to this many rows, a group is cheaper to search directly, in one kernel call with others.
SMALL_GROUP = 2048
_THREADED_ROWS = 1 << 18
_STRIPE_ROWS = 1 << 22
_MOST_STRIPES = 32
_MEASURES: dict[str, Callable[..., None]] = {
    "l2": mean_levels,
    "l1": median_levels,
    "linf": midrange_levels,
}


class Partition(NamedTuple):
    """Every group's buckets, and where each group starts among them."""

    buckets: Buckets
    offsets: Ints


@dataclass
class Ordered:
    """Groups, none of them empty, whose entries are in key order.

    An entry is a row, or stands for `sizes` rows whose mean is its value plus `shifts`.
    """

    values: Values
    groups: Ints
    lower: Ints | None = None  # The entries' least and greatest keys.
    upper: Ints | None = None
    first_row: int = 0  # Without keys, the entries are known by row numbers from this one.
    tied: Flags = field(default_factory=NO_FLAGS.copy)  # With the entry before; empty if none is.
    sizes: Ints | None = None
    shifts: Floats = field(default_factory=NO_FLOATS.copy)
    deviations: Floats = field(default_factory=NO_FLOATS.copy)

    def __len__(self) -> int:
        """The number of entries."""
        return len(self.values.codes)

    def reversed(self) -> "Ordered":
        """The entries and groups backwards, for a search: falling levels then rise."""
        codes, weights, ruler = self.values
        return Ordered(
            Values(codes[::-1].copy(), weights[::-1].copy(), ruler),
            len(self) - self.groups[::-1],
            tied=np.roll(self.tied[::-1], 1),
            sizes=None if self.sizes is None else self.sizes[::-1].copy(),
            shifts=self.shifts[::-1].copy(),
        )

    def key_starts(self) -> Ints:
        """The first entry of each distinct key, and the end."""
        if not len(self.tied):
            return np.arange(len(self) + 1)
        return np.append(np.flatnonzero(~self.tied), len(self))

    def frequencies(self) -> "Ordered":
        """An entry for each distinct key, whose value is how often it occurs."""
        starts, weights = self.key_starts(), self.values.weights
        sizes = sizes_of(self.rows_before(starts))
        often = np.add.reduceat(weights, starts[:-1]) if len(weights) else sizes * 1.0
        keys = None if self.lower is None else self.lower[starts[:-1]]
        values = Values(often.view(np.int64), NO_FLOATS, Scalars(True))
        return Ordered(values, starts.searchsorted(self.groups), keys, keys, sizes=sizes)

    def rows_before(self, entries: Ints) -> Ints:
        """How many rows stand before each of these entries."""
        return entries if self.sizes is None else offsets_of(self.sizes)[entries]

    def group_rows(self) -> Ints:
        """How many rows each group has."""
        return sizes_of(self.rows_before(self.groups))

    @property
    def is_large(self) -> bool:
        """Whether this is one large group."""
        return len(self.groups) == 2 and len(self) > SMALL_GROUP

    def is_large_and_sorted(self, sign: int) -> bool:
        """Whether it also has distinct keys, and values that never fall or, for -1, never rise."""
        if not self.is_large or len(self.tied) or len(self.shifts):
            return False
        codes, breaks = self.values.codes, np.less if sign > 0 else np.greater
        values = codes.view(np.float64) if self.values.ruler.is_float else codes
        # Noise shows in the first rows, which saves a pass.
        return not any(breaks(part[1:], part[:-1]).any() for part in (values[:1000], values))

    def cut(self, cuts: Ints, norm: str) -> Partition:
        """The buckets that start at `cuts`, which end with the number of entries."""
        values, levels = self.values, empty_levels(len(cuts) - 1)
        if norm == "l1":
            values = in_key_order(values, values.codes, values.ruler.is_float, cuts).values
        measure, is_sorted = _MEASURES[norm], values.codes is self.lower
        arguments = (values, self.shifts, self.deviations, is_sorted) if norm == "l2" else (values,)

        def measure_span(span: tuple[int, int]) -> None:
            part = Levels._make(column[slice(*span)] for column in levels)
            measure(*arguments, cuts[span[0] : span[1] + 1], part)

        if len(values.codes) < _THREADED_ROWS:
            measure(*arguments, cuts, levels)
        else:
            spans = pairwise(without_repeats(cuts.searchsorted(stripes(len(self)))))
            in_parallel(measure_span, list(spans))
        first, last = cuts[:-1], cuts[1:] - 1
        lower = first + self.first_row if self.lower is None else self.lower[first]
        upper = last + self.first_row if self.upper is None else self.upper[last]
        rows = sizes_of(self.rows_before(cuts))
        return Partition(Buckets(lower, upper, rows, *levels), cuts.searchsorted(self.groups))


def stripes(size: int) -> Ints:
    """Cuts that share out that many rows among threads. They depend on the size alone."""
    if size < _THREADED_ROWS:
        return np.array([0, size])
    count = min(2 * (1 + size // (2 * _STRIPE_ROWS)), _MOST_STRIPES)
    return np.arange(count + 1) * size // count


def ruler_of(column: Column) -> Ruler:
    """What measures a column's codes."""
    return Scalars(column.is_float) if (limbs := column.limbs) is None else Wide(limbs)


def in_key_order(values: Values, keys: Ints, is_float: bool, groups: Ints) -> Ordered:
    """Sorts each group by `keys`, which may be the values' own codes."""
    comparable = _numbers(keys, is_float)
    is_alone = len(groups) == 2
    is_plain = keys is values.codes and not len(values.weights)
    if is_plain and (is_alone or _are_alike(groups)):
        keys = (values := in_order(values) if is_alone else _each_in_order(values, groups)).codes
        comparable = _numbers(keys, is_float)
    elif _falls(comparable, groups):
        unsorted, keys, order = keys, np.empty_like(keys), np.empty_like(keys)
        sort_groups(unsorted, is_float, groups, keys, order)
        comparable = _numbers(keys, is_float)
        codes = keys if unsorted is values.codes else values.codes[order]
        weights = values.weights[order] if len(values.weights) else values.weights
        values = values._replace(codes=codes, weights=weights)
    tied = np.zeros(len(keys), np.bool_)
    np.equal(comparable[1:], comparable[:-1], tied[1:])
    if not is_alone:
        tied[groups[:-1]] = False
    return Ordered(values, groups, keys, keys, tied=tied if np.count_nonzero(tied) else NO_FLAGS)


def in_order(values: Values) -> Values:
    """One group's unweighted rows, sorted by their own values."""
    codes, weights, ruler = values
    numbers = _numbers(codes, ruler.is_float)
    if len(codes) > SMALL_GROUP and not (numbers[1:] < numbers[:-1]).any():
        return values
    # NumPy's sort runs in vector lanes, and needs no compiling. Adding 0 makes -0.0 into 0.0.
    numbers = numbers + 0.0 if ruler.is_float else numbers.copy()
    numbers.sort()
    return Values(numbers.view(np.int64), weights, ruler)


def _are_alike(groups: Ints) -> bool:
    """Whether the groups would fill at least half of a matrix."""
    return bool(sizes_of(groups).max(initial=0) * (len(groups) - 1) <= 2 * groups[-1])


def _each_in_order(values: Values, groups: Ints) -> Values:
    """As `in_order` for many groups, which NumPy sorts as the padded rows of a matrix."""
    numbers, sizes = _numbers(values.codes, values.ruler.is_float), sizes_of(groups)
    width = sizes.max(initial=0)
    if len(numbers) == width * len(sizes):  # Nothing to pad.
        matrix = numbers.reshape(len(sizes), width) + 0
        matrix.sort()
        return values._replace(codes=matrix.ravel().view(np.int64))
    is_row = np.arange(width, dtype=np.int32) < sizes.astype(np.int32)[:, None]
    matrix = np.full(is_row.shape, np.inf if values.ruler.is_float else MAGNITUDE)
    matrix[is_row] = numbers
    matrix += 0
    matrix.sort()
    return values._replace(codes=matrix[is_row].view(np.int64))


def _numbers(codes: Ints, is_float: bool) -> NDArray[Any]:
    return codes.view(np.float64) if is_float else codes


def _falls(keys: NDArray[Any], groups: Ints) -> bool:
    """Whether some group is out of order."""
    falls = keys[1:] < keys[:-1]
    falls[groups[1:-1] - 1] = False
    return bool(np.count_nonzero(falls))
