"""Steps at any levels: Rigaill's pruned programme, and with a price FPOP.

Each start of the last bucket has an error that is a parabola in that bucket's level. Later points
add the same to every parabola, so a start that is lowest at no level is never best again. Only the
lower envelope is kept. Its pieces stand in order of level, and their ranges cover every level.

FPOP is from Maidstone, Hocking, Rigaill and Fearnhead, Statistics and Computing 27, 2017.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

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

# The run since a start, with the cost before it in its error; and its levels, from its anchor.
PIECE = [*MOMENTS, ("start", np.int64), ("low", np.float64), ("high", np.float64)]
NOISY_PIECES = 48  # More than an envelope keeps on noise. A smooth series leaves thousands.
_MARGIN = 2.0**-50  # Ranges are widened by their rounding: an overlap is harmless, a hole is not.


class Rules(NamedTuple):
    """What a solution costs, and which are worth keeping."""

    prices: Floats  # [group]: of a bucket. If empty, a layer is swept for each number of buckets.
    shortcuts: Floats  # [stop]: another error for the bucket of the `span` points before, if any.
    span: int
    ceilings: Floats  # [stop]: if given, the most error there, less `rent` for each bucket.
    rent: float


class Table(NamedTuple):
    """What a sweep fills in. It is left holding the last group's."""

    best: Floats  # [layer % len(best), stop]
    best_start: NDArray[np.int32]  # At base[layer] + stop.
    base: Ints
    totals: Floats  # [layer]: the whole group's cost.
    pieces: Records  # [2, piece]
    tails: Records
    held: Ints  # Which of the two holds the last envelope, and its number of pieces.


@allocating_kernel
def cut_free_steps(
    points: KeyPoints, groups: Groups, rules: Rules, table: Table, budget: Budget, found: Starts
) -> bool:
    """Cuts every group. Returns False if it gave up."""
    allowance, is_priced = np.empty(1), len(rules.prices) > 0
    for group in range(len(groups.offsets) - 1):
        first, last, allowance[0] = groups.offsets[group], groups.offsets[group + 1], budget.grace
        reach = groups.reach[first : last + 1]
        series = Series(points, groups.scales[group], first, last - first, reach, table.tails[0])
        fill_tails(series, table.tails[1])
        price = rules.prices[group] if is_priced else -1.0
        layers, low, high, used = min(len(table.totals) - 1, series.size), 0, 0, 0
        table.best[1 if is_priced else 0, 0] = 0.0
        for layer in range(1, layers + 1):
            table.totals[layer], table.base[layer] = np.inf, used - low
            if low > high:
                continue
            if used + series.size - low >= len(table.best_start):
                return False
            end = _sweep(series, rules, table, layer, price, low, high, budget, allowance)
            if end < 0:
                return False
            best, used = table.best[layer % len(table.best)], used + end - low
            if end == series.size:
                table.totals[layer] = best[end]
            low, high = low + 1, min(end, series.size - 1)  # Only these can start the next bucket.
            while low <= high and best[low] == np.inf:
                low += 1
            while low <= high and best[high] == np.inf:
                high -= 1
        for which in range(len(found.buckets)):
            layer = fewest_buckets(table.totals, found.buckets[which], layers)
            position = series.size if table.totals[layer] < np.inf else 0
            slot = found.slots[which, group + 1]
            while position:
                position, slot = table.best_start[table.base[layer] + position], slot - 1
                found.starts[which, slot] = series.first + position
                layer -= 0 if is_priced else 1
    return True


