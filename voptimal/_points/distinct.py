"""A histogram's points, one for each distinct value, and the buckets that cutting them gives.

These do in one kernel each what PAV, the scaling and `Ordered.cut` do for any fit. On a hundred
rows the steps between kernels take most of the time, and so they pass only plain arrays.
"""

from typing import NamedTuple

import numpy as np

from voptimal._arrays import Flags, Floats, Ints
from voptimal._columns.rulers import RANGE_BITS, Scalars, Values, exponent_of, weight_of
from voptimal._columns.table import Buckets
from voptimal._jit.bits import as_float
from voptimal._jit.policy import allocating_kernel, at, kernel
from voptimal._points.levels import Levels, measure_means
from voptimal._points.ordered import Partition
from voptimal._points.scaling import FINEST, GREATEST_EXPONENT


class Distinct(NamedTuple):
    """Sorted rows, and every group's points at the widest scale of that group."""

    rows: Values
    weight: Floats
    gap: Floats
    starts: Ints  # The first row of each point, and the end.
    offsets: Ints  # The first point of each group, and the end.
    most: int  # The most points that any group has.

    def partition(self, marks: Flags) -> Partition:
        """The l2 buckets that start at the marked points. The end is marked too."""
        (codes, weights, ruler), size = self.rows, np.count_nonzero(marks) - 1
        ints, floats = np.empty((5, size), np.int64), np.empty((3, size))
        offsets = self.offsets.copy()
        _measure(codes, weights, ruler.is_float, self.starts, marks, offsets, ints, floats)
        lower, upper, rows, anchor, exponent = ints[0], ints[1], ints[2], ints[3], ints[4]
        buckets = Buckets(lower, upper, rows, floats[0], anchor, floats[1], floats[2], exponent)
        return Partition(buckets, offsets)


def distinct_points(rows: Values, groups: Ints) -> Distinct | None:
    """The points of sorted rows that `Scalars` measure; None if a search might have to zoom in."""
    codes, weights, ruler = rows
    weight, gap = np.empty(len(codes)), np.empty(len(codes))
    starts, offsets = np.empty(len(codes) + 1, np.int64), groups.copy()
    size, most = _gather(codes, weights, ruler.is_float, offsets, weight, gap, starts)
    return Distinct(rows, weight[:size], gap[:size], starts, offsets, most) if most else None


@kernel
def _gather(
    codes: Ints,
    weights: Floats,
    is_float: bool,
    offsets: Ints,
    weight: Floats,
    gap: Floats,
    starts: Ints,
) -> tuple[int, int]:
    """Fills in the points, and turns the groups' `offsets` from rows into points.

    Returns how many points there are, and the most in a group: 0 if any gap is too fine.
    """
    ruler, size, most = Scalars(is_float), 0, 0
    for group in range(len(offsets) - 1):
        first, last = offsets[group], offsets[group + 1] - 1
        width = ruler.scaled_difference(codes[first], codes[last], 1.0)
        scale = as_float((1023 + min(RANGE_BITS - exponent_of(width), GREATEST_EXPONENT)) << 52)
        offsets[group], starts[size], total = size, first, 0.0
        for row in range(first, last + 1):
            code, following = codes[at(row)], codes[at(min(row + 1, last))]
            step = ruler.scaled_difference(code, following, scale)
            if (step < FINEST) & (code != following):
                return 0, 0
            # A point is written for every row, and kept for the last of its value: no branch.
            total += weight_of(weights, row)
            weight[at(size)], gap[at(size)], starts[at(size + 1)] = total, step, row + 1
            is_last = (step > 0) | (row == last)
            size, total = size + is_last, 0.0 if is_last else total
        most = max(most, size - offsets[group])
    offsets[-1] = size
    return size, most


@allocating_kernel
def _measure(
    codes: Ints,
    weights: Floats,
    is_float: bool,
    starts: Ints,
    marks: Flags,
    offsets: Ints,
    ints: Ints,
    floats: Floats,
) -> None:
    """Fills in the buckets' columns, and turns the groups' `offsets` from points into buckets."""
    cuts, count = np.empty(ints.shape[1] + 1, np.int64), 0
    for group in range(len(offsets) - 1):
        first, offsets[group] = offsets[group], count
        for point in range(first, offsets[group + 1]):
            cuts[at(count)] = starts[at(point)]
            count += marks[at(point)]
    cuts[count], offsets[-1] = len(codes), count
    for bucket in range(count):
        ints[0, bucket], ints[1, bucket] = codes[cuts[bucket]], codes[cuts[bucket + 1] - 1]
        ints[2, bucket] = cuts[bucket + 1] - cuts[bucket]
    levels, none = Levels(floats[0], ints[3], floats[1], floats[2], ints[4]), weights[:0]
    measure_means(Values(codes, weights, Scalars(is_float)), none, none, True, cuts, levels)
