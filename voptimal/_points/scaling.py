"""The power of two by which each group's distances are scaled.

One scale fits most columns. None fits the squares of both -1.8e308 and 0.1, so there a search
zooms in until its error is well clear of underflow. Distances too great for that scale are
clamped, which is harmless: a bucket that spanned one would cost more than the fit already found.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from voptimal._arrays import NO_FLOATS, Floats, Ints, sizes_of
from voptimal._columns.rulers import (
    RANGE_BITS,
    Scalars,
    Values,
    exponent_of,
    extent,
    finest_of,
    measure_groups,
)
from voptimal._columns.sorting import sort_keys
from voptimal._columns.table import power_of
from voptimal._points.ordered import Partition

_FAINTEST_BITS = -800
FAINTEST = 2.0**_FAINTEST_BITS  # A scaled error below this may have lost terms to underflow.
TRUSTED_PRICES = 1e5  # Prices that add up to more times the error than this may round it away.
_FINEST_BITS = -200  # No distance above this can give such an error.
FINEST = 2.0**_FINEST_BITS
_ZOOMED_BITS = -100  # Below the least error that a clamped distance can give.
GREATEST_EXPONENT = 1000


class Scaling(NamedTuple):
    """For each group, the power of two that fits its range, and one below its least difference."""

    widest: Ints
    finest: Ints

    @classmethod
    def of(cls, values: Values, groups: Ints, shifts: Floats = NO_FLOATS) -> "Scaling":
        """Measures the groups. The means of a scan's keys lie `shifts` away from its values."""
        coarsest, finest = np.empty((2, len(groups) - 1), np.int64)
        measure_groups(values, groups, coarsest, finest)
        if shifts.any():
            bits = np.frexp(shifts[shifts != 0])[1]
            coarsest = np.maximum(coarsest, bits.max()) + 2
            finest = np.minimum(finest, bits.min() - 53)
        return cls(np.minimum(RANGE_BITS - coarsest, GREATEST_EXPONENT), finest)

    @classmethod
    def of_sorted(cls, keys: Ints, is_float: bool) -> "Scaling":
        """The same for one group's rising sort keys. So few matter that they need no kernel."""
        below, above = keys.searchsorted([0, 1]).tolist()  # Those nearest to 0 are the finest.
        codes = sort_keys(keys.take([0, below - 1, above, len(keys) - 1], mode="clip"), is_float)
        with np.errstate(over="ignore"):
            width, least = extent(Values(codes, NO_FLOATS, Scalars(is_float)), 0, len(codes))
        widest = min(RANGE_BITS - exponent_of(width), GREATEST_EXPONENT)
        return cls(np.array([widest]), np.array([finest_of(least, is_float)]))

    def closer(
        self, exponents: Ints | None, found: Partition, norm: str, price_bits: int | None = None
    ) -> Ints | None:
        """The powers to search at again, if `found` at these, or at the widest, is too faint.

        A penalty for each bucket, of about 2**`price_bits`, counts with the error.
        """
        exponents = self.widest if exponents is None else exponents
        faint = self.finest + exponents <= _FINEST_BITS
        if not faint.any():
            return None
        power, (error, unit) = power_of(norm), total_errors(found, norm)
        bits = np.frexp(error)[1] + unit
        if price_bits is not None:
            bits, error = np.maximum(bits, price_bits), error + 1
        faint &= (error > 0) & (bits + power * exponents <= _FAINTEST_BITS + 100)
        closer = np.minimum((_ZOOMED_BITS - bits) // power, GREATEST_EXPONENT)
        return np.where(faint, closer, exponents) if faint.any() else None


def at_safe_scales(
    search: Callable[[list[int], Floats], list[Partition]],
    scaling: Scaling,
    counts: list[int],
    norm: str,
) -> list[Partition]:
    """Runs `search(counts, scales)`, which gives a partition for each number of buckets."""

    def zoomed(count: int, found: Partition, exponents: Ints | None) -> Partition:
        if (closer := scaling.closer(exponents, found, norm)) is None:
            return found
        return zoomed(count, search([count], np.ldexp(1.0, closer))[0], closer)

    widest = search(counts, np.ldexp(1.0, scaling.widest))
    return [zoomed(count, found, None) for count, found in zip(counts, widest, strict=True)]


def total_errors(partition: Partition, norm: str) -> tuple[Floats, Ints]:
    """Each group's error, as a number and the power of two to multiply it by."""
    error, starts = partition.buckets.error, partition.offsets[:-1]
    exponent = np.where(error > 0, power_of(norm) * partition.buckets.exponent, -10_000)
    unit = np.maximum.reduceat(exponent, starts)
    with np.errstate(under="ignore"):
        shares = np.ldexp(error, exponent - np.repeat(unit, sizes_of(partition.offsets)))
    return (np.maximum if norm == "linf" else np.add).reduceat(shares, starts), unit
