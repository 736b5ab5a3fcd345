"""The dynamic programme over sorted points: one search for each bucket."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from voptimal._arrays import Floats, Ints, offsets_of
from voptimal._kernels.costs import Cost, Table
from voptimal._kernels.jit import helper, kernel
from voptimal._kernels.searches import Layer, divide, fisher, smawk

SEARCHES = AUTO, SMAWK, DIVIDE, FISHER = range(4)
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


def windowed_sweep(low: Ints, high: Ints, reach: Ints) -> Sweep:
    """A sweep that keeps the errors of every cut."""
    base = offsets_of(high - low + 1)
    widest = int((high - low).max()) + 1
    best, best_start = np.empty(base[-1]), np.empty(base[-1], np.int32)
    columns = np.empty(3 * widest + 128, np.int64)
    return Sweep(low, high, reach, best, base, best_start, base, columns, np.empty(widest))


def rolling_sweep(points: int, buckets: int) -> Sweep:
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
        np.empty(3 * width + 128, np.int64),
        np.empty(width),
    )


@helper
def _solve_layer(cost: Cost, sweep: Sweep, cut: int, search: int) -> float:
    """Fills in one cut, and returns its error at its last position."""
    starts = sweep.high[cut - 1] - sweep.low[cut - 1] + 1
    stops = sweep.high[cut] - sweep.low[cut] + 1
    if cut == 1:
        sweep.best[0] = 0.0
    before = sweep.best[sweep.best_base[cut - 1] :][:starts]
    best = sweep.best[sweep.best_base[cut] :][:stops]
    best_start = sweep.best_start[sweep.start_base[cut] :]
    layer = Layer(sweep.low[cut - 1], before, sweep.low[cut], best, best_start, sweep.reach)
    if search == FISHER or starts == 1:
        fisher(cost, layer)
    elif search == DIVIDE or (search == AUTO and stops < _SMAWK_ROWS):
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
        _solve_layer(cost, sweep, cut, AUTO)
    path[buckets] = sweep.high[buckets]
    _trace(sweep, buckets, path)


class Points(NamedTuple):
    """Groups of sorted, distinct points."""

    weight: Floats
    gap: Floats  # The distance to the next point; 0 after a group's last.
    groups: Ints


class Starts(NamedTuple):
    """Where buckets start, for several numbers of buckets."""

    buckets: Ints  # Rising.
    starts: Ints  # [which, slot]
    slots: Ints  # [which, group]: the group's first slot.


@kernel
def sweep_groups(
    cost: Table, points: Points, members: Ints, sweep: Sweep, search: int, found: Starts
) -> None:
    """Cuts the groups in `members`, each in one sweep for all the numbers of buckets."""
    for group in members:
        first, last = points.groups[group], points.groups[group + 1]
        size = last - first
        layers = min(found.buckets[-1], size)
        cost.load_points(points.weight[first:last], points.gap[first:last])
        for position in range(size + 1):
            sweep.reach[position] = position - 1
        sweep.low[0] = sweep.high[0] = 0
        for cut in range(1, layers + 1):
            sweep.low[cut] = size if cut == layers else cut
            sweep.high[cut] = size if len(found.buckets) > 1 else size - (layers - cut)
            _solve_layer(cost, sweep, cut, search)
        for which in range(len(found.buckets)):
            buckets = min(found.buckets[which], layers)
            path = found.starts[which, found.slots[which, group] :]
            _trace(sweep, buckets, path)
            for bucket in range(buckets):
                path[bucket] += first
