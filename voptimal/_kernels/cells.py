"""Unsorted rows binned into cells, each summarised exactly enough to stand for its rows.

Cells are ranges of sort keys that never cross a multiple of 2**52. In such a range a float is
linear in its key, so one loop on the low 52 bits serves every type, with no overflow or underflow.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from voptimal._arrays import Flags, Floats, Ints
from voptimal._kernels.bounds import Spread, set_block
from voptimal._kernels.jit import at, bit_length, inline, kernel
from voptimal._kernels.rulers import Values, distance, sort_key, weight_of
from voptimal._kernels.sorting import first_at_least

LOW_BITS = 52
LOW_MASK = 2**LOW_BITS - 1
# A cell is one cache line. Its mean is ANCHOR + SHIFT, and ANCHOR is a value of weight PEAK.
FIELDS = COUNT, WEIGHT, PEAK, ANCHOR, SHIFT, ERROR, LOW, HIGH = range(8)

Indices = NDArray[np.uint32]


class Grid(NamedTuple):
    """Ranges of sort keys, each cut evenly: a key's cell is base + (key >> shift)."""

    low: Ints
    high: Ints
    shift: Ints
    base: Ints


def zones(origin: int) -> Ints:
    """The first key of each zone: a new one at each power of two, and each doubling from `origin`."""
    doublings = [(origin >> 1) + side * 2**bits for side in (-1, 1) for bits in range(63)]
    starts = [max(2 * half, -(2**63)) for half in [*doublings, origin >> 1] if half < 2**62]
    return np.sort(np.concatenate([np.arange(-2048, 2048) << LOW_BITS, starts]))


@kernel
def locate_in_zones(codes: Ints, is_float: bool, origin: int, grid: Grid, cells: Indices) -> None:
    """Fills `cells` with each row's cell, in a grid over `zones(origin)`."""
    for row in range(len(codes)):
        key = sort_key(codes[row], is_float)
        away = (key >> 1) - (origin >> 1)
        side = away >> 63
        zone = at((key >> LOW_BITS) + 2048 + (bit_length(away ^ side) ^ side) + 64)
        cells[row] = grid.base[zone] + (key >> (grid.shift[zone] & 63))


@kernel
def locate_in_ranges(codes: Ints, is_float: bool, grid: Grid, cells: Indices) -> None:
    """Fills `cells` with each row's cell, or 0 for a row outside the grid's ranges."""
    for row in range(len(codes)):
        key = sort_key(codes[row], is_float)
        found = first_at_least(grid.high, 0, len(grid.high), key)
        inside = grid.low[at(found)] <= key <= grid.high[at(found)]
        cells[row] = grid.base[at(found)] + (key >> (grid.shift[at(found)] & 63)) if inside else 0


@kernel
def select_rows(cells: Indices, wanted: Flags, rows: Indices) -> int:
    """Fills `rows` with those whose cell is wanted, and returns how many they are."""
    count = 0
    for row in range(len(cells)):
        rows[at(count)] = row
        count += wanted[cells[row]]
    return count


@inline
def _absorb(
    table: Floats, cell: int, weight: float, peak: float, anchor: float, shift: float
) -> None:
    """Merges in a weight and a mean. The mean stays near the heaviest value, to keep its digits."""
    held = table[cell, WEIGHT]
    apart = (anchor - table[cell, ANCHOR]) + (shift - table[cell, SHIFT])
    share = apart / (held + weight)
    table[cell, WEIGHT] = held + weight
    table[cell, ERROR] += (held * apart) * (weight * share)
    if peak > table[cell, PEAK]:
        table[cell, PEAK], table[cell, ANCHOR] = peak, anchor
        table[cell, SHIFT] = shift - held * share
    else:
        table[cell, SHIFT] += weight * share


@kernel
def add_rows(codes: Ints, weights: Floats, is_float: bool, cells: Indices, table: Floats) -> None:
    """Adds rows to their cells."""
    for row in range(len(codes)):
        cell, weight = cells[row], weight_of(weights, row)
        value = float(sort_key(codes[row], is_float) & LOW_MASK)
        table[cell, COUNT] += 1.0
        table[cell, LOW] = min(table[cell, LOW], value - 2.0**LOW_BITS)
        table[cell, HIGH] = max(table[cell, HIGH], value)
        _absorb(table, cell, weight, weight, value, 0.0)


@kernel
def add_table(other: Floats, table: Floats) -> None:
    """Adds another table's cells. LOW is kept less 2**52, so that zeros make an empty table."""
    for cell in range(len(table)):
        if other[cell, COUNT]:
            added = other[cell]
            table[cell, COUNT] += added[COUNT]
            table[cell, ERROR] += added[ERROR]
            table[cell, LOW] = min(table[cell, LOW], added[LOW])
            table[cell, HIGH] = max(table[cell, HIGH], added[HIGH])
            _absorb(table, cell, added[WEIGHT], added[PEAK], added[ANCHOR], added[SHIFT])


@kernel
def spread_blocks(ends: Values, above: Floats, below: Floats, scale: float, atoms: Spread) -> None:
    """Makes two points of each block, from its `ends` and how far its mean is from each."""
    for point in range(len(ends.codes) - 1):
        atoms.gap[point] = distance(ends.ruler, ends.codes[point], ends.codes[point + 1], scale)
    atoms.gap[-1] = 0.0
    for block in range(len(above)):
        set_block(atoms, block, ends.weights[block], above[block], below[block])
