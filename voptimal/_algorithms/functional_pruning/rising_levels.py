"""Rising steps under a size rule, by functional pruning with a running minimum.

If any rising levels are allowed, the best ones are the means of pooled neighbours, and pooling
keeps every size rule. So the level may be treated as free, and the lower envelope of parabolas
works as it does for free steps. What differs is a new start: its cost is a staircase in the level,
with a stair for each solution that is cheaper than all that end lower.

The running minimum is from Hocking, Rigaill, Fearnhead and Bourque, "Constrained dynamic
programming and supervised penalty learning algorithms for peak detection in genomic data", Journal
of Machine Learning Research 21, 2020.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from voptimal._algorithms.functional_pruning.series import (
    Budget,
    Records,
    Series,
    fill_tails,
    priced,
    spend,
)
from voptimal._arrays import Floats, Ints
from voptimal._columns.rulers import distance
from voptimal._jit.policy import allocating_kernel, at, helper, inline
from voptimal._points.groups import Groups, Starts, fewest_buckets
from voptimal._points.moments import MOMENTS, KeyPoints, Moments, merged, point_moments, read, write

# A level is a shift from an anchor of its own, so that passing it on never blurs it.
Level = tuple[int, float]
LEVEL = [("level_anchor", np.int64), ("level", np.float64)]
# A solution up to `stop`: its cost, its last level, and the solution that it extends.
STAIR = [("cost", np.float64), *LEVEL, ("parent", np.int32), ("stop", np.int32)]
# The run since a stair, with that stair's cost in its error. It owns the levels from its own up to
# the next piece's.
PIECE = [*MOMENTS, *LEVEL, ("parent", np.int64)]
OUT_OF_STAIRS = -1.0  # In `totals[0]`, when that is why a sweep gave up.
_ROOT = 0  # The stair of no points.
_MARGIN = 2.0**-49  # Of the sizes that went into a comparison of levels.


class Staircases(NamedTuple):
    """What a sweep fills in. It is left holding the last group's."""

    stairs: Records
    ends: Ints  # [layer, stop + 1]: where the stop's stairs end, which is where the next's begin.
    totals: Floats  # [layer]: the whole group's cost.
    floors: Records  # [start]: the run from there that has the lowest mean.
    pieces: Records  # [2, piece]
    tails: Records


@allocating_kernel
def cut_rising_steps(
    points: KeyPoints,
    groups: Groups,
    prices: Floats,
    table: Staircases,
    budget: Budget,
    found: Starts,
) -> bool:
    """Cuts every group; with `prices`, into any number of buckets. Returns False if it gave up."""
    allowance, stairs, ends = np.empty(1), table.stairs, table.ends
    for group in range(len(groups.offsets) - 1):
        first, last, allowance[0] = groups.offsets[group], groups.offsets[group + 1], budget.grace
        reach = groups.reach[first : last + 1]
        series = Series(points, groups.scales[group], first, last - first, reach, table.tails[0])
        fill_tails(series, table.tails[1])
        size, price = series.size, prices[group] if len(prices) else -1.0
        layers, root = min(len(table.totals) - 1, size), stairs[_ROOT]
        _fill_floors(series, table.floors, ends[0])
        root["cost"], root["level_anchor"], root["level"] = 0.0, points.anchor[0], -np.inf
        root["stop"] = ends[0, 0] = 0
        for stop in range(size + 1):
            ends[0, stop + 1] = 1
        for layer in range(1, layers + 1):
            ends[layer, 0] = _ROOT if price >= 0 else ends[layer - 1, size + 1]
            ends[layer, 1] = ends[layer - 1, size + 1]
            if not _sweep(series, table, layer, price, budget, allowance):
                return False
            is_solved = ends[layer, size] < ends[layer, size + 1]
            table.totals[layer] = stairs[ends[layer, size]]["cost"] if is_solved else np.inf
        for which in range(len(found.buckets)):
            stair = ends[fewest_buckets(table.totals, found.buckets[which], layers), size]
            slot = found.slots[which, group + 1]
            while stair != _ROOT:
                stair, slot = stairs[stair]["parent"], slot - 1
                found.starts[which, slot] = series.first + stairs[stair]["stop"]
    return True


