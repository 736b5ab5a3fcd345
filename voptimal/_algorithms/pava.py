"""Isotonic regression by pooling adjacent violators (PAV), in O(n); and rows pooled by key.

Under l2 and with no size rule, the best few rising steps never part a piece of the isotonic
regression (Hardwick and Stout), so the pieces are the points that a search cuts. PAV is from Ayer,
Brunk, Ewing, Reid and Silverman, Annals of Mathematical Statistics 26, 1955.
"""

from typing import NamedTuple

import numpy as np

from voptimal._arrays import NO_FLAGS, NO_FLOATS, Flags, Floats, Ints, offsets_of, sizes_of
from voptimal._columns.rulers import Values, distance, weight_of
from voptimal._jit.policy import allocating_kernel, at, kernel
from voptimal._points.moments import KeyPoints
from voptimal._points.ordered import Ordered, stripes
from voptimal._points.threads import in_parallel

_TILE = 760  # Four of them fit in the nearest cache, and no two are a whole page apart.
_LONGEST_RUN = 32


class Pools(NamedTuple):
    """Rows pooled into points. A mean is a distance from the heaviest row, so it has no offset."""

    start: Ints
    anchor: Ints  # The heaviest row.
    weight: Floats
    moment: Floats  # The sum of weight * scaled distance from the anchor.


def pooled(ordered: Ordered, scales: Floats, rising: bool) -> tuple[Pools, Ints]:
    """One point for each key or, if `rising`, each isotonic piece; and the groups' offsets."""
    values, tied, moments = ordered.values, ordered.tied, NO_FLOATS
    if len(ordered.shifts):
        moments = values.weights * (ordered.shifts * np.repeat(scales, sizes_of(ordered.groups)))
    cuts = stripes(len(ordered))
    if len(scales) > 1 or len(cuts) == 2 or not rising:
        return _pool(values, moments, tied, ordered.groups, scales, rising)

    # The pieces of a stripe stay whole in the pieces of the column, so stripes can go first.
    if len(tied):
        firsts = ordered.key_starts()
        cuts = np.unique(firsts[firsts.searchsorted(cuts)])
    is_plain = not len(tied) and not len(moments)
    marks = np.zeros(len(ordered), np.bool_) if is_plain else tied

    def pieces_of(stripe: int) -> Pools:
        if is_plain:
            mark_violators(values, cuts[stripe], cuts[stripe + 1], scales[0], marks)
        return _pool(values, moments, marks, cuts[stripe : stripe + 2], scales, True)[0]

    parts = in_parallel(pieces_of, range(len(cuts) - 1))
    start, anchor, weight, moment = map(np.concatenate, zip(*parts, strict=True))
    pieces = values._replace(codes=values.codes[anchor], weights=weight)
    pools, offsets = _pool(pieces, moment, NO_FLAGS, offsets_of([len(start)]), scales, True)
    return pools._replace(start=start[pools.start], anchor=anchor[pools.anchor]), offsets


def key_points(ordered: Ordered, scales: Floats) -> KeyPoints:
    """A weighted point for each distinct key."""
    codes, weights, ruler = ordered.values
    if not len(ordered.tied) and not len(ordered.shifts):
        weights = weights if len(weights) else np.ones(len(codes))
        return KeyPoints(codes, np.zeros(len(codes)), weights, ruler)
    pools, _ = pooled(ordered, scales, rising=False)
    return KeyPoints(codes[pools.anchor], pools.moment / pools.weight, pools.weight, ruler)


def _pool(
    values: Values, moments: Floats, tied: Flags, groups: Ints, scales: Floats, rising: bool
) -> tuple[Pools, Ints]:
    room, offsets = groups[-1] - groups[0], np.empty_like(groups)
    pools = Pools(
        np.empty(room, np.int64), np.empty(room, np.int64), np.empty(room), np.empty(room)
    )
    pool_rows(values, moments, tied, groups, scales, rising, pools, offsets)
    return Pools(*(column[: offsets[-1]] for column in pools)), offsets  # type: ignore[arg-type]


