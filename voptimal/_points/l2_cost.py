"""The error of a range of sorted points, from their weights and the gaps between them.

Sum of squares minus square of sum cancels, so these tables only add terms that are not negative.
Each is a disjoint sparse table: level k has, for every point, the run from it to the middle of
its node of 2**(k + 1) points. Any range is two such runs of one level.
"""

from typing import NamedTuple, Protocol

import numpy as np

from voptimal._arrays import Floats
from voptimal._jit.bits import bit_length
from voptimal._jit.policy import at, helper, inline, kernel, method

# weight; distance from the first point to the mean, and from the mean to the next run; l2 error.
Run = tuple[float, float, float, float]

_CHUNK_BITS = 4
_CHUNK = 1 << _CHUNK_BITS
_FLAT_POINTS = 1 << 16  # Past this, a flat table is slower to build than it is quick to read.


class Cost(Protocol):
    """What a search asks about the points that it cuts."""

    @method
    def range_error(self, start: int, stop: int) -> float:
        """The error of one bucket of the points from `start` up to `stop`; 0 if it has none."""


class Table(Cost, Protocol):
    """A cost with room for some number of points."""

    @method
    def load_points(self, weight: Floats, gap: Floats) -> None:
        """Takes in the points. `gap[i]` is the distance from point i to the next."""


@kernel
def load_points(cost: Table, weight: Floats, gap: Floats) -> None:
    """`cost.load_points`, compiled."""
    cost.load_points(weight, gap)


@inline
def _join(left: Run, right: Run) -> Run:
    """Two adjacent runs as one, by Chan's formula."""
    weight, apart = left[0] + right[0], left[2] + right[1]
    share = apart / weight
    error = left[3] + right[3] + (left[0] * share) * (right[0] * apart)
    return weight, left[1] + right[0] * share, right[2] + left[0] * share, error


class FlatSquares(NamedTuple):
    """l2 error in one look-up, with m log m room."""

    table: Floats  # [level, point]: weight, the mean's distance from the middle, error.

    def load_points(self, weight: Floats, gap: Floats) -> None:
        """Takes in the points."""
        _fill_flat(self.table, weight, gap)

    def range_error(self, start: int, stop: int) -> float:
        """The weighted sum of squared distances from the mean."""
        if stop - start < 2:
            return 0.0
        table, level = self.table, at(bit_length(start ^ (stop - 1)) - 1)
        first, last = at(start), at(stop - 1)
        left, right = table[level, first, 0], table[level, last, 0]
        apart = table[level, first, 1] + table[level, last, 1]
        between = left * right / (left + right) * (apart * apart)
        return table[level, first, 2] + table[level, last, 2] + between


@helper
def _fill_flat(table: Floats, weight: Floats, gap: Floats) -> None:
    size = len(weight)
    for level in range(bit_length(size - 1)):
        half, rows = 1 << level, table[level]
        for middle in range(half, size, 2 * half):
            _fill_outwards(rows, weight, gap, middle, min(half, size - middle), 1)
            _fill_outwards(rows, weight, gap, middle - 1, half, -1)


@inline
def _fill_outwards(
    rows: Floats, weight: Floats, gap: Floats, point: int, count: int, step: int
) -> None:
    total, far, error = weight[at(point)], 0.0, 0.0
    near = gap[at(point)] if step < 0 else 0.0
    rows[at(point), 0], rows[at(point), 1], rows[at(point), 2] = total, near, error
    for _ in range(count - 1):
        point += step
        added, apart = weight[at(point)], far + gap[at(point if step < 0 else point - 1)]
        inverse = 1.0 / (total + added)
        near += apart * (added * inverse)
        far = apart * (total * inverse)
        error += added * apart * far
        total += added
        rows[at(point), 0], rows[at(point), 1], rows[at(point), 2] = total, near, error


