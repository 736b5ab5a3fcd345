"""Unsorted rows put into bins, each summarised exactly enough to stand for its rows.

A bin sums its rows' distances from an anchor, and their squares, which takes no division. Those
sums cancel only if the anchor is far from the mean. So each time a bin's weight has grown by a
factor of `_GROWTH`, its anchor moves to the key nearest its mean, and at most 5 bits are lost.
"""

import math

import numpy as np

from voptimal._algorithms.block_pruning.grids import (
    LOW_BITS,
    LOW_MASK,
    Compander,
    Grid,
    Marks,
    bin_within,
    coarseness_of,
    companded,
)
from voptimal._algorithms.block_pruning.summaries import Blocks
from voptimal._arrays import NO_FLOATS, NO_INTS, Flags, Floats, Ints
from voptimal._columns.rulers import sort_key, weight_of
from voptimal._jit.bits import as_bits, as_float, bit_length
from voptimal._jit.lanes import add_to, lessen_to, prefetch
from voptimal._jit.policy import at, helper, inline, kernel, signed

# A bin is one cache line. The anchor moves when WEIGHT would pass DUE.
FIELDS = 8
COUNT, WEIGHT, SUM, SQUARES, LOW, MINUS_HIGH, ANCHOR, DUE = range(FIELDS)
_GROWTH = 16.0
_CACHE_LINE = 64
_TILE = 600  # Rows at a time: their keys, bins and values stay in the nearest cache.
_AHEAD = 16  # How many rows early a bin is fetched.
_WORD = 64
# A value is 2**52 + its key's low bits. Floats of that size are the whole numbers, so an anchor is
# always a key; and their bits are made by an OR, which any processor does in vector lanes.
_BASE_BITS = as_bits(2.0**LOW_BITS)
_ODD = np.uint64(0x9E3779B97F4A7C15)


def room_for_tables(count: int, size: int) -> Floats:
    """[table]: that many bins, none across two cache lines. A table of zeros is empty."""
    room = np.empty((count * size + 1) * FIELDS)
    skipped = -room.ctypes.data % _CACHE_LINE // room.itemsize
    return room[skipped : skipped + count * size * FIELDS].reshape(count, size * FIELDS)


def marked(
    grid: Grid,
    codes: Ints,
    weights: Floats = NO_FLOATS,
    table: Floats = NO_FLOATS,
    members: Ints = NO_INTS,
) -> Marks:
    """Each row's mark. If there is a `table`, the rows are added to it.

    `members` then gets a code from each bin, whose high bits the table leaves out.
    """
    marks, room = np.empty(len(codes), np.uint16), np.zeros((2, _TILE + _AHEAD), np.int64)
    _add_rows(codes, weights, grid, table, members, marks, room[0], room[1])
    return marks


@kernel
def _add_rows(
    codes: Ints,
    weights: Floats,
    grid: Grid,
    table: Floats,
    members: Ints,
    marks: Marks,
    entries: Ints,
    values: Ints,
) -> None:
    """Calls with a constant, so that each loop is compiled without the other's branch."""
    layout, coarseness = grid.compander, at(coarseness_of(grid.size))
    for first in range(0, len(codes), _TILE):
        tile, own = codes[first : first + _TILE], marks[first:]
        if layout.is_float:
            _locate(layout, tile, True, values, entries, own)
        else:
            _locate(layout, tile, False, values, entries, own)
        for row in range(len(tile) if len(grid.first) else 0):
            number = bin_within(grid, sort_key(tile[row], layout.is_float), own[row])
            entries[row], own[row] = number * FIELDS, at(number) >> coarseness
        if len(weights):
            _add_tile(tile, weights[first:], True, values, entries, table, members)
        elif len(table):
            _add_tile(tile, weights, False, values, entries, table, members)


@inline
def _locate(
    layout: Compander, codes: Ints, is_float: bool, values: Ints, entries: Ints, marks: Marks
) -> None:
    coarseness = at(coarseness_of(layout.size) & 15)
    for row in range(len(codes)):
        code = codes[row]
        number = companded(layout, code, is_float)
        values[row] = sort_key(code, is_float) & LOW_MASK | _BASE_BITS
        entries[row], marks[row] = number * FIELDS, at(number) >> coarseness


