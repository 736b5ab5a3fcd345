"""The dynamic programme over sorted points: one search for each bucket."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from voptimal._algorithms.monge.divide_and_conquer import divide
from voptimal._algorithms.monge.fisher import fisher
from voptimal._algorithms.monge.layers import Layer
from voptimal._algorithms.monge.smawk import column_room, smawk
from voptimal._arrays import Flags, Floats, Ints, offsets_of
from voptimal._jit.policy import allocating_kernel, helper, kernel
from voptimal._points.groups import Groups, Points, Starts, fewest_buckets
from voptimal._points.l2_cost import Cost, Table

AUTO, SMAWK, DIVIDE, FISHER = range(4)
_SMAWK_ROWS = 1 << 12  # Below this, divide and conquer's simpler loop wins.


class Sweep(NamedTuple):
    """Cut c lies at a position from low[c] to high[c]. Cut 0 is the start, the last the end."""

    low: Ints
    high: Ints
    reach: Ints
    best: Floats  # The least error up to cut c at position p is at best_base[c] + p - low[c].
    best_base: Ints
    best_start: NDArray[np.int32]
    start_base: Ints
    columns: Ints  # Room for SMAWK.
    totals: Floats
    search: int
    halt: Flags


def windowed_sweep(low: Ints, high: Ints, reach: Ints, halt: Flags) -> Sweep:
    """A sweep that keeps the errors of every cut."""
    base, widest = offsets_of(high - low + 1), len(reach)
    best, best_start = np.empty(base[-1]), np.empty(base[-1], np.int32)
    columns = column_room(widest)
    return Sweep(
        low, high, reach, best, base, best_start, base, columns, np.empty(widest), AUTO, halt
    )


def rolling_sweep(points: int, buckets: int, search: int, halt: Flags) -> Sweep:
    """A sweep with room for any windows, that keeps the errors of the last two cuts."""
    width, cuts = points + 1, np.arange(buckets + 1)
    return Sweep(
        np.empty(buckets + 1, np.int64),
        np.empty(buckets + 1, np.int64),
        np.empty(width, np.int64),
        np.empty(2 * width),
        cuts % 2 * width,
        np.empty((buckets + 1) * width, np.int32),
        cuts * width,
        column_room(width),
        np.empty(width),
        search,
        halt,
    )


@helper
def _solve_layer(cost: Cost, sweep: Sweep, cut: int) -> float:
    """Fills in one cut, and returns its error at its last position."""
    starts = sweep.high[cut - 1] - sweep.low[cut - 1] + 1
    stops = sweep.high[cut] - sweep.low[cut] + 1
    if cut == 1:
        sweep.best[0] = 0.0
    before = sweep.best[sweep.best_base[cut - 1] :][:starts]
    best = sweep.best[sweep.best_base[cut] :][:stops]
    best_start = sweep.best_start[sweep.start_base[cut] :]
    layer = Layer(
        sweep.low[cut - 1], before, sweep.low[cut], best, best_start, sweep.reach, sweep.halt
    )
    if sweep.search == FISHER or starts == 1:
        fisher(cost, layer)
    elif sweep.search == DIVIDE or (sweep.search == AUTO and stops < _SMAWK_ROWS):
        divide(cost, layer)
    else:
        smawk(cost, layer, sweep.columns, sweep.totals)
    return best[stops - 1]


@helper
def _trace(sweep: Sweep, buckets: int, path: Ints) -> None:
    """Fills `path` with the start of each of that many buckets."""
    position = sweep.high[buckets]
    for cut in range(buckets, 0, -1):
        column = sweep.best_start[sweep.start_base[cut] + position - sweep.low[cut]]
        path[cut - 1] = position = sweep.low[cut - 1] + column


@kernel
def sweep_windows(cost: Cost, sweep: Sweep, path: Ints) -> None:
    """Fills in every cut's window, and `path` with the best position of each cut."""
    buckets = len(sweep.low) - 1
    for cut in range(1, buckets + 1):
        _solve_layer(cost, sweep, cut)
        if sweep.halt[0]:
            return
    path[buckets] = sweep.high[buckets]
    _trace(sweep, buckets, path)


@allocating_kernel
def sweep_groups(
    cost: Table, points: Points, groups: Groups, members: Ints, sweep: Sweep, found: Starts
) -> None:
    """Cuts the groups in `members`, each in one sweep for all the numbers of buckets."""
    totals, has_rule = np.empty(len(sweep.low)), len(groups.reach) > 0
    for group in members:
        first, last = groups.offsets[group], groups.offsets[group + 1]
        size = last - first
        most = min(len(sweep.low) - 1, size)
        cost.load_points(points.weight[first:last], points.gap[first:last])
        for stop in range(size + 1):
            sweep.reach[stop] = groups.reach[first + stop] - first if has_rule else stop - 1
        sweep.low[0] = sweep.high[0] = layers = low = 0
        while layers < most and sweep.reach[size] >= sweep.low[layers]:
            while sweep.reach[low] < sweep.low[layers]:
                low += 1
            layers += 1
            sweep.low[layers], sweep.high[layers] = size if layers == most else low, size
            totals[layers] = _solve_layer(cost, sweep, layers)
            if sweep.halt[0]:
                return
        for which in range(len(found.buckets)):
            buckets = fewest_buckets(totals, found.buckets[which], layers)
            path = found.starts[which, found.slots[which, group] :]
            _trace(sweep, buckets, path)
            for bucket in range(buckets):
                path[bucket] += first
