"""The blocks of the next round: open ones, which may hold a cut, are split, and the rest closed.

    before   | closed | closed |    open     | open | closed |
    after    |        o        |  |   |   |  | open |   o    |
                    close           split      keep   close

No cut parts a run of closed blocks, so it shrinks to its mean. That takes the same amount off the
error of every partition that is left. Positions are as drawn in `bounds`.
"""

import math
from typing import NamedTuple

import numpy as np

from voptimal._algorithms.block_pruning.bounds import HIGH, LOW, Spread, set_block
from voptimal._arrays import Flags, Floats, Ints
from voptimal._jit.policy import allocating, at, helper, inline

# What `_regroup` is to do with a block. Any greater number is a count of parts to split it into.
CLOSE_AND_JOIN, CLOSE, KEEP = -1, 0, 1
# These set only the speed: the answer does not depend on how the blocks are chosen.
_GROWTH = 2
_WHOLE = 4


class Blocking(NamedTuple):
    """Blocks of adjacent points."""

    masses: Spread
    starts: Ints  # [block]: its first point; and the end.
    marked: Flags  # [position]: whether a cut may lie there.


@allocating
def regrouped(points: Spread, before: Blocking, least: int, windows: Ints) -> Blocking:
    """The next blocks, with the `windows` moved to them; no blocks if no open one can be split."""
    size = len(before.starts) - 1
    parts, moved = np.empty(size, np.int64), np.empty(size + 1, np.int64)
    room = _plan(before, least, np.empty(size), parts)
    weight, gap, starts = np.empty(2 * room), np.empty(2 * room), np.empty(room + 1, np.int64)
    after = Blocking(Spread(weight, gap, 2), starts, np.empty(2 * room + 1, np.bool_))
    count = _regroup(points, before, parts, after, moved, windows) if room else 0
    masses = Spread(weight[: 2 * count], gap[: 2 * count], 2)
    return Blocking(masses, starts[: count + 1], after.marked[: 2 * count + 1])


@helper
def _plan(blocks: Blocking, least: int, looseness: Floats, parts: Ints) -> int:
    """Shares `_GROWTH` times as many parts, and at `least` so many, among the open blocks.

    They are split into points if that makes at most `_WHOLE` times more. Returns the room that
    `_regroup` needs, or 0 if no open block can be split.
    """
    (weight, gap, _), starts, marked = blocks
    total, divisible, points, room = 0.0, 0, 0, 0
    for block in range(len(parts)):
        size, first = starts[block + 1] - starts[block], 2 * block
        stands_apart = marked[first] or marked[first - 1]
        parts[block] = KEEP if marked[first + 1] else CLOSE if stands_apart else CLOSE_AND_JOIN
        if parts[block] == KEEP and size > 1:
            # A block loosens the bounds by about its weight times its width squared.
            lighter = min(weight[first], weight[first + 1])
            looseness[block] = (math.sqrt(lighter) * gap[first]) ** (2 / 3) + 1e-300
            total, divisible, points = total + looseness[block], divisible + 1, points + size
    wanted = max(_GROWTH * divisible, least)
    for block in range(len(parts)):
        size = starts[block + 1] - starts[block]
        if parts[block] == KEEP and size > 1:
            share = math.ceil(looseness[block] / total * wanted)
            parts[block] = size if points <= _WHOLE * wanted else max(KEEP, min(share, size))
        room += min(size, 3 * parts[block] + 3)  # A part ends at its length or at its width.
    return room if divisible else 0


@helper
def _regroup(
    points: Spread, before: Blocking, parts: Ints, after: Blocking, moved: Ints, windows: Ints
) -> int:
    """Closes, keeps or splits each block as `parts` says. Returns how many blocks that makes.

    Moves the `windows` to the new positions, and marks all but those inside a single value.
    """
    count = 0
    for block in range(len(parts)):
        moved[block] = count  # The first new block of each old one.
        if parts[block] == CLOSE:
            count = _close(before, block, parts, after, count)
        elif parts[block] == KEEP:
            count = _keep(before, block, after, count)
        elif parts[block] > KEEP:
            count = _split(points, before, block, parts[block], after, count)
    moved[len(parts)], after.starts[count] = count, before.starts[len(parts)]
    for position in range(2 * count + 1):
        after.marked[position] = position % 2 == 0 or after.masses.gap[position - 1] > 0
    for cut in range(windows.shape[1]):  # From inside a block to inside its first or last part.
        low, high = windows[LOW, cut], windows[HIGH, cut]
        windows[LOW, cut] = 2 * moved[low // 2] + low % 2
        windows[HIGH, cut] = 2 * moved[(high + 1) // 2] - high % 2
    return count


@inline
def _close(before: Blocking, block: int, parts: Ints, after: Blocking, count: int) -> int:
    """Appends one block of no width, at the mean of `block` and those that join it."""
    old, new, stop = before.masses, after.masses, block + 1
    while stop < len(parts) and parts[stop] == CLOSE_AND_JOIN:
        stop += 1
    _, weight, _, above, below = _gather(old, 2 * block, 2 * stop, 1e308)
    if count:
        new.gap[2 * count - 1] += above / weight
    set_block(new, count, weight, 0.0, 0.0)
    new.gap[2 * count], new.gap[2 * count + 1] = 0.0, old.gap[2 * stop - 1] + below / weight
    after.starts[count] = before.starts[block]
    return count + 1


@inline
def _keep(before: Blocking, block: int, after: Blocking, count: int) -> int:
    """Appends `block` as it is."""
    for end in range(2):
        after.masses.weight[2 * count + end] = before.masses.weight[2 * block + end]
        after.masses.gap[2 * count + end] = before.masses.gap[2 * block + end]
    after.starts[count] = before.starts[block]
    return count + 1


@inline
def _split(
    points: Spread, before: Blocking, block: int, parts: int, after: Blocking, count: int
) -> int:
    """Appends blocks that each have at most 1 / `parts` of this one's points, and of its width."""
    old, new, stride = before.masses, after.masses, points.stride
    first, last = before.starts[block], before.starts[block + 1]
    longest, widest = (last - first + parts - 1) // parts * stride, old.gap[2 * block] / parts
    mass, stop = first * stride, last * stride
    while mass < stop:
        after.starts[count] = mass // stride
        mass, weight, width, above, below = _gather(points, mass, min(mass + longest, stop), widest)
        set_block(new, count, weight, above, below)
        new.gap[2 * count], new.gap[2 * count + 1] = width, points.gap[mass - 1]
        count += 1
    new.gap[2 * count - 1] = old.gap[2 * block + 1]
    return count


@helper
def _gather(
    masses: Spread, start: int, stop: int, widest: float
) -> tuple[int, float, float, float, float]:
    """Sums masses from `start`, a stride at a time, while they fit in `widest` and precede `stop`.

    Returns where it stopped, the weight, the width, and the moments about the two ends.
    """
    weight = width = above = below = 0.0
    mass = start
    while mass < stop:
        if mass > start:
            gap = masses.gap[at(mass - 1)]
            inner = masses.gap[at(mass)] if masses.stride == 2 else 0.0
            if width + gap + inner > widest:
                break
            width, below = width + gap, below + weight * gap
        weight += masses.weight[at(mass)]
        above += masses.weight[at(mass)] * width
        if masses.stride == 2:
            gap = masses.gap[at(mass)]
            width, below = width + gap, below + weight * gap
            weight += masses.weight[at(mass + 1)]
            above += masses.weight[at(mass + 1)] * width
        mass += masses.stride
    return mass, weight, width, above, below
