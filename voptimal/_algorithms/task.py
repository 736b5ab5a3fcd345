"""What a method is asked to solve, and the facts about its shape that choose the method."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from voptimal._algorithms.l1_isotonic import l1_pieces
from voptimal._algorithms.pava import Pools, key_points, pooled
from voptimal._arrays import NO_INTS, Floats, Ints, sizes_of
from voptimal._columns.rulers import Scalars, Values
from voptimal._points.distinct import Distinct, distinct_points
from voptimal._points.groups import Groups
from voptimal._points.lazy import lazy
from voptimal._points.moments import KeyPoints
from voptimal._points.ordered import SMALL_GROUP, Ordered, Partition, in_order
from voptimal._points.scaling import Scaling
from voptimal._points.sizes import SizeRule


@dataclass
class Task:
    """Some groups, to be cut into each number of buckets in `counts`.

    Every fact is worked out when it is first asked for, so a method that needs no sort gets none.
    """

    in_key_order: Callable[[], Ordered]
    rows: Values | None  # As they came, if they are one group's. A long histogram's may hold NaNs.
    counts: list[int]  # Rising.
    norm: str
    is_histogram: bool  # Whether the keys are the values.
    is_monotone: bool
    is_reversed: bool = False  # Whether the search runs from the last key, so that levels rise.
    is_capped: bool = True  # If not, the last count is the number of rows.
    algorithm: str = "auto"
    rule: SizeRule | None = None
    penalty: Fraction | None = None  # For each bucket, in place of a count.
    zoom: Ints | None = None  # Each group's scale as a power of two, if not the widest.

    def asking(self, counts: list[int], penalty: Fraction | None) -> "Task":
        """Another question about the same groups, which keeps the facts found so far."""
        other = replace(self, counts=counts, penalty=penalty)
        vars(other).update(vars(self) | vars(other))
        return other

    @lazy
    def ordered(self) -> Ordered:
        """The entries, in the order of the search."""
        return self.in_key_order().reversed() if self.is_reversed else self.in_key_order()

    @lazy
    def scaling(self) -> Scaling:
        """The scales that suit the groups, in the order of the keys."""
        ordered = self.in_key_order()
        return Scaling.of(ordered.values, ordered.groups, ordered.shifts)

    @lazy
    def scales(self) -> Floats:
        """What each group's distances are multiplied by."""
        exponents = self.scaling.widest if self.zoom is None else self.zoom
        return np.ldexp(1.0, exponents[::-1] if self.is_reversed else exponents)

    @property
    def price_bits(self) -> int | None:
        """About log2 of the penalty, if there is one."""
        if not self.penalty:
            return None
        return self.penalty.numerator.bit_length() - self.penalty.denominator.bit_length()

    @property
    def prices(self) -> Floats | None:
        """The penalty in each group's scale. No scaled error comes near the greatest."""
        if self.penalty is None:
            return None
        bits = self.price_bits or 0
        exponents = np.minimum(bits + 2 * (np.frexp(self.scales)[1] - 1), 950)
        with np.errstate(under="ignore"):
            return np.ldexp(float(self.penalty / Fraction(2) ** bits), exponents)

    @lazy
    def key_points(self) -> KeyPoints:
        """A point for each distinct key."""
        return key_points(self.ordered, self.scales)

    def entries_at(self, cuts: Ints) -> Ints:
        """Cuts between keys, as cuts between entries."""
        return self.key_starts[cuts] if len(self.ordered.tied) else cuts

    @lazy
    def key_starts(self) -> Ints:
        """The first entry of each distinct key, and the end."""
        return self.ordered.key_starts()

    @lazy
    def key_groups(self) -> Groups:
        """The groups, with a point for each distinct key."""
        offsets = self.ordered.groups
        if len(self.ordered.tied):
            offsets = self.key_starts.searchsorted(offsets)
        if self.rule is None:
            return Groups(offsets, self.scales, NO_INTS)
        return Groups(offsets, self.scales, self.rule.reach(self.ordered, self.key_starts, offsets))

    @lazy
    def keys(self) -> int:
        """The most distinct keys that any group has."""
        ordered = self.ordered
        if len(ordered.groups) == 2:
            return len(ordered) - int(np.count_nonzero(ordered.tied))
        return int(sizes_of(self.key_starts.searchsorted(ordered.groups)).max())

    @lazy
    def pieces(self) -> tuple[Pools, Ints]:
        """The points that a Monge search cuts, and where each group starts among them.

        Under a size rule a cut may have to part equal values, so only equal keys are pooled.
        """
        return pooled(self.ordered, self.scales, rising=self.rule is None)

    @lazy
    def distinct(self) -> Distinct | None:
        """A histogram's points, found more quickly than `pieces`, if one scale suits them."""
        rows = self.rows
        if rows is not None and len(rows.codes) <= SMALL_GROUP and not len(rows.weights):
            values, groups = in_order(rows), np.array([0, len(rows.codes)])
        elif len((ordered := self.in_key_order()).shifts) or ordered.sizes is not None:
            return None
        else:
            values, groups = ordered.values, ordered.groups
        return distinct_points(values, groups) if isinstance(values.ruler, Scalars) else None

    @lazy
    def l1_pieces(self) -> Ints:
        """The cuts of the plain l1 isotonic regression."""
        return l1_pieces(self.ordered)

    @lazy
    def most_buckets(self) -> int:
        """A number of buckets that no group has room to pass."""
        return self.keys if self.rule is None else min(self.keys, self.rule.room(self.ordered))

    @property
    def is_any_number(self) -> bool:
        """Whether nothing limits the number of buckets."""
        return not self.is_capped and self.counts[0] >= self.keys

    @property
    def room(self) -> int:
        """The most buckets that are asked for, and that there may be room for."""
        return min(self.counts[-1], self.most_buckets)

    @lazy
    def is_sorted(self) -> bool:
        """Whether the values are known to rise already."""
        return self.is_histogram or self.ordered.is_large_and_sorted(1)

    def partition(self, cuts: Ints) -> Partition:
        """The buckets between cuts that a search found."""
        ordered = self.in_key_order()
        return ordered.cut(len(ordered) - cuts[::-1] if self.is_reversed else cuts, self.norm)
