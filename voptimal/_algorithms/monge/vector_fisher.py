"""Fisher's method for tiny groups, in loops without branches.

Fisher (1958), "On grouping for maximum homogeneity", tries every bucket, in O(b m²). With
best[k, i] the least error of the points from i onwards in at most k buckets:

    best[k, m] = 0, and best[0, i] is infinite for i < m
    best[k, i] = the least, over stops j, of error(i, j) + best[k - 1, j]

Here eight values of i go at once: `_measure` gives their error(i, j) for every j, by Welford's
update, and `_relax` takes the least. `_best_stop` finds each j again on the way back.

On a hundred points a Monge search spends its time on mispredicted branches. Trying every bucket
is more arithmetic, but it runs in vector lanes, and so is several times quicker.

The recurrence starts at a group's sparser end, where few buckets soon cost too much to matter.
From either end a tie goes to the later cut, as it does in the other searches.
"""

from typing import NamedTuple

import numpy as np

from voptimal._algorithms.monge.layers import TIE
from voptimal._arrays import Flags, Floats, Ints
from voptimal._jit.lanes import LANES, any_less, broadcast, lesser, load, store
from voptimal._jit.policy import allocating, allocating_kernel, at, helper

DENSE_POINTS = 512
_PADDING = 2 * LANES  # Room past a group's end, for lanes and unrolled loops to read.
_UNROLLED = 4  # Stops that are tried between two looks at whether to end.
_CANCELLED = 1 + 2.0**-36  # Covers what subtracting sums of so few points can lose.
_EVENNESS = 0.1  # The part of the mean gap that `_rough_error` adds to each. It sets only speed.


class Room(NamedTuple):
    """One group's points, and the runs from eight of them. The nth run begins at step n."""

    weight: Floats
    gap: Floats  # From the point before.
    errors: Floats  # [step, lane]
    is_begun: Floats  # [step, lane]: 1 or 0.
    shares: Floats  # [step, lane]: the part of a run's points that came before this step.


@allocating_kernel
def mark_tiny_groups(
    weights: Floats, gaps: Floats, offsets: Ints, most: int, counts: Ints, marks: Flags
) -> None:
    """Cuts the groups of at most `most` points under l2, into each of the rising `counts`.

    `marks[which, point]` is set where a bucket starts, and at the end.
    """
    width, deepest = most + _PADDING, min(counts[-1], most)
    room, best = _room_for(width), np.empty(deepest * width)  # best[k, i] is at k * width + i.
    for group in range(len(offsets) - 1):
        first, last = offsets[group], offsets[group + 1]
        size = last - first
        if size > most:
            continue
        is_even, is_turned, span = _lay_out(weights[first:last], gaps[first:last], room)
        # No bucket, and no run of buckets, that costs more than a known partition can matter.
        limit = _rough_error(room, size, span, counts[0]) * 1.001 + 2.0**-900
        _fill_best(room, is_even, size, min(deepest, size), limit, best)
        for which in range(len(counts)):
            point, marks[which, first], marks[which, last] = 0, True, True
            for layer in range(min(counts[which], size) - 1, 0, -1):
                point = _best_stop(room, point, size - layer, best[layer * width :], is_turned)
                marks[which, last - point if is_turned else first + point] = True


@allocating
def _room_for(width: int) -> Room:
    is_begun, shares = np.empty(width * LANES), np.empty(width * LANES)
    for item in range(width * LANES):
        before = item // LANES - item % LANES
        is_begun[item], shares[item] = before >= 0, before / (before + 1) if before > 0 else 0.0
    return Room(np.empty(width), np.empty(width), np.empty(width * LANES), is_begun, shares)


