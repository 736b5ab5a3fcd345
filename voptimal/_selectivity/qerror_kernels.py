"""The buckets from which row counts are estimated best. docs/selectivity.md explains the cost.

The search is the dynamic programme of Fisher, "On Grouping for Maximum Homogeneity" (1958): for
m candidate cuts and k buckets, O(k m^2) time and O(m^2) memory.
"""

import math
from typing import NamedTuple

import numpy as np

from voptimal._arrays import Flags, Floats, Ints
from voptimal._jit.lanes import LANES, lesser, load, store
from voptimal._jit.policy import allocating_kernel, helper, kernel
from voptimal._selectivity.query_mix import (
    DISTINCT_EQUALITIES,
    NARROW_RANGES,
    TAILS,
    UNIFORM_RANGES,
)

# A block of values is known by sums over its rows. X is the distance from its first value, R the
# rank among its rows, and L the log of the value's frequency. D_ sums are over distinct values.
FIELDS = 15
_ROWS, _DISTINCT, _X, _XX, _R, _RR, _XR, _L, _LL, _D_L, _D_LL = range(11)
_WIDTH, _LEAD, _BELOW, _ABOVE = range(11, FIELDS)


class Chunk(NamedTuple):
    """Some of a column's distinct values."""

    rows: Floats
    log_rows: Floats
    gap: Floats  # To the next value, as a share of the column's range.


@kernel
def summarise(values: Chunk, common: Flags, cuts: Ints, blocks: Floats, passed: Floats) -> None:
    """Adds the values between each two cuts to their block's sums, but for the common ones.

    `passed` carries two things from chunk to chunk: the rows so far, and the distance from the
    last value that was not common.
    """
    seen, lead = passed[0], passed[1]
    for index in range(len(cuts) - 1):
        sums = blocks[index]
        rows, distinct, x = sums[_ROWS], sums[_DISTINCT], sums[_WIDTH]
        sum_x, xx, xr, sum_r, rr = sums[_X], sums[_XX], sums[_XR], sums[_R], sums[_RR]
        sum_l, ll, d_l, d_ll = sums[_L], sums[_LL], sums[_D_L], sums[_D_LL]
        for value in range(cuts[index], cuts[index + 1]):
            often, log = values.rows[value], values.log_rows[value]
            if not common[value]:
                if distinct:
                    x += lead
                else:
                    sums[_LEAD], sums[_BELOW] = lead, seen
                rank, lead = rows + often / 2, 0.0
                rows, distinct, sums[_ABOVE] = rows + often, distinct + 1, seen + often
                sum_x, xx, xr = sum_x + often * x, xx + often * x * x, xr + often * x * rank
                sum_r, rr = sum_r + often * rank, rr + often * rank * rank
                sum_l, ll = sum_l + often * log, ll + often * log * log
                d_l, d_ll = d_l + log, d_ll + log * log
            seen, lead = seen + often, lead + values.gap[value]
        sums[_ROWS], sums[_DISTINCT], sums[_WIDTH] = rows, distinct, x
        sums[_X], sums[_XX], sums[_XR], sums[_R], sums[_RR] = sum_x, xx, xr, sum_r, rr
        sums[_L], sums[_LL], sums[_D_L], sums[_D_LL] = sum_l, ll, d_l, d_ll
    passed[0], passed[1] = seen, lead


@helper
def _extend(bucket: Floats, added: Floats) -> None:
    rows = added[_ROWS]
    x, rank = bucket[_WIDTH] + added[_LEAD] if bucket[_DISTINCT] else 0.0, bucket[_ROWS]
    if not bucket[_DISTINCT]:
        bucket[_BELOW] = added[_BELOW]
    bucket[_XX] += x * (2 * added[_X] + x * rows)
    bucket[_RR] += rank * (2 * added[_R] + rank * rows)
    bucket[_XR] += x * (added[_R] + rank * rows) + rank * added[_X]
    bucket[_X] += x * rows
    bucket[_R] += rank * rows
    for field in range(_WIDTH):
        bucket[field] += added[field]
    bucket[_WIDTH], bucket[_ABOVE] = x + added[_WIDTH], added[_ABOVE]


@helper
def _cost(bucket: Floats, all_rows: float, all_distinct: int) -> float:
    rows, distinct, width = bucket[_ROWS], bucket[_DISTINCT], bucket[_WIDTH]
    if distinct < 2:
        return 0.0
    mean = rows / distinct
    log = math.log(mean)
    by_row = max(bucket[_LL] - log * (2 * bucket[_L] - log * rows), 0.0)
    by_value = max(bucket[_D_LL] - log * (2 * bucket[_D_L] - log * distinct), 0.0)
    slope = (rows - mean) / width
    squares = bucket[_RR] - slope * (2 * bucket[_XR] - slope * bucket[_XX])
    squares += mean * (slope * bucket[_X] - bucket[_R] + mean * rows / 4)
    rank_error = math.sqrt(max(squares, 0.0) / rows)
    tail = min(bucket[_BELOW], max(all_rows - bucket[_ABOVE], 0.0)) + rows / 2
    ranges = (1 + NARROW_RANGES * rows / all_rows) / all_rows
    ranges += (UNIFORM_RANGES * width + TAILS * rows / tail) / tail
    equalities = math.sqrt(rows * by_row) / all_rows
    equalities += DISTINCT_EQUALITIES * math.sqrt(distinct * by_value) / all_distinct
    return equalities + rank_error * ranges


@allocating_kernel
def cut_for_estimates(blocks: Floats, cuts: Ints, all_rows: float, partition: Ints) -> float:
    """Fills `partition` with the best of the `cuts` for each bucket to start at. Returns the cost.

    The cost is not Monge, so this is Fisher's method. A bucket may be empty.
    """
    size, buckets = len(cuts) - 1, len(partition)
    bucket, lanes = np.empty(FIELDS), np.empty(LANES)
    costs, best = np.empty((size + 1, size + 1 + LANES)), np.empty((buckets + 1, size + 1 + LANES))
    for layer in range(buckets + 1):
        for stop in range(size + 1 + LANES):
            best[layer, stop] = 0.0 if stop == size else np.inf
    for start in range(size - 1, -1, -1):
        row, cost = costs[start], 0.0
        for field in range(FIELDS):
            bucket[field] = 0.0
        for stop in range(start + 1, size + 1 + LANES):
            if stop <= size and blocks[stop - 1, _DISTINCT]:
                _extend(bucket, blocks[stop - 1])
                cost = _cost(bucket, all_rows, cuts[size])
            row[stop] = cost
        for layer in range(1, buckets + 1):
            rest = best[layer - 1]
            least = load(row, start + 1) + load(rest, start + 1)
            for stop in range(start + 1 + LANES, size + 1, LANES):
                least = lesser(least, load(row, stop) + load(rest, stop))
            store(lanes, 0, least)
            for lane in range(LANES):
                best[layer, start] = min(best[layer, start], lanes[lane])
    start = 0
    for layer in range(buckets, 0, -1):
        partition[buckets - layer], stop = cuts[start], size
        while stop > start + 1 and costs[start, stop] + best[layer - 1, stop] > best[layer, start]:
            stop -= 1
        start = stop
    return float(best[buckets, 0])
