"""The least that a bucket must hold, as the last point at which it may start."""

from typing import NamedTuple

import numpy as np

from voptimal._arrays import Floats, Ints, sizes_of
from voptimal._jit.policy import allocating_kernel, inline
from voptimal._points.ordered import Ordered, Partition

_ROUNDING = 1 - 1e-13  # Twenty buckets of equal weight each hold 5%, however they are summed.


class SizeRule(NamedTuple):
    """Every bucket holds `min_count` rows, or that share if below 1, and `min_share` by weight."""

    min_count: float
    min_share: float
    is_weighted: bool
    of_frequencies: bool  # Then a key's weight stands as its value.

    @property
    def options(self) -> list[str]:
        """The names of the options that make the rule."""
        return ["min_count"] * (self.min_count != 1) + ["min_share"] * (self.min_share > 0)

    def reach(self, ordered: Ordered, starts: Ints, offsets: Ints) -> Ints:
        """[stop]: the last start allowed, among points that begin at the entries `starts`.

        It never falls, and lies before the group, which begins at its offset, if none is allowed.
        """
        rows, least = ordered.rows_before(starts), self._least_rows(ordered.group_rows())
        if len(least) == 1 and rows[-1] == len(rows) - 1:  # A row for each point.
            reach = np.maximum(rows - least[0], -1)
        else:
            needed = np.append(1, np.repeat(least, sizes_of(offsets)))
            reach = rows.searchsorted(rows - needed, "right") - 1
        if self._weighs:
            codes, weights, _ = ordered.values
            weights = codes.view(np.float64) if self.of_frequencies else weights
            _limit_reach(np.add.reduceat(weights, starts[:-1]), offsets, self.min_share, reach)
        return reach

    def room(self, ordered: Ordered) -> int:
        """A number of buckets that no group can pass."""
        rows = ordered.group_rows()
        room = int((rows // self._least_rows(rows)).max())
        return int(min(room, (1 + 1e-12) / self.min_share)) if self._weighs else room

    def is_void(self, ordered: Ordered) -> bool:
        """Whether one row is enough for a bucket."""
        return not self._weighs and bool(self._least_rows(ordered.group_rows()).max() == 1)

    def is_met(self, partition: Partition) -> bool:
        """Whether every bucket of one group is large enough."""
        buckets = partition.buckets
        rows, weight = buckets.rows, buckets.weight
        if self._weighs and self.of_frequencies:
            mean = buckets.anchor.view(np.float64) + np.ldexp(buckets.shift, buckets.exponent)
            weight = weight * mean
        if self._weighs and weight.min() < self.min_share * _ROUNDING * weight.sum():
            return False
        return bool(rows.min() >= self._least_rows(rows.sum(keepdims=True))[0])

    @property
    def _weighs(self) -> bool:
        return self.is_weighted and self.min_share > 0

    def _least_rows(self, rows: Ints) -> Ints:
        """The rows that a bucket needs, in groups of that many."""
        count = self.min_count
        share = max(count if count < 1 else 0, 0 if self.is_weighted else self.min_share)
        least = np.maximum(np.ceil(share * rows * (1 - 1e-15)), max(count, 1))  # 0.07 * 100 > 7.
        return np.minimum(least, rows).astype(np.int64)


@inline
def _added(total: float, lost: float, weight: float) -> tuple[float, float]:
    """Kahan's sum: the new total, and what rounding has lost of it."""
    grown = total + (weight + lost)
    return grown, (weight + lost) - (grown - total)


@allocating_kernel
def _limit_reach(weights: Floats, offsets: Ints, share: float, reach: Ints) -> None:
    """Moves each stop's last start back until the bucket holds that share of its group's weight.

    Subtracting prefix sums would lose light points beside heavy ones. So a window's weight is a
    sum back from a pivot, plus one on from it.
    """
    back = np.empty(len(weights) + 1)
    for group in range(len(offsets) - 1):
        first, last = offsets[group], offsets[group + 1]
        total = lost = 0.0
        for point in range(first, last):
            total, lost = _added(total, lost, weights[point])
        needed, ahead, lost = max(share * _ROUNDING * total, 5e-324), 0.0, 0.0
        start, pivot = first, first  # `start` is the first that leaves the bucket too light.
        for stop in range(first + 1, last + 1):
            ahead, lost = _added(ahead, lost, weights[stop - 1])
            while start < stop:
                if start >= pivot:
                    total = lost = 0.0
                    for point in range(stop - 1, start - 1, -1):
                        total, lost = _added(total, lost, weights[point])
                        back[point] = total
                    pivot, ahead, lost = stop, 0.0, 0.0
                if back[start] + ahead < needed:
                    break
                start += 1
            reach[stop] = min(reach[stop], start - 1)
