"""Order and distance between codes. Values are subtracted in their own type, then scaled."""

from typing import NamedTuple, Protocol

from voptimal._arrays import Floats, Ints
from voptimal._jit.bits import as_bits, as_float
from voptimal._jit.policy import at, helper, inline, kernel, method

# A group's range is scaled to below 2**RANGE_BITS, so that weighted squares cannot overflow.
RANGE_BITS = 250
FARTHEST = 2.0**RANGE_BITS
MAGNITUDE = 2**63 - 1
_LOW_HALF = 2**32 - 1


class Ruler(Protocol):
    """Measures the codes of one column."""

    @property
    def is_float(self) -> bool:
        """Whether the codes are the bits of floats."""

    @method
    def scaled_difference(self, start: int, stop: int, scale: float) -> float:
        """(stop - start) * scale."""


class Scalars(NamedTuple):
    """Measures codes that are int64, or the bits of float64."""

    is_float: bool

    def scaled_difference(self, start: int, stop: int, scale: float) -> float:
        """(stop - start) * scale, rounded once."""
        if self.is_float:
            shrink = min(scale, 1.0)  # Shrinking comes first and growing last, to stay in range.
            return (as_float(stop) * shrink - as_float(start) * shrink) * max(scale, 1.0)
        high = (stop >> 32) - (start >> 32)  # By halves: the whole difference needs 65 bits.
        return (high * 2.0**32 + ((stop & _LOW_HALF) - (start & _LOW_HALF))) * scale


class Wide(NamedTuple):
    """Measures the ranks of integers past 64 bits, whose digits are the rows of `limbs`."""

    limbs: Floats
    is_float: bool = False

    def scaled_difference(self, start: int, stop: int, scale: float) -> float:
        """(stop - start) * scale, to within a few roundings."""
        difference = 0.0
        for limb in range(self.limbs.shape[1]):
            difference = difference * 2.0**32 + (self.limbs[stop, limb] - self.limbs[start, limb])
        return difference * scale


class Values(NamedTuple):
    """Weighted values. `weights` is empty when all are 1."""

    codes: Ints
    weights: Floats
    ruler: Ruler


def negated(codes: Ints, ruler: Ruler) -> tuple[Ints, Ruler]:
    """Codes, and what measures them, whose every difference has exactly the opposite sign."""
    if isinstance(ruler, Wide):
        return codes, Wide(-ruler.limbs)
    return codes ^ ~MAGNITUDE if ruler.is_float else ~codes, ruler


@inline
def sort_key(code: int, is_float: bool) -> int:
    """An integer that sorts as the value does, with -0.0 equal to 0.0."""
    return -(code & MAGNITUDE) if is_float and code < 0 else code


@inline
def from_sort_key(key: int, is_float: bool) -> int:
    """The code that has this sort key."""
    return -key | ~MAGNITUDE if is_float and key < 0 else key


@inline
def weight_of(weights: Floats, row: int) -> float:
    """A row's weight."""
    return weights[at(row)] if len(weights) else 1.0


@inline
def distance(ruler: Ruler, start: int, stop: int, scale: float) -> float:
    """The scaled difference of two codes, clamped where no optimal bucket can span it."""
    return max(-FARTHEST, min(ruler.scaled_difference(start, stop, scale), FARTHEST))


@inline
def exponent_of(number: float) -> int:
    """A power of two above a non-negative float, and close to it unless it is subnormal."""
    return (as_bits(number) >> 52) - 1022


@inline
def finest_of(least: int, is_float: bool) -> int:
    """A power of two below any difference, from the `least` sort key magnitude that is not 0."""
    return (least >> 52) - 1075 if is_float else 0


@helper
def extent(values: Values, start: int, stop: int) -> tuple[float, int]:
    """The range of some rows' values, and the least sort key magnitude that is not 0."""
    is_float = values.ruler.is_float
    low, high, least = MAGNITUDE, ~MAGNITUDE, MAGNITUDE
    for row in range(start, stop):
        code = values.codes[at(row)]
        key = sort_key(code, is_float)
        low, high = min(low, key), max(high, key)
        least = min(least, code & MAGNITUDE if key else MAGNITUDE)
    low, high = from_sort_key(low, is_float), from_sort_key(high, is_float)
    return values.ruler.scaled_difference(low, high, 1.0), least


@kernel
def measure_groups(values: Values, groups: Ints, coarsest: Ints, finest: Ints) -> None:
    """For each group, powers of two above its range, and below its least difference."""
    for group in range(len(groups) - 1):
        width, least = extent(values, groups[group], groups[group + 1])
        coarsest[group] = exponent_of(width)
        finest[group] = finest_of(least, values.ruler.is_float)
