"""Bounds on the l2 optimum from blocks of points, and the positions that they rule out.

A block stands as two masses, at its least and greatest value, with its weight and mean. A cut then
has two positions for each block k: 2k is the boundary before it, and 2k + 1 is anywhere inside it.

    block            0           1           2
    masses        o-----o     o-----o     o-----o
    position   0     1     2     3     4     5     6

The best partition of the masses bounds the optimum from below. The same partition, with its cuts
moved to boundaries, bounds it from above.
"""

from typing import NamedTuple

from voptimal._algorithms.monge.sweeps import Sweep
from voptimal._arrays import Flags, Floats, Ints
from voptimal._columns.rulers import Scalars, distance, from_sort_key
from voptimal._jit.policy import at, helper, inline, kernel
from voptimal._points.l2_cost import Cost

# Below any real point's share of a weight, and any real weight. They keep masses above 0.
_LEAST_SHARE, _LEAST_MASS = 2.0**-680, 2.0**-500
LOW, HIGH = range(2)  # The rows of `windows`: each cut's first and last position.


class Spread(NamedTuple):
    """Masses in order along a line: one for each single value, or two for each block."""

    weight: Floats
    gap: Floats  # The distance to the next mass.
    stride: int  # 1 or 2.


@inline
def set_block(blocks: Spread, block: int, weight: float, above: float, below: float) -> None:
    """Shares a weight between two masses, whose mean is `above` the one and `below` the other."""
    low = high = 0.5
    if above + below > 0:
        low, high = below / (above + below), above / (above + below)
    blocks.weight[2 * block] = max(weight * max(low, _LEAST_SHARE), _LEAST_MASS)
    blocks.weight[2 * block + 1] = max(weight * max(high, _LEAST_SHARE), _LEAST_MASS)


@helper
def round_to_boundaries(cost: Cost, cuts: Ints) -> None:
    """Moves each cut that is inside a block to the better of its two boundaries."""
    for cut in range(1, len(cuts)):
        previous, position = cuts[cut - 1], max(cuts[cut], cuts[cut - 1])
        if position % 2:
            following = cuts[cut + 1]
            back = cost.range_error(previous, position - 1)
            back += cost.range_error(position - 1, following)
            ahead = cost.range_error(previous, position + 1)
            ahead += cost.range_error(position + 1, following)
            position += 1 if ahead < back else -1
        cuts[cut] = position


@helper
def error_of(cost: Cost, cuts: Ints) -> float:
    """The error of the buckets between the positions in `cuts`."""
    error = 0.0
    for cut in range(1, len(cuts)):
        error += cost.range_error(cuts[cut - 1], cuts[cut])
    return error


partition_error = kernel(error_of)


@inline
def with_margin(reachable: float, buckets: int) -> float:
    """Well above the searches' rounding, which must only ever keep a position."""
    return reachable * (1 + 1e-12 + 1e-13 * buckets)


@kernel
def find_survivors(
    forward: Sweep, backward: Sweep, reachable: float, possible: Flags, found: Flags, windows: Ints
) -> None:
    """Marks the `possible` positions whose lower bound is within `reachable`, for any cut.

    Each cut's window, `windows[:, cut]`, is widened to take in its own.
    """
    buckets = len(forward.low) - 1
    limit = with_margin(reachable, buckets)
    for cut in range(1, buckets):
        low, high = forward.low[cut], forward.high[cut]
        for position in range(low, high + 1):
            bound = forward.best[forward.best_base[cut] + position - low]
            bound += backward.best[backward.best_base[buckets - cut] + high - position]
            if bound <= limit and possible[position]:
                found[position] = True
                windows[LOW, cut] = min(windows[LOW, cut], position)
                windows[HIGH, cut] = max(windows[HIGH, cut], position)
    for cut in range(1, buckets):  # Cuts come in order.
        windows[LOW, cut] = max(windows[LOW, cut], windows[LOW, cut - 1])
        windows[HIGH, -1 - cut] = min(windows[HIGH, -1 - cut], windows[HIGH, -cut])


@kernel
def spread_blocks(
    low: Ints,
    high: Ints,
    anchor: Ints,
    weight: Floats,
    shift: Floats,
    is_float: bool,
    scale: float,
    masses: Spread,
) -> None:
    """Makes masses of blocks of sort keys, each of whose means is at `anchor` + `shift`."""
    ruler, stride, last = Scalars(is_float), masses.stride, len(low) - 1
    for block in range(len(low)):
        end = from_sort_key(high[block], is_float)
        following = from_sort_key(low[at(block + 1)], is_float) if block < last else end
        masses.gap[at(stride * (block + 1) - 1)] = distance(ruler, end, following, scale)
        if stride == 1:
            masses.weight[block] = weight[block]
            continue
        masses.gap[2 * block] = distance(ruler, from_sort_key(low[block], is_float), end, scale)
        above = max(anchor[block] - low[block] + shift[block], 0.0)
        below = max(high[block] - anchor[block] - shift[block], 0.0)
        set_block(masses, block, weight[block], above, below)