class Runs(NamedTuple):
    """Any range's `Run` in linear room: the sparse table is over chunks of points."""

    points: Floats  # [point]: weight, gap.
    heads: Floats  # [point]: the run from the start of its chunk, through the point.
    tails: Floats  # [point]: the run from the point to the end of its chunk.
    table: Floats  # [level, chunk]


@inline
def _read(runs: Floats, index: int) -> Run:
    return runs[at(index), 0], runs[at(index), 1], runs[at(index), 2], runs[at(index), 3]


@inline
def _write(runs: Floats, index: int, run: Run) -> None:
    runs[at(index), 0], runs[at(index), 1], runs[at(index), 2], runs[at(index), 3] = run


@inline
def _point(runs: Runs, point: int) -> Run:
    return runs.points[at(point), 0], 0.0, runs.points[at(point), 1], 0.0


@helper
def fill_runs(runs: Runs, weight: Floats, gap: Floats) -> None:
    """Takes in the points."""
    size = len(weight)
    for first in range(0, size, _CHUNK):
        last = min(first + _CHUNK, size) - 1
        for point in range(first, last + 1):
            runs.points[point, 0], runs.points[point, 1] = weight[point], gap[point]
        head, tail = _point(runs, first), _point(runs, last)
        for step in range(last + 1 - first):
            if step:
                head = _join(head, _point(runs, first + step))
                tail = _join(_point(runs, last - step), tail)
            _write(runs.heads, first + step, head)
            _write(runs.tails, last - step, tail)
    chunks = (size + _CHUNK - 1) >> _CHUNK_BITS
    for level in range(bit_length(chunks - 1)):
        half, rows = 1 << level, runs.table[level]
        for middle in range(half, chunks, 2 * half):
            for chunk in range(middle, min(middle + half, chunks)):
                run = _read(runs.tails, chunk << _CHUNK_BITS)
                _write(rows, chunk, _join(_read(rows, chunk - 1), run) if chunk > middle else run)
            for chunk in range(middle - 1, middle - half - 1, -1):
                run = _read(runs.tails, chunk << _CHUNK_BITS)
                more = chunk < middle - 1
                _write(rows, chunk, _join(run, _read(rows, chunk + 1)) if more else run)


@inline
def run_of(runs: Runs, start: int, stop: int) -> Run:
    """The run of a range that holds at least one point."""
    first, last = (start >> _CHUNK_BITS) + 1, ((stop - 1) >> _CHUNK_BITS) - 1
    if first > last + 1:
        run = _point(runs, start)
        for point in range(start + 1, stop):
            run = _join(run, _point(runs, point))
        return run
    left, right = _read(runs.tails, start), _read(runs.heads, stop - 1)
    if first == last:
        left = _join(left, _read(runs.tails, first << _CHUNK_BITS))
    elif first < last:
        rows = runs.table[at(bit_length(first ^ last) - 1)]
        left, right = _join(left, _read(rows, first)), _join(_read(rows, last), right)
    return _join(left, right)


def empty_runs(size: int) -> Runs:
    """Room for `size` points."""
    chunks = (size + _CHUNK - 1) >> _CHUNK_BITS
    table = np.empty((chunks.bit_length(), chunks, 4))
    return Runs(np.empty((size, 2)), np.empty((size, 4)), np.empty((size, 4)), table)


class ChunkedSquares(NamedTuple):
    """l2 error in three joins, with linear room."""

    runs: Runs

    def load_points(self, weight: Floats, gap: Floats) -> None:
        """Takes in the points."""
        fill_runs(self.runs, weight, gap)

    def range_error(self, start: int, stop: int) -> float:
        """The weighted sum of squared distances from the mean."""
        if stop - start < 2:
            return 0.0
        return run_of(self.runs, start, stop)[3]


def squares(size: int) -> FlatSquares | ChunkedSquares:
    """An l2 cost with room for `size` points."""
    if size <= _FLAT_POINTS:
        return FlatSquares(np.empty((size.bit_length(), size, 3)))
    return ChunkedSquares(empty_runs(size))
