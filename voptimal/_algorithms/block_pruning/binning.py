"""Summaries of blocks, from passes over unsorted rows."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from voptimal._algorithms.block_pruning import bins
from voptimal._algorithms.block_pruning.bins import blocks_of, marked, room_for_tables
from voptimal._algorithms.block_pruning.grids import (
    INFINITY,
    MARK_BITS,
    Grid,
    Marks,
    compander_for,
    grid_within,
    whole_grid,
)
from voptimal._algorithms.block_pruning.summaries import Blocks
from voptimal._arrays import NO_FLOATS, NO_INTS, Flags, Floats, Ints, sizes_of
from voptimal._columns.rows import infinite_value
from voptimal._columns.sorting import sort_keys
from voptimal._points.ordered import stripes
from voptimal._points.threads import check_halt, in_parallel

Number = TypeVar("Number", np.int64, np.float64)
Chunk = tuple[Ints, Floats]  # Codes, and their weights or none.
# Starts a pass over the rows, as stripes of chunks. Each stripe can go to a thread.
Reader = Callable[[], Sequence[Iterable[Chunk]]]

# These set only speed and memory: the answer does not depend on the bins.
SAMPLE_ROWS = 2048
_CHUNK_ROWS = 1 << 21  # Their marks then fill huge pages.
_HELD_ROWS = 1 << 21
_SORTED_ROWS = 1 << 16
_THREADED_ROWS = 1 << 18
_MOST_BINS = 1 << 18
_LEAST_PARTS, _PARTS = 4, 24  # That a block is split into: if the blocks are many, and usually.
_GOLDEN = 0.6180339887


def memory_reader(codes: Ints, weights: Floats) -> Reader:
    """Passes over rows that are in memory."""
    edges = stripes(len(codes)).tolist()
    parts = [[(codes[a:b], weights[a:b])] for a, b in pairwise(edges)]
    return lambda: parts


def sample_of(codes: Ints) -> Ints:
    """Some rows from all over a column, in a pattern that no period of the data follows."""
    return codes[np.arange(SAMPLE_ROWS) * int(len(codes) * _GOLDEN) % len(codes)]


class Held(NamedTuple):
    """The rows of a pass, kept so that the next one need not read the source."""

    grid: Grid
    stripes: list[list[tuple[Chunk, Marks]]]
    rows: int


class Binning:
    """Puts rows into bins. The first pass takes them all, a later one those of some blocks."""

    def __init__(self, read: Reader, is_float: bool, sample: Ints, size: int) -> None:
        """Lays out about `size` bins to suit the `sample`."""
        self._read, self._is_float, self._size = read, is_float, min(size, _MOST_BINS)
        self._whole = whole_grid(compander_for(sample, is_float, self._size))
        self._held: list[Held] = []  # Each has some of the rows of the one before.

    def first_blocks(self, remember: bool = False) -> Blocks:
        """Blocks that hold every row but NaNs. To `remember` the rows speeds the second pass."""
        blocks = self._binned(self._read(), self._whole, remember, True)
        if self._is_float and len(low := blocks.low) and max(-low[0], low[-1]) >= INFINITY:
            if (np.abs(low) == INFINITY).any():
                raise infinite_value()
            blocks = blocks.only(np.abs(low) < INFINITY)
        return blocks

    def summarise(self, blocks: Blocks) -> Blocks:
        """Smaller blocks that hold the rows of `blocks`."""
        lows, rows = sort_keys(blocks.low, self._is_float), int(blocks.rows.sum())
        stripes, is_long = self._near(lows)
        if rows <= min(_SORTED_ROWS, _HELD_ROWS):
            parts = in_parallel(lambda stripe: self._inside(stripe, blocks, rows), stripes, is_long)
            codes, weights = self._inside([_joined(parts)], blocks, rows)
            return _single_values(sort_keys(codes, self._is_float), weights)
        is_held = rows <= _HELD_ROWS
        each = _PARTS if is_held else max(self._size / len(lows), _PARTS)  # Reading again is dear.
        each = max(min(each, _MOST_BINS / len(lows)), _LEAST_PARTS)
        outer = marked(self._whole, lows)
        grid = grid_within(self._whole, *blocks[:2], outer, np.minimum(4 * blocks.rows, each))
        return self._binned(stripes, grid, is_held, is_long)

    def _near(self, lows: Ints) -> tuple[list[Iterator[Chunk]], bool]:
        """The rows that share a mark with some codes, and whether finding them takes long.

        They come from the fewest held rows that have them all.
        """
        while self._held and not (marks := marked(self._held[-1].grid, lows)).all():
            self._held.pop()
        wanted = np.zeros(1 << MARK_BITS, np.bool_)
        if self._held:
            held, wanted[marks] = self._held[-1], True
            return [
                _selected(stripe, wanted) for stripe in held.stripes
            ], held.rows > _THREADED_ROWS
        wanted[marked(self._whole, lows)] = True
        read = [
            ((piece, marked(self._whole, piece[0])) for piece in _pieces(stripe))
            for stripe in self._read()
        ]
        return [_selected(stripe, wanted) for stripe in read], True

    def _inside(self, stripe: Iterable[Chunk], blocks: Blocks, rows: int) -> Chunk:
        """The rows that are in `blocks`, and others only if there are at most `rows` in all."""
        parts = [(NO_INTS, NO_FLOATS)]
        for chunk in stripe:
            rows -= len(chunk[0])
            if rows < 0:  # Mostly a mark stands for one block, and no row has to be dropped.
                keys = sort_keys(chunk[0], self._is_float)
                block = blocks.high[:-1].searchsorted(keys)
                chunk = _only(chunk, (blocks.low[block] <= keys) & (keys <= blocks.high[block]))
            parts.append(chunk)
        return _joined(parts)

    def _binned(
        self, stripes: Sequence[Iterable[Chunk]], grid: Grid, is_held: bool, is_long: bool
    ) -> Blocks:
        members, tables = np.empty(grid.size, np.int64), room_for_tables(len(stripes), grid.size)

        def fill(number: int) -> list[tuple[Chunk, Marks]]:
            table, stripe, kept = tables[number], stripes[number], []
            table.fill(0)
            for piece in _pieces(stripe):
                marks = marked(grid, *piece, table, members)
                if is_held and len(grid.first) and not marks.all():
                    piece, marks = _only(piece, marks > 0), marks[marks > 0]
                kept += [(piece, marks)] * is_held
            return kept

        kept = in_parallel(fill, range(len(stripes)), is_long)
        if is_held:
            rows = sum(len(marks) for stripe in kept for _, marks in stripe)
            self._held[2:] = [Held(grid, kept, rows)]
        return blocks_of(tables, members, self._is_float)


def no_blocks() -> Blocks:
    """The blocks of no rows."""
    return Blocks(NO_INTS, NO_INTS, NO_INTS, NO_INTS, NO_FLOATS, NO_FLOATS, NO_FLOATS)


def _joined(chunks: list[Chunk]) -> Chunk:
    codes, weights = map(np.concatenate, zip(*chunks, strict=True))
    return codes, weights


def _single_values(keys: Ints, weights: Floats) -> Blocks:
    """A block for each distinct key."""
    if len(weights):
        weights = weights[keys.argsort()]
    keys.sort()
    is_first, rows = np.append(True, keys[1:] != keys[:-1]), np.ones(len(keys), np.int64)
    if not is_first.all():
        starts = is_first.nonzero()[0]
        keys, rows = keys[starts], sizes_of(np.append(starts, len(keys)))
        weights = np.add.reduceat(weights, starts) if len(weights) else weights
    none = np.zeros(len(keys))
    weight = weights if len(weights) else rows.astype(np.float64)
    return Blocks(keys, keys, keys, rows, weight, none, none)


def _selected(stripe: Iterable[tuple[Chunk, Marks]], wanted: Flags) -> Iterator[Chunk]:
    for (codes, weights), marks in stripe:
        check_halt()
        yield _picked(codes, marks, wanted), _picked(weights, marks, wanted)


def _picked(column: NDArray[Number], marks: Marks, wanted: Flags) -> NDArray[Number]:
    if not len(column):
        return column
    room = np.empty(len(marks), np.int64)
    count = bins.select_rows(marks, wanted, column.view(np.int64), room)
    return room[:count].view(column.dtype).copy()


def _only(chunk: Chunk, rows: Flags) -> Chunk:
    codes, weights = chunk
    return codes[rows], weights[rows] if len(weights) else weights


def _pieces(stripe: Iterable[Chunk]) -> Iterator[Chunk]:
    for codes, weights in stripe:
        for start in range(0, len(codes), _CHUNK_ROWS):
            check_halt()
            yield codes[start : start + _CHUNK_ROWS], weights[start : start + _CHUNK_ROWS]
