"""Drivers: for points that are in order, and for rows that are not."""

import math

from voptimal._algorithms.block_pruning.binning import Binning, memory_reader, sample_of
from voptimal._algorithms.block_pruning.bounds import Spread
from voptimal._algorithms.block_pruning.rounds import Pruning
from voptimal._algorithms.block_pruning.summaries import BlockSearch
from voptimal._algorithms.monge.search import piece_starts, rising_points
from voptimal._algorithms.task import Task
from voptimal._arrays import Ints, offsets_of, without_repeats
from voptimal._columns.rulers import Values
from voptimal._points.groups import Points
from voptimal._points.ordered import Partition


def pruned(points: Points, buckets: int) -> Ints:
    """The first point of each bucket, and the end. A bucket that is left empty repeats one."""
    search = Pruning(buckets)
    search.narrow(Spread(*points, 1))
    return search.cuts


def each_pruned(task: Task) -> list[Ints]:
    """The cuts of one group's pieces, for each count."""
    points, starts = rising_points(task), piece_starts(task)
    return [starts[without_repeats(pruned(points, count))] for count in task.counts]


def binned(task: Task) -> list[Partition]:
    """The buckets of one large histogram without a sort, or of values that rise already."""
    if task.is_histogram and task.rows is not None:
        return _histograms(task.rows, task.counts)
    found = _histograms(task.ordered.values, task.counts)
    return [task.partition(offsets_of(histogram.buckets.rows)) for histogram in found]


def _histograms(values: Values, counts: list[int]) -> list[Partition]:
    codes, weights, ruler = values
    # About buckets² bins survive, so this many leave a small share of the rows to read again.
    size = min(counts[-1] * math.isqrt(len(codes)) // 12 + counts[-1] ** 2 + 4500, len(codes) // 16)
    binning = Binning(memory_reader(codes, weights), ruler.is_float, sample_of(codes), size)
    blocks = binning.first_blocks(remember=True)
    return BlockSearch(blocks, binning.summarise, ruler.is_float).cuts(counts)