@helper
def _lay_out(weights: Floats, gaps: Floats, room: Room) -> tuple[bool, bool, float]:
    """Copies points with the sparser half last, and pads them.

    Returns whether all weigh 1, whether they were turned round, and about their range.
    """
    size, is_even, below, above = len(weights), True, 0.0, 0.0
    for point in range(size // 2):
        below, above = below + gaps[point], above + gaps[at(size - 2 - point)]
    is_turned = below > above
    for point in range(size):
        source = at(size - 1 - point if is_turned else point)
        room.weight[point], room.gap[at(point + 1 - is_turned)] = weights[source], gaps[source]
        is_even &= weights[source] == 1
    room.gap[0] = 0.0
    for point in range(size, size + _PADDING):
        room.weight[at(point)], room.gap[at(point)] = 1.0, 0.0
    return is_even, is_turned, below + above


@helper
def _rough_error(room: Room, size: int, span: float, buckets: int) -> float:
    """At least the error of a partition in which each bucket spans its share of what is left."""
    weight, gap, stride = room.weight, room.gap, _EVENNESS * span / size
    point, error, left = size - 1, 0.0, span + stride * size
    while point >= 0:
        total, away, moment, squares = weight[at(point)], 0.0, 0.0, 0.0
        used, share = gap[at(point)] + stride, left / buckets if buckets > 1 else np.inf
        while point and used <= share:
            added, away = weight[at(point - 1)], away + gap[at(point)]
            total, moment = total + added, moment + added * away
            squares, point = squares + added * away * away, point - 1
            used += gap[at(point)] + stride
        error += squares * _CANCELLED - moment * (moment / total)
        point, left, buckets = point - 1, left - used, buckets - 1
    return error


@helper
def _fill_best(
    room: Room, is_even: bool, size: int, layers: int, limit: float, best: Floats
) -> None:
    """The recurrence, for fewer than `layers` buckets. Errors past `limit` may be overstated."""
    width, infinite = len(room.weight), broadcast(np.inf)
    for point in range(0, size, LANES):
        store(best, point, infinite)
    for layer in range(layers):
        for point in range(size, size + _PADDING, LANES):
            store(best, layer * width + point, broadcast(0.0))
    least = 1  # The fewest buckets that can still afford the points from here on.
    for point in range((size - 1) // LANES * LANES, -1, -LANES):
        steps = _measure(room, is_even, point, size - point, limit)
        for layer in range(1, least):
            store(best, layer * width + point, infinite)
        for layer in range(least, layers):
            _relax(room.errors, steps, best, (layer - 1) * width + point, width)
        while least < layers and best[least * width + point] >= limit:
            least += 1


@helper
def _measure(room: Room, is_even: bool, point: int, steps: int, limit: float) -> int:
    """Fills in the errors of the runs from eight points. Returns how many steps are of use.

    Dividing is the slowest part, and if every weight is 1 the quotients are ready.
    """
    total = error = far = broadcast(0.0)  # `far` is the distance from a run's mean to its end.
    for first in range(0, steps, _UNROLLED):
        for later in range(_UNROLLED):
            step = first + later
            apart = far + broadcast(room.gap[at(point + step)])
            if is_even:
                far = apart * load(room.shares, step * LANES)
                error = error + apart * far
            else:
                added = broadcast(room.weight[at(point + step)])
                far, total = apart * (total / (total + added)), total + added
                error = error + added * apart * far
                total = total * load(room.is_begun, step * LANES)
            store(room.errors, step * LANES, error)
        if not any_less(error, broadcast(limit)):
            return first + _UNROLLED
    return steps


@helper
def _relax(errors: Floats, steps: int, best: Floats, fewer: int, width: int) -> None:
    """Fills in eight points' best errors, from those with one bucket `fewer`.

    A run that has not begun offers the error of more points in fewer buckets, which is no lower.
    """
    least = broadcast(np.inf)
    for step in range(0, steps, _UNROLLED):
        error, rest = step * LANES, at(fewer + step + 1)
        one = load(errors, error) + broadcast(best[rest])
        two = load(errors, error + LANES) + broadcast(best[rest + at(1)])
        three = load(errors, error + 2 * LANES) + broadcast(best[rest + at(2)])
        four = load(errors, error + 3 * LANES) + broadcast(best[rest + at(3)])
        least = lesser(least, lesser(lesser(one, two), lesser(three, four)))
    store(best, fewer + width, least)


@helper
def _best_stop(room: Room, start: int, latest: int, rest: Floats, is_turned: bool) -> int:
    """Where the best bucket from `start` stops: the last of near ties, or the first if turned."""
    least, chosen, margin = rest[start + 1], start + 1, TIE if is_turned else 1 / TIE
    total, far, error = room.weight[start], 0.0, 0.0
    for point in range(start + 1, latest):
        added, apart = room.weight[at(point)], far + room.gap[at(point)]
        far = apart * (total / (total + added))
        error, total = error + added * apart * far, total + added
        if error > least * TIE:
            break
        option = error + rest[at(point + 1)]
        chosen = point + 1 if option * margin < least else chosen
        least = min(least, option)
    return chosen
