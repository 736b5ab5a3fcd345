"""The l2 histogram of rows that are known only through summaries of blocks of values."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from voptimal._algorithms.block_pruning.bounds import Spread, spread_blocks
from voptimal._algorithms.block_pruning.rounds import Pruning
from voptimal._arrays import Flags, Floats, Ints, sizes_of, without_repeats
from voptimal._columns.rulers import Scalars, Values
from voptimal._columns.sorting import sort_keys
from voptimal._points.ordered import Ordered, Partition
from voptimal._points.scaling import Scaling, at_safe_scales


class Blocks(NamedTuple):
    """Disjoint ranges of values, in order. Keys are sort keys of real values."""

    low: Ints
    high: Ints
    anchor: Ints
    rows: Ints
    weight: Floats
    shift: Floats  # From the anchor to the mean, in steps of the key, which are even in a block.
    deviation: Floats  # The standard deviation, in the same steps.

    def only(self, which: Ints | Flags) -> "Blocks":
        """Some of the blocks."""
        return Blocks._make(column[which] for column in self)

    def replacing(self, which: Ints, parts: "Blocks") -> "Blocks":
        """The blocks, with their `parts` in place of those that have these rising numbers."""
        # Runs of blocks are quicker to copy than to sort or gather.
        is_apart = sizes_of(np.concatenate([[-2], which, [len(self.low) + 1]])) > 1
        firsts, lasts = which[is_apart[:-1]], which[is_apart[1:]]
        starts = parts.low.searchsorted(self.low[firsts]).tolist()
        stops = parts.low.searchsorted(self.high[lasts], "right").tolist()
        kept = map(slice, [0, *(lasts + 1).tolist()], [*firsts.tolist(), None])
        runs = [*zip(kept, [*map(slice, starts, stops), slice(0)], strict=True)]
        return Blocks._make(
            np.concatenate([run for own, added in runs for run in (old[own], new[added])])
            for old, new in zip(self, parts, strict=True)
        )

    def parted_at(self, keys: Ints, levels: list["Blocks"]) -> "Blocks":
        """Blocks that start at each of some rising keys. Each level has parts of the one before."""
        blocks = self
        for parts in levels:
            holder = blocks.high.searchsorted(keys)
            blocks = blocks.replacing(without_repeats(holder[blocks.low[holder] < keys]), parts)
        return blocks


# Given blocks, returns smaller blocks that hold the same rows.
Summarise = Callable[[Blocks], Blocks]


class BlockSearch:
    """Prunes blocks and has the survivors split, until every survivor is a single value."""

    def __init__(self, blocks: Blocks, summarise: Summarise, is_float: bool) -> None:
        """Starts from `blocks` that hold every row."""
        self._blocks, self._summarise, self._is_float = blocks, summarise, is_float
        self._finer: list[Blocks] = []  # What each pass of the last search found.

    def cuts(self, counts: list[int]) -> list[Partition]:
        """The optimal histogram for each number of buckets. They share their passes."""
        ends = np.stack([self._blocks.low, self._blocks.high], axis=1).ravel()
        scaling = Scaling.of_sorted(ends, self._is_float)
        return at_safe_scales(self._search, scaling, counts, "l2")

    def _search(self, counts: list[int], scales: Floats) -> list[Partition]:
        for parts in self._finer:  # A pass is dear, so a search starts from all that is known.
            self._blocks = self._blocks.parted_at(parts.low, [parts])
        searches, blocks, self._finer = [Pruning(count) for count in counts], self._blocks, []
        keys, points = blocks.low, self._points(blocks, scales[0])  # Each point's least key.
        while True:
            for one in searches:
                one.narrow(points)
            wanted = _union(one.open_points for one in searches)
            if not len(wanted):
                return self._measured([keys[without_repeats(one.cuts)[:-1]] for one in searches])
            blocks = self._summarise(blocks.only(blocks.low.searchsorted(keys[wanted])))
            self._finer.append(blocks)
            firsts = _union(one.first_points for one in searches)
            closed = keys[np.delete(firsts, firsts.searchsorted(wanted))]
            earlier = keys
            keys, points = _with_blanks(blocks.low, self._points(blocks, scales[0]), closed)
            for one in searches:
                one.renumber(earlier, keys)

    def _points(self, blocks: Blocks, scale: float) -> Spread:
        low, high, anchor, _, weight, shift, _ = blocks
        stride = 1 if low is high else 2  # Single values need only one mass each.
        points = Spread(np.empty(stride * len(low)), np.empty(stride * len(low)), stride)
        spread_blocks(low, high, anchor, weight, shift, self._is_float, scale, points)
        return points

    def _measured(self, lows: list[Ints]) -> list[Partition]:
        """For each search, the buckets that have these least keys."""
        blocks, is_float = self._blocks.parted_at(_union(lows), self._finer), self._is_float
        lower, upper, anchor = (sort_keys(keys, is_float) for keys in blocks[:3])
        step: Floats | float = 1.0
        if is_float:
            step = (upper.view(np.float64) - lower.view(np.float64)) / np.maximum(
                blocks.high - blocks.low, 1
            )
        with np.errstate(under="ignore"):
            shifts, deviations = blocks.shift * step, blocks.deviation * step
        values, groups = Values(anchor, blocks.weight, Scalars(is_float)), np.array([0, len(lower)])
        ordered = Ordered(
            values, groups, lower, upper, sizes=blocks.rows, shifts=shifts, deviations=deviations
        )
        cuts = (np.append(blocks.low.searchsorted(low), len(lower)) for low in lows)
        return [ordered.cut(each, "l2") for each in cuts]


def _with_blanks(keys: Ints, points: Spread, closed: Ints) -> tuple[Ints, Spread]:
    """Adds a point at each `closed` key. A search numbers its closed blocks, but reads none."""
    places, stride = keys.searchsorted(closed), points.stride
    weight, gap = (np.insert(each, places.repeat(stride) * stride, 0) for each in points[:2])
    return np.insert(keys, places, closed), Spread(weight, gap, stride)


def _union(parts: Iterable[Ints]) -> Ints:
    return without_repeats(np.sort(np.concatenate([*parts])))
