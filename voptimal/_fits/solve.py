"""Shares a batch of groups out among threads, and gathers their results."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from voptimal._arrays import Floats, Ints, offsets_of, sizes_of, without_repeats
from voptimal._columns.rows import Rows
from voptimal._columns.table import Buckets
from voptimal._fits import choosing, limits
from voptimal._fits.counting import best_partition, compared_rows, every_partition
from voptimal._fits.options import Options
from voptimal._fits.problem import Problem
from voptimal._points.levels import empty_levels
from voptimal._points.ordered import SMALL_GROUP, Partition, ruler_of
from voptimal._points.threads import in_parallel, interruptibly

Result = TypeVar("Result")

_PART_ROWS = 1 << 16  # Small groups go in parts that stay in the cache.
# A histogram up to this size is sorted or binned too soon to need a thread for Ctrl-C.
_BRIEF_ROWS, _BRIEF_BUCKETS = 1 << 21, 64


def solve(options: Options, rows: Rows) -> Partition:
    """The best buckets of every group."""
    partitions = _each_part(best_partition, options, rows)
    if len(partitions) == 1 and len(partitions[0].offsets) == len(rows.offsets):
        return partitions[0]
    none = np.empty(0, np.int64)
    sizes = np.concatenate([none, *(sizes_of(partition.offsets) for partition in partitions)])
    parts = [Buckets(none, none, none, *empty_levels(0)), *(each.buckets for each in partitions)]
    room = np.empty((len(Buckets._fields), sizes.sum()))  # One large array takes fewer page faults.
    columns = (
        np.concatenate(pieces, out=row.view(pieces[0].dtype))
        for row, pieces in zip(room, zip(*parts, strict=True), strict=True)
    )
    return Partition(Buckets(*columns), _spread_over(rows, sizes))


def curves(options: Options, rows: Rows) -> tuple[list[NDArray[Any]], Ints]:
    """For each group and number of buckets, the error, its power of two, the share explained."""
    limits.check_curve(0, options.buckets or 1)
    parts = [(np.empty(0), np.empty(0, np.int64), np.empty(0), np.empty(0, np.int64))]
    parts += _each_part(_curve, options, rows)
    *columns, sizes = (np.concatenate(column) for column in zip(*parts, strict=True))
    return columns, _spread_over(rows, sizes)


def _curve(problem: Problem) -> tuple[Floats, Ints, Floats, Ints]:
    options = problem.options
    partitions = every_partition(problem, min(options.buckets or problem.longest, problem.longest))
    sizes = sizes_of(partitions[-1].offsets)
    if options.buckets:
        sizes[:] = options.buckets
    group = np.repeat(np.arange(len(sizes)), sizes)
    partition = np.minimum(np.arange(len(group)) - offsets_of(sizes)[group], len(partitions) - 1)
    errors, units = choosing.totals(partitions, options.norm)
    shares = choosing.explained_shares(partitions, options.norm)
    return errors[partition, group], units[partition, group], shares[partition, group], sizes


def _each_part(work: Callable[[Problem], Result], options: Options, rows: Rows) -> list[Result]:
    """Runs of small groups make a part, and so does each large group."""
    ruler = ruler_of(rows.values)
    is_few = (options.buckets or np.inf) <= _BRIEF_BUCKETS and not options.criterion
    most = _BRIEF_ROWS if is_few and options.fit == "histogram" else _PART_ROWS
    if len(rows.offsets) == 2 and 0 < len(rows.values) <= most:
        return [work(Problem(options, rows, ruler, rows.offsets))]  # Its route hears Ctrl-C.
    groups = without_repeats(rows.offsets)
    large = sizes_of(groups) > min(SMALL_GROUP, compared_rows(options))
    begins = np.ones(len(groups), np.bool_)
    begins[1:-1] = large[1:] | large[:-1] | (sizes_of(groups[:-1] // _PART_ROWS) > 0)
    parts = [groups[first : last + 1] for first, last in pairwise(np.flatnonzero(begins))]
    # Sorting and sharing out take time too. A lone small part leaves Ctrl-C to its route.
    return interruptibly(
        lambda: in_parallel(lambda part: work(Problem(options, rows, ruler, part)), parts),
        may_be_long=len(parts) > 1 or groups[-1] > _PART_ROWS,
    )


def _spread_over(rows: Rows, sizes: Ints) -> Ints:
    """The offsets of all groups' results, from the `sizes` of those of the groups with rows."""
    return offsets_of(sizes)[offsets_of(sizes_of(rows.offsets) > 0)]
