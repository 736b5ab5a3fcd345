"""The l2 optimum without visiting every point: bound, drop the blocks that hold no cut, split."""

import numpy as np

from voptimal._algorithms.block_pruning.bounds import (
    HIGH,
    LOW,
    Spread,
    error_of,
    round_to_boundaries,
    with_margin,
)
from voptimal._algorithms.block_pruning.regrouping import Blocking, regrouped
from voptimal._algorithms.block_pruning.sweeps import room_for, sweep_back, sweep_forward
from voptimal._arrays import Flags, Floats, Ints
from voptimal._jit.policy import allocating, allocating_kernel, helper
from voptimal._points.l2_cost import Table, squares
from voptimal._points.scaling import FAINTEST
from voptimal._points.threads import check_halt, halt_flag

# These set only the speed: the answer does not depend on how the blocks are chosen.
_FIRST_ROOM = 2048
_PARTS_EACH, _LEAST_PARTS = 3, 32  # For each bucket, and in all.
_BEST = 2  # The row after the windows': the positions of the best partition known.


class Pruning:
    """The search for one number of buckets.

    It keeps blocks of adjacent points, and for each cut a window of positions that is sure to hold
    it. A point is a single value, or a block that only its source can split.
    """

    def __init__(self, buckets: int) -> None:
        self._blocks = _NO_BLOCKS
        self._positions = np.empty((_BEST + 1, buckets + 1), np.int64)

    @property
    def cuts(self) -> Ints:
        """The first point of each bucket, and the end, in the best partition known.

        A cut comes twice where a bucket is left empty.
        """
        return self._blocks[2][self._positions[_BEST] >> 1]

    @property
    def first_points(self) -> Ints:
        """The first point of each block."""
        return self._blocks[2][:-1]

    @property
    def open_points(self) -> Ints:
        """The points that may hold a cut inside them. Once there are none, `cuts` is optimal."""
        return self.first_points[self._blocks[3][1::2]]

    def renumber(self, old: Ints, new: Ints) -> None:
        """Follows the points after some have been split, by their least keys before and after."""
        starts = self._blocks[2]
        starts[:-1], starts[-1] = new.searchsorted(old[starts[:-1]]), len(new)

    def narrow(self, points: Spread) -> None:
        """Prunes as far as `points` allow."""
        room, is_due = _FIRST_ROOM, False
        while True:
            self._blocks, is_due = _run_rounds(
                squares(room), room, *points, self._blocks, self._positions, is_due, halt_flag()
            )
            check_halt()
            if not is_due:
                return
            room = len(self._blocks[0]) * 3 // 2


# A `Blocking` as plain arrays, which are quicker to hand to and from a kernel.
Arrays = tuple[Floats, Floats, Ints, Flags]
_NO_BLOCKS: Arrays = (np.empty(0), np.empty(0), np.empty(0, np.int64), np.empty(0, np.bool_))


@allocating_kernel
def _run_rounds(
    cost: Table,
    room: int,
    weight: Floats,
    gap: Floats,
    stride: int,
    held: Arrays,
    positions: Ints,
    is_due: bool,
    halt: Flags,
) -> tuple[Arrays, bool]:
    """Runs rounds until no open block can be split, or the masses outgrow the `room` of the cost.

    Returns the blocks, and whether their round is still due.
    """
    points, buckets = Spread(weight, gap, stride), positions.shape[1] - 1
    blocks = Blocking(Spread(held[0], held[1], 2), held[2], held[3])
    if not len(blocks.starts):
        blocks = _one_block(points, positions)
    while not halt[0]:
        if not is_due:
            least = max(_PARTS_EACH * buckets, _LEAST_PARTS)
            following = regrouped(points, blocks, least, positions)
            if not len(following.masses.weight):
                break
            blocks = following
        is_due = len(blocks.masses.weight) > room
        if is_due:
            break
        _round(cost, blocks, positions, halt)
    return (blocks.masses.weight, blocks.masses.gap, blocks.starts, blocks.marked), is_due


@allocating
def _one_block(points: Spread, positions: Ints) -> Blocking:
    """A block that holds everything."""
    weight, gap = np.empty(2), np.empty(2)
    starts, marked = np.empty(2, np.int64), np.empty(3, np.bool_)
    weight[0] = weight[1] = 1.0
    gap[0] = gap[1] = 0.0
    for mass in range(len(points.gap)):
        gap[0] += points.gap[mass]
    starts[0], starts[1] = 0, len(points.gap) // points.stride
    last = positions.shape[1] - 1
    marked[0] = marked[2] = True
    marked[1] = last > 1 and gap[0] > 0
    for cut in range(last + 1):
        positions[LOW, cut] = 2 if cut == last else 0
        positions[HIGH, cut] = positions[_BEST, cut] = 2 if cut else 0
    return Blocking(Spread(weight, gap, 2), starts, marked)


@allocating
def _round(cost: Table, blocks: Blocking, positions: Ints, halt: Flags) -> None:
    """Finds the best partition of the blocks, and leaves marked where a better one may be cut."""
    (weight, gap, _), _, marked = blocks
    low, high, best = positions[LOW], positions[HIGH], positions[_BEST]
    possible, is_exact = np.empty(len(marked), np.bool_), True
    for position in range(len(marked)):
        possible[position], marked[position] = marked[position], False
        is_exact &= not (position % 2 and possible[position])
    if is_exact:
        weight, gap = _as_single_masses(weight, gap, low, high)
    cost.load_points(weight, gap)
    room = room_for(low, high, len(weight), halt)
    sweep_forward(cost, low, high, room, best)
    if halt[0]:
        return
    if is_exact:
        for cut in range(len(best)):
            best[cut] *= 2
        return
    round_to_boundaries(cost, best)
    reachable = error_of(cost, best)
    if reachable >= FAINTEST:  # Otherwise nothing is better, or the caller has to zoom in.
        limit = with_margin(reachable, len(best) - 1)
        sweep_back(cost, low, high, room, limit, possible, marked)
        _take_in(best, low, high, marked)


@allocating
def _as_single_masses(weight: Floats, gap: Floats, low: Ints, high: Ints) -> tuple[Floats, Floats]:
    """Blocks with no width as one mass each, whose best partition is the optimum."""
    size = len(weight) // 2
    both, between = np.empty(size), np.empty(size)
    for block in range(size):
        both[block], between[block] = weight[2 * block] + weight[2 * block + 1], gap[2 * block + 1]
    for cut in range(len(low)):
        low[cut], high[cut] = (low[cut] + 1) // 2, high[cut] // 2
    return both, between


@helper
def _take_in(best: Ints, low: Ints, high: Ints, marked: Flags) -> None:
    """Widens the windows to hold the best partition, and narrows them to keep the cuts in order."""
    for cut in range(len(best)):
        marked[best[cut]] = True
        low[cut], high[cut] = min(low[cut], best[cut]), max(high[cut], best[cut])
    for cut in range(1, len(best)):
        low[cut] = max(low[cut], low[cut - 1])
        high[-1 - cut] = min(high[-1 - cut], high[-cut])
