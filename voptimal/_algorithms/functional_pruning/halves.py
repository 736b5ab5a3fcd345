"""A priced sweep of free steps from both ends at once, for two threads."""

import numpy as np
from numpy.typing import NDArray

from voptimal._algorithms.functional_pruning.free_levels import Table
from voptimal._algorithms.functional_pruning.series import Records
from voptimal._algorithms.functional_pruning.sweeps import Steps, at_prices, sweep
from voptimal._algorithms.monge.layers import TIE
from voptimal._arrays import Ints
from voptimal._columns.rulers import Ruler
from voptimal._jit.policy import allocating_kernel, kernel
from voptimal._points.moments import KeyPoints, merged, read
from voptimal._points.threads import in_parallel

_THREADED_POINTS = 1 << 14


def priced_cuts(steps: Steps, price: float, pace: float = np.inf) -> Ints:
    """One group's optimum at a price."""
    size, rules = steps.longest, at_prices(price)
    if size < _THREADED_POINTS or len(steps.groups.reach) or steps.is_rising:
        return sweep(steps, [size], rules, pace).cuts[0]
    middle = size // 2

    def half(span: slice) -> tuple[Table, Records]:
        anchor, shift, weight, ruler = steps.points
        points = KeyPoints(anchor[span], shift[span], weight[span], ruler)
        groups = steps.groups._replace(offsets=np.array([0, len(points.anchor)]))
        part = Steps(points, groups, False, steps.most_steps / 2)
        table = sweep(part.mirrored() if span.start else part, [size], rules, pace).table
        assert isinstance(table, Table)
        return table, table.pieces[table.held[0], : table.held[1]]

    (left, ahead), (right, back) = in_parallel(half, [slice(middle), slice(middle, size)])
    # Each half has paid for the bucket that spans the middle, if there is one.
    apart = left.totals[1] + right.totals[1]
    ruler, scale = steps.points.ruler, steps.groups.scales[0]
    starts = _best_span(
        ruler, scale, ahead, back, max(apart + price, apart * TIE), middle, size - middle
    )
    before, after = _traced(left.best_start, starts[0]), _traced(right.best_start, starts[1])
    return np.union1d(before, size - after)


@kernel
def _best_span(
    ruler: Ruler, scale: float, ahead: Records, back: Records, least: float, left: int, right: int
) -> tuple[int, int]:
    """The starts of the two pieces that cost the least as one bucket, if that is up to `least`."""
    for one in ahead:
        for other in back:
            cost = merged(ruler, scale, read(one), read(other)).error
            if cost <= least:
                least, left, right = cost, one["start"], other["start"]
    return left, right


@allocating_kernel
def _traced(best_start: NDArray[np.int32], stop: int) -> Ints:
    cuts, count = np.empty(stop + 1, np.int64), 0
    while stop:
        cuts[count], stop, count = stop, best_start[stop], count + 1
    cuts[count] = 0
    return cuts[: count + 1]