@helper
def _sweep(
    series: Series, table: Staircases, layer: int, price: float, budget: Budget, allowance: Floats
) -> bool:
    """Fills in a layer's stairs from those of the layer before or, with a price, from its own."""
    stairs, ends = table.stairs, table.ends[layer]
    sources = ends if price >= 0 else table.ends[layer - 1]
    pieces, spare, count, stop = table.pieces[0], table.pieces[1], 0, 1
    is_last = price < 0 and layer == len(table.totals) - 1
    for start in range(series.size):
        for stair in range(sources[at(start)], sources[at(start + 1)]):
            if 3 * count + 2 > len(spare):
                return False
            cost = stairs[at(stair)]["cost"]
            cost = priced(cost, price) if price >= 0 else cost
            count = _admit(series, pieces[:count], spare, cost, _level(stairs[at(stair)]), stair)
            pieces, spare = spare, pieces
            allowance[0] -= count
        while stop <= series.size and series.reach[at(stop)] - series.first <= start:
            kept = ends[at(stop)]
            if kept + count >= len(stairs):
                table.totals[0] = OUT_OF_STAIRS
                return False
            can_go_on = stop <= series.reach[series.size] - series.first and not is_last
            if series.reach[at(stop)] >= series.first and (can_go_on or stop == series.size):
                kept = _list_stairs(series, table, pieces[:count], stop, kept)
            ends[at(stop + 1)], stop = kept, stop + 1
        count = _add_point(series, pieces[:count], start, read(table.floors[at(start)]))
        if not spend(allowance, budget, count):
            return False
    return True


@inline
def _level(record: Any) -> Level:
    return record["level_anchor"], record["level"]


@inline
def _seen_from(series: Series, anchor: int, level: Level) -> float:
    return distance(series.points.ruler, anchor, level[0], series.scale) + level[1]


@inline
def _is_below(series: Series, one: Level, other: Level) -> bool:
    return distance(series.points.ruler, one[0], other[0], series.scale) > one[1] - other[1]


@inline
def _append(pieces: Records, count: int, run: Moments, low: Level, parent: int) -> int:
    """Adds a piece, unless it only continues the last."""
    if count and pieces[at(count - 1)]["parent"] == parent:
        return count
    piece = pieces[at(count)]
    write(piece, run)
    piece["level_anchor"], piece["level"], piece["parent"] = low[0], low[1], parent
    return count + 1


@helper
def _admit(
    series: Series, old: Records, new: Records, cost: float, floor: Level, stair: int
) -> int:
    """Lets in a stair, which has the same cost at every level from its `floor` up.

    Returns the number of pieces. A range is trimmed only by more than its rounding.
    """
    flat, count = Moments(floor[0], 0.0, 0.0, 0.0, cost), 0
    is_above = len(old) == 0 or not _is_below(series, _level(old[0]), floor)
    if is_above and (len(old) == 0 or _is_below(series, floor, _level(old[0]))):
        count = _append(new, count, flat, floor, stair)
    for index in range(len(old)):
        piece, is_top = old[at(index)], index == len(old) - 1
        run, start, parent = read(piece), _level(piece), piece["parent"]
        end = (run.anchor, np.inf) if is_top else _level(old[at(index + 1)])
        if not is_above:
            count = _append(new, count, run, start, parent)
            if not _is_below(series, floor, end):
                continue
            is_above, start = True, floor
        low = _seen_from(series, run.anchor, start) - run.mean
        high = _seen_from(series, run.anchor, end) - run.mean
        slack, farthest = cost - run.error, max(-low, high)
        if run.weight == 0 or slack <= 0:  # Of two flats, the later one is the cheaper.
            count = _append(new, count, flat, start, stair)
        elif farthest * farthest * run.weight <= slack:
            count = _append(new, count, run, start, parent)
        else:
            radius = math.sqrt(slack / run.weight)
            margin = (abs(run.mean) + radius) * _MARGIN
            if -radius >= high - margin or radius <= low + margin:
                count = _append(new, count, flat, start, stair)
                continue
            if -radius > low + margin:
                count = _append(new, count, flat, start, stair)
                start = run.anchor, run.mean - radius
            count = _append(new, count, run, start, parent)
            if radius < high - margin:
                count = _append(new, count, flat, (run.anchor, run.mean + radius), stair)
    return count


