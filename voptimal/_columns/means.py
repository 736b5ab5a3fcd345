"""A level, which the kernels give as an anchor and a shift, as the nearest float.

Adding the two as floats would round three times: the anchor, the shift and their sum. A rate of
1 in 1,000, anchored at 1, would come out as 0.0010000000000000009.
"""

import math

import numpy as np
import pyarrow as pa

from voptimal._arrays import Flags, Floats, Ints
from voptimal._columns.codes import Column
from voptimal._columns.gaps import tick_size, to_python, to_ticks
from voptimal._jit.bits import as_float
from voptimal._jit.policy import kernel

_EXACT = 2.0**53  # Floats hold every whole number below this.
_NOISE = 2.0**-49  # The relative error of a shift whose sums were exact: a few roundings.


def float_levels(
    values: Column, anchors: Ints, shifts: Floats, exponents: Ints, weights: Floats
) -> Floats:
    """anchor + shift * 2**exponent, in the column's own unit."""
    levels, moments = np.empty(len(anchors)), np.empty(len(anchors))
    anchor, is_rounded = values.numbers(anchors), np.empty(len(anchors), np.bool_)
    _add(anchor, shifts, exponents, weights, values.per_unit, levels, moments, is_rounded)
    if values.is_float:
        return levels

    # Decimals, and integers that a float would round, take Python's exact integers.
    if not pa.types.is_decimal(values.type):
        is_rounded &= abs(anchor) >= _EXACT
    if len(hard := is_rounded.nonzero()[0]):
        ticks, unit = to_python(to_ticks(values.decode(anchors[hard]))), tick_size(values.type)
        times, over = unit.as_integer_ratio()
        shift = np.ldexp(shifts[hard], exponents[hard])
        rest = (moments[hard].tolist(), weights[hard].tolist(), shift.tolist())
        for at, tick, total, weight, by in zip(hard, ticks, *rest, strict=True):
            top, bottom = by.as_integer_ratio() if math.isnan(total) else (int(total), int(weight))
            levels[at] = (tick * bottom + top) * times / (bottom * over)
    return levels


@kernel
def _add(
    anchors: Floats,
    shifts: Floats,
    exponents: Ints,
    weights: Floats,
    per_unit: float,
    levels: Floats,
    moments: Floats,
    is_rounded: Flags,
) -> None:
    """Fills in the `levels`, and the `moments` about the anchors where they are whole, else NaN."""
    for bucket in range(len(levels)):
        anchor, weight = anchors[bucket], weights[bucket]
        half = shifts[bucket] * as_float((1022 + exponents[bucket]) << 52)
        shift = shifts[bucket] * as_float((1023 + exponents[bucket]) << 52)
        # The shift alone can pass the greatest float.
        level = anchor + shift if abs(anchor + shift) < np.inf else 2 * (anchor / 2 + half)
        # With whole values and weights, the distances from the anchor have a whole sum. Rounding
        # recovers it from the shift, and the level is then one division of exact numbers.
        moment, divisor = shift * weight, weight * per_unit
        whole = np.rint(moment)
        is_whole = abs(whole - moment) <= _NOISE * abs(moment) and abs(whole) < 1 / _NOISE
        is_whole &= np.rint(anchor) == anchor and np.rint(weight) == weight
        is_small = max(abs(anchor) * weight + abs(whole), divisor) < _EXACT
        is_exact = is_whole and is_small and per_unit >= 1
        levels[bucket] = (anchor * weight + whole) / divisor if is_exact else level
        moments[bucket], is_rounded[bucket] = whole if is_whole else np.nan, not is_exact
