"""The l2 histogram of rows that are known only through summaries of blocks of values."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from voptimal._algorithms.block_pruning.bounds import Spread, spread_blocks
from voptimal._algorithms.block_pruning.rounds import Pruning
from voptimal._arrays import Flags, Floats, Ints, without_repeats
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

    def replacing(self, which: Ints | Flags, parts: "Blocks") -> "Blocks":
        """The blocks in order, with `parts` in place of some of them."""
        is_kept = np.ones(len(self.low) + len(parts.low), np.bool_)
        is_kept[: len(self.low)][which] = False
        both = Blocks._make(map(np.concatenate, zip(self, parts, strict=True)))
        order = both.low.argsort(stable=True)
        return both.only(order[is_kept[order]])


# Given blocks, returns smaller blocks that hold the same rows.
Summarise = Callable[[Blocks], Blocks]


class BlockSearch:
    """Prunes blocks and has the survivors split, until every survivor is a single value."""

    def __init__(self, blocks: Blocks, summarise: Summarise, is_float: bool) -> None:
        """Starts from `blocks` that hold every row."""
        self._blocks, self._summarise, self._is_float = blocks, summarise, is_float

    def cuts(self, counts: list[int]) -> list[Partition]:
        """The optimal histogram for each number of buckets. They share their passes."""
        ends = np.stack([self._blocks.low, self._blocks.high], axis=1).ravel()
        scaling = Scaling.of_sorted(ends, self._is_float)
        return at_safe_scales(self._search, scaling, counts, "l2")

    def _search(self, counts: list[int], scales: Floats) -> list[Partition]:
        searches = [Pruning(count) for count in counts]
        while True:
            points = self._points(scales[0])
            for one in searches:
                one.narrow(points)
            wanted = without_repeats(np.sort(np.concatenate([one.open_points for one in searches])))
            if not len(wanted):
                ordered = self._ordered()
                return [ordered.cut(without_repeats(one.cuts), "l2") for one in searches]
            old = self._blocks
            parts = self._summarise(old.only(wanted))
            self._blocks = new = old.replacing(wanted, parts)
            moved = np.append(new.low.searchsorted(old.low), len(new.low))
            for one in searches:
                one.renumber(moved)

    def _points(self, scale: float) -> Spread:
        low, high, anchor, _, weight, shift, _ = self._blocks
        points = Spread(np.empty(2 * len(low)), np.empty(2 * len(low)), 2)
        spread_blocks(low, high, anchor, weight, shift, self._is_float, scale, points)
        return points

    def _ordered(self) -> Ordered:
        blocks, is_float = self._blocks, self._is_float
        lower, upper, anchor = (sort_keys(keys, is_float) for keys in blocks[:3])
        step: Floats | float = 1.0
        if is_float:
            step = (upper.view(np.float64) - lower.view(np.float64)) / np.maximum(
                blocks.high - blocks.low, 1
            )
        with np.errstate(under="ignore"):
            shifts, deviations = blocks.shift * step, blocks.deviation * step
        values, groups = Values(anchor, blocks.weight, Scalars(is_float)), np.array([0, len(lower)])
        return Ordered(
            values, groups, lower, upper, sizes=blocks.rows, shifts=shifts, deviations=deviations
        )