@helper
def _list_stairs(series: Series, table: Staircases, pieces: Records, stop: int, kept: int) -> int:
    """Adds a stop's stairs: the envelope's minima that are cheaper than all at lower levels."""
    stairs, tail, begun, least = table.stairs, read(series.tails[at(stop)]), kept, np.inf
    floor = read(table.floors[at(min(stop, series.size - 1))])
    for index in range(len(pieces)):
        piece = pieces[at(index)]
        run = merged(series.points.ruler, series.scale, read(piece), tail)
        level = run.anchor, run.mean
        if not run.error < least:
            continue
        if index + 1 < len(pieces):  # Where the envelope still falls, the next piece is cheaper.
            end = _level(pieces[at(index + 1)])
            margin = (abs(run.mean) + abs(end[1])) * _MARGIN
            if _is_below(series, end, (run.anchor, run.mean - margin)):
                continue
        if not _is_below(series, _level(stairs[at(piece["parent"])]), level):
            continue
        # The stair before is of no use if whatever may follow it can follow this one.
        while kept > begun and (
            stop == series.size
            or _is_below(series, level, (floor.anchor, floor.mean))
            or not _is_below(series, _level(stairs[at(kept - 1)]), level)
        ):
            kept -= 1
        stair, least, kept = stairs[at(kept)], run.error, kept + 1
        stair["cost"], stair["level_anchor"], stair["level"] = least, level[0], level[1]
        stair["parent"], stair["stop"] = piece["parent"], stop
    return kept


@helper
def _add_point(series: Series, pieces: Records, start: int, floor: Moments) -> int:
    """Adds a point to every piece, and returns how many are left.

    No later stair reaches down to the lowest pieces. They go once they lie below both their own
    mean and the `floor` of all that follows, since their mean can then never come back to them.
    """
    point, lowest, dead = (
        point_moments(series.points, series.first + start),
        (floor.anchor, floor.mean),
        0,
    )
    while dead + 1 < len(pieces):
        run, end = read(pieces[at(dead)]), _level(pieces[at(dead + 1)])
        if not _is_below(series, end, lowest):
            break
        if run.weight > 0 and not _is_below(series, end, (run.anchor, run.mean)):
            break
        dead += 1
    for index in range(dead, len(pieces)):
        piece, target = pieces[at(index)], pieces[at(index - dead)]
        write(target, merged(series.points.ruler, series.scale, read(piece), point))
        target["level_anchor"], target["level"] = _level(piece)
        target["parent"] = piece["parent"]
    return len(pieces) - dead


@helper
def _fill_floors(series: Series, floors: Records, stops: Ints) -> None:
    """PAV from the far end: each start's first piece has the lowest mean of any run from there."""
    for start in range(series.size - 1, -1, -1):
        run, stop = point_moments(series.points, series.first + start), start + 1
        while stop < series.size:
            following = read(floors[at(stop)])
            if _is_below(series, (run.anchor, run.mean), (following.anchor, following.mean)):
                break
            run, stop = merged(series.points.ruler, series.scale, run, following), stops[at(stop)]
        write(floors[at(start)], run)
        stops[at(start)] = stop
