"""Which bin a value is in, and how the bins are laid out to suit a column.

Bins are ranges of sort keys that never cross a multiple of 2**52. In such a range a float is
linear in its key, so one loop on the low 52 bits serves every type, with no overflow or underflow.

The layout sets only the speed: the answer does not depend on the bins.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from voptimal._arrays import NO_INTS, Floats, Ints, offsets_of, without_repeats
from voptimal._columns.rulers import MAGNITUDE, sort_key
from voptimal._columns.sorting import first_at_least, sort_keys
from voptimal._jit.bits import as_bits, as_float, bit_length
from voptimal._jit.policy import at, inline, signed

LOW_BITS = 52
LOW_MASK = 2**LOW_BITS - 1
INFINITY = as_bits(np.inf)  # As a sort key. NaNs lie beyond it, on both sides.
MARK_BITS = 16
FIRST_BIN = 64  # Rows that are in no range go to bin 0, whose mark no other bin then shares.
_POWERS = 2 ** (64 - LOW_BITS)  # The multiples of 2**52.
_EVEN_SHARE = 0.9  # Of the sample's distinct values: bins are about even as far as these reach.
_MOST_DOUBLINGS = 8  # Of the bins' width within the sample, so that a far marker gets few.
_TAIL_DOUBLINGS = 14  # Past the sample, which a heavy tail leaves far behind.

Marks = NDArray[np.uint16]  # Each row's bin, or the few adjacent bins that it is among.


class Compander(NamedTuple):
    """Bins for every value: even near `origin`, and wider in proportion far from it.

    That is the mu-law of telephony, log(|x - origin| + knee), with a float's leading bits for the
    logarithm. It needs no table, and so runs in vector lanes. Fine steps cover the sample, and
    coarse ones go on past it.
    """

    is_float: bool
    origin: int  # A code.
    knee: float
    fine: int  # The bits that a step leaves out.
    coarse: int
    below: float  # Where the fine steps end, on each side,
    above: float
    far: float  # and where the coarse ones do.
    middle: int = 0  # The steps below the origin.
    size: int = 0  # The bins.


@inline
def _steps(layout: Compander, away: float, end: float) -> int:
    """The steps to a distance from the origin. A NaN is farther than any other."""
    knee, fine, coarse = layout.knee, at(layout.fine & 63), at(layout.coarse & 63)
    away += knee
    near, far = away if away < end else end, away if away < layout.far else layout.far
    steps = (at(as_bits(near)) >> fine) + (at(as_bits(far)) >> coarse)
    return signed(steps - ((at(as_bits(knee)) >> fine) + (at(as_bits(knee)) >> coarse)))


@inline
def companded(layout: Compander, code: int, is_float: bool) -> int:
    """A value's bin. Each term rises with the value, so their sum changes wherever one does."""
    key, origin = sort_key(code, is_float), layout.origin
    is_below = key < sort_key(origin, is_float)
    if is_float:
        away = abs(as_float(code) - as_float(origin))
    else:
        away = np.float64(at(origin) - at(code) if is_below else at(code) - at(origin))
    steps = _steps(layout, away, layout.below if is_below else layout.above)
    power = signed(at(key ^ ~MAGNITUDE) >> at(LOW_BITS))
    return FIRST_BIN + layout.middle + (~steps if is_below else steps) + power


def compander_for(sample: Ints, is_float: bool, size: int) -> Compander:
    """About `size` bins in the range of a sample of codes."""
    keys = without_repeats(np.sort(sort_keys(sample, is_float)))
    if is_float:
        keys = finite if len(finite := keys[np.abs(keys) < INFINITY]) else keys[:1] * 0
    codes, middle = sort_keys(keys, is_float), len(keys) // 2
    # In halves, since the whole differences may overflow.
    halves = codes.view(np.float64) / 2 if is_float else (codes >> 1) - (codes[middle] >> 1)
    away = np.abs(halves - halves[middle]).astype(np.float64)
    half = float(np.sort(away)[int(_EVEN_SHARE * len(away))]) or float(away.max())
    knee = max(2 * min(half or 0.5, 1e307), 1e-307)
    sides = [min(math.log2(1 + 3 * float(end) / knee), _MOST_DOUBLINGS) for end in away[[0, -1]]]
    bits = round(math.log2(size / max(sum(sides), 1)) + 0.3)  # For each doubling.
    bits = max(bits if is_float else min(bits, math.frexp(knee)[1] + 1), 1)
    fine, coarse = LOW_BITS - bits, LOW_BITS - max(min(bits - 1, 7), bits - 4)
    ends = [knee * 2**side for side in (*sides, max(sides) + _TAIL_DOUBLINGS)]
    layout = Compander(is_float, codes[middle], knee, fine, coarse, ends[0], ends[1], ends[2])
    below, above = (int(_steps(layout, math.inf, end)) + 1 for end in ends[:2])
    return layout._replace(middle=below, size=FIRST_BIN + below + above + _POWERS)


class Grid(NamedTuple):
    """The bins of one pass: a compander's, or else some ranges of sort keys, each cut evenly."""

    compander: Compander
    first: Ints  # [the compander's mark]: its first range. Empty if there are no ranges.
    high: Ints
    rules: Ints  # [range]: its least key, its first bin, and log2 of its bins' width.
    size: int


@inline
def bin_within(grid: Grid, key: int, mark: int) -> int:
    """The bin of a key that has that `mark` in the compander's grid, or 0 if no range holds it."""
    _, first, high, rules, _ = grid
    found = first_at_least(high, first[at(mark)], first[at(mark) + at(1)], key)
    found = at(found - (found == len(high)))
    low, base, shift = rules[found, 0], rules[found, 1], rules[found, 2]
    return base + ((key - low) >> (shift & 63)) if low <= key <= high[found] else 0


@inline
def coarseness_of(size: int) -> int:
    """The low bits that a mark leaves out, so that it can stand for one of so many bins."""
    return bit_length(size >> MARK_BITS)


def whole_grid(compander: Compander) -> Grid:
    """The compander's own bins."""
    return Grid(compander, NO_INTS, NO_INTS, NO_INTS.reshape(0, 3), compander.size)


def grid_within(whole: Grid, low: Ints, high: Ints, marks: Marks, parts: Floats) -> Grid:
    """About so many `parts` of each range, which has that mark in the `whole` grid."""
    shift = np.maximum(np.rint(np.log2((high - low + 1) / parts)), 0).astype(np.int64)
    bases = FIRST_BIN + offsets_of((high - low >> shift) + 1)
    first = offsets_of(np.bincount(marks, minlength=(whole.size >> coarseness_of(whole.size)) + 1))
    rules = np.stack([low, bases[:-1], shift], axis=1)
    return Grid(whole.compander, first, high, rules, int(bases[-1]))
