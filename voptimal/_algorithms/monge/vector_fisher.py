"""Fisher's method for tiny groups, in loops without branches.

Fisher (1958), "On grouping for maximum homogeneity", tries every bucket, in O(b m²). With
best[k, i] the least error of the points from i onwards in k buckets:

    best[0, m] = 0, and best[0, i] is infinite for i < m
    best[k, i] = the least, over lengths n, of error(i, i + n) + best[k - 1, i + n]

Here eight values of i go at once: `_measure` gives their error(i, i + n) for every n, by Welford's
update, and `_relax` takes the least. `_best_stop` finds each n again on the way back.

On a hundred points a Monge search spends its time on mispredicted branches. Trying every bucket
is more arithmetic, but it runs in vector lanes, and so is several times quicker.

Points are counted from the group's end, so that ties fall as they do in the other searches.
"""

import numpy as np

from voptimal._algorithms.monge.layers import TIE
from voptimal._arrays import Flags, Floats, Ints
from voptimal._jit.lanes import LANES, any_less, lesser, load, store
from voptimal._jit.policy import allocating_kernel, at, helper

DENSE_POINTS = 512
_PADDING = 2 * LANES  # Room past a group's end, for lanes and unrolled loops to read.
_UNROLLED = 4  # Lengths that `_relax` tries between two looks at whether to stop.
_CANCELLED = 1 + 2.0**-36  # Covers what subtracting sums of so few points can lose.


@allocating_kernel
def mark_tiny_groups(
    weights: Floats, gaps: Floats, offsets: Ints, most: int, counts: Ints, marks: Flags
) -> None:
    """Cuts the groups of at most `most` points under l2, into each of the rising `counts`.

    `marks[which, point]` is set where a bucket starts, and at the end.
    """
    width = most + _PADDING
    weight, gap, errors = np.empty(width), np.empty(width), np.empty(width * LANES)
    limits, even_shares = np.empty(LANES), np.empty(width * LANES)
    for length in range(width):
        for lane in range(LANES):
            even_shares[length * LANES + lane] = length / (length + 1)
    deepest = min(counts[-1], most)
    best = np.empty((deepest + 1) * width)  # best[k, i] is at k * width + i.
    for group in range(len(offsets) - 1):
        first, last = offsets[group], offsets[group + 1]
        size = last - first
        if size > most:
            continue
        is_even, span = _turned(weights[first:last], gaps[first:last], weight, gap)
        shares = even_shares[: len(even_shares) if is_even else 0]
        # No bucket, and no run of buckets, that costs more than a known partition can matter.
        reachable = _rough_error(weight, gap, size, span, counts[0]) * 1.001 + 2.0**-900
        for lane in range(LANES):
            limits[lane] = reachable
        _fill_best(weight, gap, shares, size, min(deepest, size), limits, errors, best)
        for which in range(len(counts)):
            point, marks[which, last] = 0, True
            for layer in range(min(counts[which], size) - 1, -1, -1):
                point = _best_stop(weight, gap, point, size, best[layer * width :])
                marks[which, last - point] = True


@helper
def _turned(weights: Floats, gaps: Floats, weight: Floats, gap: Floats) -> tuple[bool, float]:
    """Copies points backwards, and pads them. Returns whether all weigh 1, and their range."""
    size, is_even, span = len(weights), True, 0.0
    for point in range(size):
        weight[point], gap[point] = weights[at(size - 1 - point)], gaps[at(size - 1 - point)]
        is_even &= weight[point] == 1
        span += gap[point] if point else 0.0
    for point in range(_PADDING):
        weight[at(size + point)], gap[at(size + point)] = 1.0, 0.0
    return is_even, span


