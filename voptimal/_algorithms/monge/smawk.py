"""Row minima of a totally monotone matrix by SMAWK: O(m) for m points.

Aggarwal, Klawe, Moran, Shor and Wilber, "Geometric applications of a matrix-searching algorithm",
Algorithmica 2, 1987. The recursion is unrolled: level k holds every 2**k-th row.
"""

import numpy as np

from voptimal._algorithms.monge.layers import TIE, Layer, entry, last_column
from voptimal._arrays import Floats, Ints
from voptimal._jit.bits import bit_length
from voptimal._jit.policy import at, helper, inline
from voptimal._points.l2_cost import Cost

_LEVEL_SLOTS = 64  # Where each level's columns end. Every level halves the rows.


def column_room(points: int) -> Ints:
    """Room for `smawk` on that many points: all their columns, then half, a quarter and so on."""
    return np.empty(_LEVEL_SLOTS + 3 * points, np.int64)


@helper
def smawk(cost: Cost, layer: Layer, room: Ints, totals: Floats) -> None:
    """Fills in the layer. `totals` has room for a number for each stop."""
    levels = bit_length(len(layer.best))
    ends, columns = room[:_LEVEL_SLOTS], room[_LEVEL_SLOTS:]
    ends[0], ends[1] = 0, len(layer.before)
    for column in range(len(layer.before)):
        columns[column] = column
    for level in range(1, levels):
        above, start = columns[ends[level - 1] : ends[level]], ends[level]
        ends[level + 1] = start + _reduce(cost, layer, level, above, columns[start:], totals)
    for level in range(levels - 1, -1, -1):
        _interpolate(cost, layer, level, columns[ends[level] : ends[level + 1]])


@inline
def _reduce(cost: Cost, layer: Layer, level: int, columns: Ints, kept: Ints, totals: Floats) -> int:
    """REDUCE: keeps at most one column for each of the level's rows, and returns how many.

    The i-th kept column loses in every row before the i-th, where its entry is `totals[i]`. A later
    column that matches it there wins in all the rows after, so the kept one can go.
    """
    count = 0
    for index in range(len(columns)):
        column = columns[index]
        while count and column <= last_column(layer, (count << level) - 1):
            if entry(cost, layer, column, (count << level) - 1) > totals[at(count - 1)] * TIE:
                break
            count -= 1
        row = ((count + 1) << level) - 1
        if row < len(layer.best):
            allowed = column <= last_column(layer, row)
            totals[at(count)] = entry(cost, layer, column, row) if allowed else np.inf
            kept[at(count)] = column
            count += 1
    return count


@inline
def _interpolate(cost: Cost, layer: Layer, level: int, columns: Ints) -> None:
    """INTERPOLATE: solves the rows that the next level lacks, between their neighbours' minima."""
    rows, step, index = len(layer.best), 1 << level, 0
    for row in range(step - 1, rows, 2 * step):
        bound = layer.best_start[at(row + step)] if row + step < rows else len(layer.before)
        last = min(bound, last_column(layer, row))
        least, chosen = np.inf, 0
        while index < len(columns) and columns[at(index)] <= bound:
            if columns[at(index)] <= last:
                total = entry(cost, layer, columns[at(index)], row)
                chosen = columns[at(index)] if total <= least * TIE else chosen
                least = min(least, total)
            index += 1
        index -= 1
        layer.best[at(row)], layer.best_start[at(row)] = least, chosen
