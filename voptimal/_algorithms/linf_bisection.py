"""linf fits, by bisection on the error: about fifty passes of O(n), whatever the buckets.

At a given error each row allows an interval of levels, and a bucket is possible when its rows'
intervals meet. With rising levels it must also clear every earlier row's lower end. In the cut
with the fewest buckets no two neighbours' intervals meet, so their midranges rise too. The test
at one error is that of Díaz-Báñez and Mesa, "Fitting rectilinear polygonal curves to a set of
points in the plane", European Journal of Operational Research 130, 2001.
"""

from typing import NamedTuple

import numpy as np

from voptimal._algorithms.task import Task
from voptimal._arrays import Flags, Floats, Ints, sizes_of
from voptimal._columns.rulers import Values, distance, weight_of
from voptimal._jit.bits import as_bits, as_float
from voptimal._jit.policy import at, helper, inline, kernel
from voptimal._points.groups import Groups, Starts, cuts_of, empty_starts
from voptimal._points.threads import check_halt, halt_flag

_PRECISION = 1 << 12  # In points of the last place: about 1e-12 of the error.
_GREATEST_ERROR = 2.0**600  # Past any scaled distance times any weight.


class Intervals(NamedTuple):
    """The rows, their points, and work arrays."""

    values: Values
    starts: Ints  # [point]: its first row.
    rising: bool
    slack: Floats  # [row]: 1 / weight; empty if all are 1.
    queues: Ints  # [3, row]
    fewest: Ints  # [stop]
    best_start: Ints  # [stop]


def bisected(task: Task) -> list[Ints]:
    """The cuts with the least greatest error, for each count."""
    values, starts, groups = task.ordered.values, task.key_starts, task.key_groups
    found, rows = empty_starts(groups, task.counts), int(sizes_of(task.ordered.groups).max())
    queues, tables = np.empty((3, rows + 1), np.int64), np.empty((2, len(starts)), np.int64)
    intervals = Intervals(values, starts, task.is_monotone, 1 / values.weights, queues, *tables)
    cut_by_tolerance(intervals, groups, halt_flag(), found)
    check_halt()
    return cuts_of(found, starts)


@inline
def _exceeds(rows: Intervals, scale: float, one: int, by: float, other: int, less: float) -> bool:
    """Whether one row's value, plus `by` times its slack, is above another's plus `less` times."""
    codes, _, ruler = rows.values
    apart = distance(ruler, codes[at(other)], codes[at(one)], scale)
    return apart > less * weight_of(rows.slack, other) - by * weight_of(rows.slack, one)


@helper
def _greedy(rows: Intervals, groups: Groups, group: int, error: float, most: int) -> bool:
    """Whether `most` buckets can keep within `error`. Makes each as long as it can be."""
    first, last, scale = groups.offsets[group], groups.offsets[group + 1], groups.scales[group]
    point, start, count = first, first, 1
    floor = ceiling = rows.starts[first]
    while point < last:
        for row in range(rows.starts[at(point)], rows.starts[at(point + 1)]):
            if _exceeds(rows, scale, row, -error, floor, -error):
                floor = row
            if _exceeds(rows, scale, ceiling, error, row, error):
                ceiling = row
        if not _exceeds(rows, scale, floor, -error, ceiling, error):
            point += 1
            continue
        if point == start or count == most:
            return False
        rows.best_start[point], start, count = start, point, count + 1
        ceiling = rows.starts[point]
        floor = floor if rows.rising else ceiling
    rows.best_start[last] = start
    return True


@helper
def _reachable(rows: Intervals, groups: Groups, group: int, error: float, most: int) -> bool:
    """The same under a size rule, where a bucket that is too long can starve the next."""
    first, last, scale = groups.offsets[group], groups.offsets[group + 1], groups.scales[group]
    # Three sliding windows: the highest lower end, the lowest upper end, the fewest buckets.
    floors, ceilings, options = rows.queues[0], rows.queues[1], rows.queues[2]
    floor = floor_end = ceiling = ceiling_end = option = option_end = 0
    earliest, offered = 0, first
    rows.fewest[first] = 0
    for stop in range(first + 1, last + 1):
        for row in range(rows.starts[stop - 1], rows.starts[stop]):
            while floor_end > floor and _exceeds(
                rows, scale, row, -error, floors[floor_end - 1], -error
            ):
                floor_end -= 1
            while ceiling_end > ceiling and _exceeds(
                rows, scale, ceilings[ceiling_end - 1], error, row, error
            ):
                ceiling_end -= 1
            floors[floor_end], ceilings[ceiling_end] = row, row
            floor_end, ceiling_end = floor_end + 1, ceiling_end + 1
            while _exceeds(rows, scale, floors[floor], -error, ceilings[ceiling], error):
                if floors[floor] > ceilings[ceiling]:
                    earliest, ceiling = max(earliest, ceilings[ceiling] + 1), ceiling + 1
                elif rows.rising:
                    return False
                else:
                    earliest, floor = max(earliest, floors[floor] + 1), floor + 1
        while offered <= groups.reach[stop]:
            while (
                option_end > option and rows.fewest[options[option_end - 1]] >= rows.fewest[offered]
            ):
                option_end -= 1
            options[option_end], option_end, offered = offered, option_end + 1, offered + 1
        while option < option_end and rows.starts[options[option]] < earliest:
            option += 1
        rows.fewest[stop] = most + 1
        if option < option_end:
            rows.fewest[stop], rows.best_start[stop] = (
                rows.fewest[options[option]] + 1,
                options[option],
            )
    return bool(rows.fewest[last] <= most)


@helper
def _is_possible(rows: Intervals, groups: Groups, group: int, error: float, most: int) -> bool:
    if len(groups.reach):
        return _reachable(rows, groups, group, error, most)
    return _greedy(rows, groups, group, error, most)


@kernel
def cut_by_tolerance(rows: Intervals, groups: Groups, halt: Flags, found: Starts) -> None:
    """Cuts every group, bisecting on the bits of the error, which rise as the error does."""
    for group in range(len(groups.offsets) - 1):
        enough = as_bits(_GREATEST_ERROR)
        for which in range(len(found.buckets)):
            most, too_little = found.buckets[which], 0
            if _is_possible(rows, groups, group, 0.0, most):
                enough = 0
            while enough - too_little > _PRECISION and not halt[0]:
                middle = too_little + (enough - too_little) // 2
                if _is_possible(rows, groups, group, as_float(middle), most):
                    enough = middle
                else:
                    too_little = middle
            _is_possible(rows, groups, group, as_float(enough), most)
            position, slot = groups.offsets[group + 1], found.slots[which, group + 1]
            while position > groups.offsets[group]:
                slot, position = slot - 1, rows.best_start[position]
                found.starts[which, slot] = position