@helper
def _fill_best(
    weight: Floats,
    gap: Floats,
    shares: Floats,
    size: int,
    layers: int,
    limits: Floats,
    errors: Floats,
    best: Floats,
) -> None:
    """The recurrence, for fewer than `layers` buckets. Errors past `limits` may be overstated."""
    width = len(weight)
    for layer in range(layers):
        for point in range(size, size + _PADDING):
            best[layer * width + point] = np.inf
    for point in range(size):
        best[point] = np.inf
    best[size] = 0.0
    infinite = load(best, size + 1)
    least = 1  # The fewest buckets that can still afford the points from here on.
    for point in range((size - 1) // LANES * LANES, -1, -LANES):
        longest = _measure(weight, gap, shares, point, size - point, limits, errors)
        for layer in range(1, min(least, layers)):
            store(best, layer * width + point, infinite)
        for layer in range(least, layers):
            _relax(errors, longest, best, (layer - 1) * width + point, width, limits)
        if least < layers and best[least * width + point] >= limits[0]:
            least += 1


@helper
def _rough_error(weight: Floats, gap: Floats, size: int, span: float, buckets: int) -> float:
    """At least the error of a partition halfway between equal counts and equal widths."""
    stride, room = span / size, 2.001 * span / buckets
    point, error, used = 0, 0.0, 0.0
    while point < size:
        total, away, moment, squares = weight[at(point)], 0.0, 0.0, 0.0
        point += 1
        while point < size and (used := used + (gap[at(point)] + stride)) <= room:
            added, away = weight[at(point)], away + gap[at(point)]
            total, moment = total + added, moment + added * away
            squares, point = squares + added * away * away, point + 1
        error += squares * _CANCELLED - moment * (moment / total)
        used -= room
    return error


@helper
def _measure(
    weight: Floats,
    gap: Floats,
    shares: Floats,
    point: int,
    longest: int,
    limits: Floats,
    errors: Floats,
) -> int:
    """Fills `errors` for the runs of each length from eight points. Returns the longest of use.

    If every weight is 1, `shares` has the quotients ready. Dividing is the slowest step.
    """
    for lane in range(LANES):
        errors[lane] = 0.0
    total = load(weight, point)
    error = far = load(errors, 0)  # `far` is the distance from a run's mean to its last point.
    for length in range(1, longest + _UNROLLED - 1):
        added, apart = load(weight, point + length), far + load(gap, point + length)
        grown = total + added
        far = apart * (load(shares, length * LANES) if len(shares) else total / grown)
        error, total = error + added * apart * far, grown
        store(errors, length * LANES, error)
        if length % _UNROLLED == 0 and not any_less(error, load(limits, 0)):
            return min(length + 1, longest)
    return longest


@helper
def _relax(
    errors: Floats, longest: int, best: Floats, fewer: int, width: int, limits: Floats
) -> None:
    """Fills in eight points' best errors, from those with one bucket `fewer`."""
    least = load(errors, 0) + load(best, fewer + 1)
    for length in range(1, longest, _UNROLLED):
        error, rest = length * LANES, fewer + length + 1
        if not any_less(load(errors, error), lesser(least, load(limits, 0))):  # Nor longer ones.
            break
        one = load(errors, error) + load(best, rest)
        two = load(errors, error + LANES) + load(best, rest + 1)
        three = load(errors, error + 2 * LANES) + load(best, rest + 2)
        four = load(errors, error + 3 * LANES) + load(best, rest + 3)
        least = lesser(least, lesser(lesser(one, two), lesser(three, four)))
    store(best, fewer + width, least)


@helper
def _best_stop(weight: Floats, gap: Floats, start: int, size: int, rest: Floats) -> int:
    """Where the best bucket from `start` stops: the first of near ties."""
    least, chosen = rest[start + 1], start + 1
    total, far, error = weight[start], 0.0, 0.0
    for point in range(start + 1, size):
        added, apart = weight[at(point)], far + gap[at(point)]
        far = apart * (total / (total + added))
        error, total = error + added * apart * far, total + added
        if error > least:
            break
        option = error + rest[at(point + 1)]
        chosen = point + 1 if option * TIE < least else chosen
        least = min(least, option)
    return chosen