@inline
def _add_tile(
    codes: Ints,
    weights: Floats,
    is_weighted: bool,
    values: Ints,
    entries: Ints,
    table: Floats,
    members: Ints,
) -> None:
    for row in range(len(codes)):
        prefetch(table, entries[row + _AHEAD])
        prefetch(codes, row + _TILE)
        entry, value = at(entries[row]), as_float(values[row])
        weight = weights[row] if is_weighted else 1.0
        held, due = table[entry + at(WEIGHT)], table[entry + at(DUE)]
        # Counts compare as their bits do, which spares the busy floating-point units.
        if (held + weight > due) if is_weighted else (as_bits(held) >= as_bits(due)):
            members[entry // at(FIELDS)] = codes[row]
            _make_room(table[entry:], weight, value)
        away = value - table[entry + at(ANCHOR)]
        add_to(table, entry + at(COUNT), (1.0, weight, weight * away, weight * away * away))
        lessen_to(table, entry + at(LOW), (value, -value))


@helper
def _make_room(entry: Floats, weight: float, mean: float) -> None:
    """Moves a bin's anchor to where its mean will be, once it has a `weight` at `mean` too."""
    held = entry[WEIGHT]
    entry[DUE] = _GROWTH * (held + weight)
    if not held > 0:
        entry[ANCHOR], entry[LOW], entry[MINUS_HIGH] = mean, mean, -mean
        return
    # A step from the heavier of the two, so that a far heavier value becomes the anchor exactly.
    own = entry[ANCHOR] + entry[SUM] / held
    share = (mean - own) / (held + weight)
    _move_anchor(entry, own + weight * share if held > weight else mean - held * share)


@inline
def _move_anchor(entry: Floats, anchor: float) -> None:
    step = anchor - entry[ANCHOR]
    moved = entry[SUM] - entry[WEIGHT] * step
    entry[SQUARES] -= step * (entry[SUM] + moved)
    entry[ANCHOR], entry[SUM] = anchor, moved


def blocks_of(tables: Floats, members: Ints, is_float: bool) -> Blocks:
    """A block for each bin, but the first, that some table has filled. It spoils the tables."""
    ints, floats = np.empty((4, len(members)), np.int64), np.empty((3, len(members)))
    count = _collect(tables, members, is_float, ints, floats)
    return Blocks(*ints[:, :count], *floats[:, :count])


@kernel
def _collect(tables: Floats, members: Ints, is_float: bool, ints: Ints, floats: Floats) -> int:
    """Fills in the columns of `Blocks`, and returns their length."""
    count = 0
    for number in range(1, len(members)):
        entry = tables[0][number * FIELDS :]
        for other in range(1, len(tables)):
            _merge(tables[other][number * FIELDS :], entry)
        weight = entry[WEIGHT]
        if weight > 0:
            first = (sort_key(members[number], is_float) & ~LOW_MASK) - _BASE_BITS
            low, high = first + as_bits(entry[LOW]), first + as_bits(-entry[MINUS_HIGH])
            ints[0, at(count)], ints[1, at(count)] = low, high
            ints[2, at(count)], ints[3, at(count)] = first + as_bits(entry[ANCHOR]), entry[COUNT]
            shift = entry[SUM] / weight
            variance = (entry[SQUARES] - entry[SUM] * shift) / weight
            floats[0, at(count)], floats[1, at(count)] = weight, shift
            floats[2, at(count)] = math.sqrt(variance) if variance > 0 else 0.0
            count += 1
    return count


@inline
def _merge(added: Floats, entry: Floats) -> None:
    if added[WEIGHT] > 0:
        _make_room(entry, added[WEIGHT], added[ANCHOR] + added[SUM] / added[WEIGHT])
        _move_anchor(added, entry[ANCHOR])
        add_to(entry, COUNT, (added[COUNT], added[WEIGHT], added[SUM], added[SQUARES]))
        lessen_to(entry, LOW, (added[LOW], added[MINUS_HIGH]))


@kernel
def select_rows(marks: Marks, wanted: Flags, items: Ints, found: Ints) -> int:
    """Fills `found` with the `items` of the rows whose mark is wanted, and returns how many."""
    count = fetched = 0
    for first in range(0, len(marks), _WORD):
        bits = 0  # One for each row: a branch for each would mispredict.
        for row in range(_WORD if first + _WORD <= len(marks) else 0):
            bits |= signed(wanted[marks[at(first + row)]]) << row
        for row in range(0 if first + _WORD <= len(marks) else len(marks) - first):
            bits |= signed(wanted[marks[at(first + row)]]) << row
        while bits:
            found[at(count)] = row = first + bit_length((bits - 1) & ~bits)
            prefetch(items, row)
            bits, count = bits & (bits - 1), count + 1
        if count - fetched > _WORD or first + _WORD >= len(marks):
            for slot in range(fetched, count):
                found[at(slot)] = items[at(found[at(slot)])]
            fetched = count
    return count


@kernel
def fingerprint(codes: Ints, weights: Floats) -> int:
    """A hash of some rows that does not depend on their order, and adds up over parts."""
    total = np.uint64(0)
    for row in range(len(codes)):
        mixed = np.uint64(codes[row]) + np.uint64(as_bits(weight_of(weights, row))) * _ODD
        mixed = (mixed ^ mixed >> np.uint64(31)) * _ODD
        total += (mixed ^ mixed >> np.uint64(29)) * mixed
    return int(total)