@kernel
def pool_rows(
    values: Values,
    moments: Floats,
    tied: Flags,
    groups: Ints,
    scales: Floats,
    rising: bool,
    pools: Pools,
    offsets: Ints,
) -> None:
    """Pools each row that is `tied` to the one before, and more until means rise if `rising`.

    Rows that are pools themselves bring their `moments`. The groups' pools start at `offsets`.
    """
    codes, weights, ruler = values
    count = 0
    for group in range(len(groups) - 1):
        offsets[group] = floor = count
        scale, row, stop = scales[group], groups[group], groups[group + 1]
        while row < stop:
            start, anchor, weight = row, row, weight_of(weights, row)
            moment = moments[at(row)] if len(moments) else 0.0
            row += 1
            while True:
                if len(tied) and row < stop and tied[at(row)]:
                    other, other_weight = row, weight_of(weights, row)
                    other_moment = moments[at(row)] if len(moments) else 0.0
                    step = distance(ruler, codes[at(other)], codes[at(anchor)], scale)
                    row += 1
                elif rising and count > floor:
                    top = at(count - 1)
                    other, other_weight = pools.anchor[top], pools.weight[top]
                    other_moment = pools.moment[top]
                    step = distance(ruler, codes[at(other)], codes[at(anchor)], scale)
                    # Products, not quotients: equal means of whole numbers then compare equal.
                    if (step * weight + moment) * other_weight > other_moment * weight:
                        break
                    start, count = pools.start[top], count - 1
                else:
                    break
                if weight_of(weights, anchor) > weight_of(weights, other):
                    moment += other_moment - step * other_weight
                else:
                    anchor, moment = other, other_moment + (moment + step * weight)
                weight += other_weight
            top = at(count)
            pools.start[top], pools.anchor[top] = start, anchor
            pools.weight[top], pools.moment[top] = weight, moment
            count += 1
    offsets[len(groups) - 1] = count


@allocating_kernel
def mark_violators(values: Values, start: int, stop: int, scale: float, tied: Flags) -> None:
    """Marks rows that cannot start a piece: some run before them is higher than the run after.

    On noisy data this settles most rows in vector lanes, where PAV would mispredict each one.
    """
    codes, weights, ruler = values
    moments, totals = np.empty(2 * _TILE), np.empty(2 * _TILE)
    for first in range(start, stop, _TILE):
        size = min(_TILE, stop - first)
        tile, marks, weight = codes[first:], tied[first:], weights[first:]
        for row in range(size):
            totals[row] = weight_of(weight, row)
            moments[row] = totals[row] * distance(ruler, tile[0], tile[row], scale)
        length, this, other = 1, 0, _TILE  # Each round writes to the other half of the arrays.
        while length <= _LONGEST_RUN:
            size -= length
            before, after, both = moments[this:], moments[this + length :], moments[other:]
            early, late, total = totals[this:], totals[this + length :], totals[other:]
            violates = marks[length:]
            for row in range(size):
                high, low = before[row] * late[row], after[row] * early[row]
                violates[row] |= high - low > 1e-12 * abs(high)  # Well past any rounding.
            for row in range(size):
                both[row] = before[row] + after[row]
            for row in range(size):
                total[row] = early[row] + late[row]
            length, this, other = 2 * length, other, this


@kernel
def measure_gaps(values: Values, pools: Pools, offsets: Ints, scales: Floats, gap: Floats) -> None:
    """Fills `gap` with the distance from each rising pool's mean to the next in its group."""
    for group in range(len(offsets) - 1):
        for pool in range(offsets[group], offsets[group + 1] - 1):
            this, following = at(pool), at(pool + 1)
            low, high = values.codes[pools.anchor[this]], values.codes[pools.anchor[following]]
            shift = pools.moment[following] / pools.weight[following]
            shift -= pools.moment[this] / pools.weight[this]
            gap[this] = max(0.0, distance(values.ruler, low, high, scales[group]) + shift)
        gap[offsets[group + 1] - 1] = 0.0
