"""A batch of groups in key order, and the buckets that cutting it gives."""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from voptimal._arrays import NO_FLAGS, NO_FLOATS, Flags, Floats, Ints
from voptimal._columns.codes import Column
from voptimal._columns.table import Buckets
from voptimal._fits.threads import in_parallel
from voptimal._kernels.levels import Levels, empty_levels, mean_levels
from voptimal._kernels.rulers import Ruler, Scalars, Values, Wide
from voptimal._kernels.sorting import sort_groups

_THREADED_ROWS = 1 << 18
_STRIPE_ROWS = 1 << 21
_MOST_STRIPES = 32


class Cut(NamedTuple):
    """Every group's buckets, and where each group starts among them."""

    buckets: Buckets
    offsets: Ints


@dataclass(frozen=True)
class Ordered:
    """Groups, none of them empty, whose entries are in key order.

    An entry is a row, or stands for `sizes` rows whose mean is its value plus `shifts`.
    """

    values: Values
    groups: Ints
    lower: Ints | None = None  # The entries' least and greatest keys; None for row numbers.
    upper: Ints | None = None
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

    def cut(self, edges: Ints) -> Cut:
        """The buckets that start at `edges`, which end with the number of entries."""
        levels = empty_levels(len(edges) - 1)

        def measure(span: tuple[int, int]) -> None:
            part = Levels(*(column[slice(*span)] for column in levels))  # type: ignore[arg-type]
            mean_levels(
                self.values, self.shifts, self.deviations, edges[span[0] : span[1] + 1], part
            )

        in_parallel(measure, list(pairwise(np.unique(edges.searchsorted(stripes(len(self)))))))
        first, last = edges[:-1], edges[1:] - 1
        lower = first if self.lower is None else self.lower[first]
        upper = last if self.upper is None else self.upper[last]
        rows = np.diff(edges) if self.sizes is None else np.add.reduceat(self.sizes, first)
        return Cut(Buckets(lower, upper, rows, *levels), edges.searchsorted(self.groups))


def stripes(size: int) -> Ints:
    """Edges that share out that many rows among threads. They depend on the size alone."""
    if size < _THREADED_ROWS:
        return np.array([0, size])
    count = min(2 * (1 + size // (2 * _STRIPE_ROWS)), _MOST_STRIPES)
    return np.arange(count + 1) * size // count


def ruler_of(column: Column) -> Ruler:
    """What measures a column's codes."""
    return Scalars(column.is_float) if (limbs := column.limbs) is None else Wide(limbs)


def in_key_order(values: Values, keys: Ints | None, is_float: bool, groups: Ints) -> Ordered:
    """Sorts each group by `keys`, which may be the values' own codes."""
    if keys is None:
        return Ordered(values, groups)
    comparable = keys.view(np.float64) if is_float else keys
    falls = comparable[1:] < comparable[:-1]
    falls[groups[1:-1] - 1] = False
    if falls.any():
        unsorted, keys, order = keys, np.empty_like(keys), np.empty_like(keys)
        sort_groups(unsorted, is_float, groups, keys, order)
        comparable = keys.view(np.float64) if is_float else keys
        codes = keys if unsorted is values.codes else values.codes[order]
        weights = values.weights[order] if len(values.weights) else values.weights
        values = values._replace(codes=codes, weights=weights)
    tied = np.zeros(len(keys), np.bool_)
    np.equal(comparable[1:], comparable[:-1], out=tied[1:])
    tied[groups[:-1]] = False
    return Ordered(values, groups, keys, keys, tied if tied.any() else NO_FLAGS)