@helper
def _sweep(
    series: Series,
    rules: Rules,
    table: Table,
    layer: int,
    price: float,
    low: int,
    high: int,
    budget: Budget,
    allowance: Floats,
) -> int:
    """Fills in a layer from the starts `low` through `high`; with a price, from its own stops.

    Returns the last stop that it filled in, or -1 if it gave up.
    """
    best = table.best[layer % len(table.best)]
    before = best if price >= 0 else table.best[(layer - 1) % len(table.best)]
    high = series.size if price >= 0 else high
    old, new, reach = table.pieces[0], table.pieces[1], series.reach
    count, stop, hopeless = 0, low + 1, series.size
    for start in range(low, series.size):
        flat = before[at(start)] if start <= high else np.inf
        flat = priced(flat, price) if price >= 0 else flat
        grown, least, chosen = _advance(series, start, flat, old[:count], new)
        while stop <= series.size and (
            reach[at(stop)] - series.first <= start if len(reach) else stop == start + 1
        ):
            if len(reach):
                least, chosen = _with_tail(series, stop, start, flat, old[:count])
            if len(rules.shortcuts) and low <= stop - rules.span <= high:
                other = before[stop - rules.span] + rules.shortcuts[stop] + max(price, 0.0)
                if other < least:
                    least, chosen = other, stop - rules.span
            if len(rules.ceilings) and least + rules.rent * layer > rules.ceilings[stop]:
                # One more bucket would cost only the rent, so no longer one can do better.
                if start >= high and least + rules.rent * (layer - 1) > rules.ceilings[stop]:
                    hopeless = min(hopeless, stop if least < np.inf else hopeless)
                least = np.inf
            best[at(stop)], table.best_start[at(table.base[layer] + stop)] = least, chosen
            stop += 1
        if start >= hopeless:
            break
        old, new, count = new, old, grown
        if not spend(allowance, budget, count) or 2 * count + 1 > len(new):
            return -1
    table.held[0], table.held[1] = (series.size - low) % 2, count
    return stop - 1


@inline
def _write_piece(piece: Any, run: Moments, start: int, low: float, high: float) -> None:
    write(piece, run)
    piece["start"], piece["low"], piece["high"] = start, low, high


@inline
def _advance(
    series: Series, start: int, flat: float, old: Records, new: Records
) -> tuple[int, float, int]:
    """Lets in `start`, whose cost so far is `flat` at every level, then adds its point to all.

    An old piece keeps the levels at which it is below `flat`, and the new start fills the gaps.
    Returns the number of pieces, the least cost, and its start.
    """
    ruler, scale = series.points.ruler, series.scale
    point = point_moments(series.points, series.first + start)
    fresh = Moments(point.anchor, point.peak, point.mean, point.weight, flat)
    count, least, chosen = 0, flat, start
    in_gap, gap_low, covered = flat < np.inf, -np.inf, -np.inf  # Levels from the point's anchor.
    for index in range(len(old)):
        piece = old[at(index)]
        run, low, high = read(piece), piece["low"], piece["high"]
        slack, farthest, ends_early = flat - run.error, max(run.mean - low, high - run.mean), False
        if farthest * farthest * run.weight > slack:
            radius = math.sqrt(max(slack, 0.0) / run.weight)
            in_gap, ends_early = in_gap or run.mean - radius > low, run.mean + radius < high
            low, high = max(low, run.mean - radius), min(high, run.mean + radius)
        if low >= high:
            in_gap = True
            continue
        away = distance(ruler, run.anchor, point.anchor, scale)
        margin = abs(away) * _MARGIN
        if in_gap:
            # Seen from afar, gaps blur into one. Overlapping copies would double at each step.
            gap_low, covered = max(gap_low, covered), max(covered, low - away + margin)
            _write_piece(new[at(count)], fresh, start, gap_low, low - away + margin)
            count += 1
        in_gap, gap_low = ends_early, high - away - margin
        if point.peak > run.peak:  # The point becomes the anchor.
            low, high = low - away - margin, high - away + margin
        run = merged(ruler, scale, run, point)
        _write_piece(new[at(count)], run, piece["start"], low, high)
        count += 1
        chosen = piece["start"] if run.error < least else chosen
        least = min(least, run.error)
    if in_gap:
        _write_piece(new[at(count)], fresh, start, gap_low, np.inf)
        count += 1
    return count, least, chosen


@helper
def _with_tail(
    series: Series, stop: int, start: int, flat: float, pieces: Records
) -> tuple[float, int]:
    """The least cost at a stop, and its start, from the envelope before it lets in `start`."""
    if series.reach[at(stop)] - series.first < start:  # The stop comes too soon for any start.
        return np.inf, start
    tail = read(series.tails[at(stop)])
    least, chosen = flat + tail.error, start
    for index in range(len(pieces)):
        error = merged(series.points.ruler, series.scale, read(pieces[at(index)]), tail).error
        if error < least:
            least, chosen = error, pieces[at(index)]["start"]
    return least, chosen
