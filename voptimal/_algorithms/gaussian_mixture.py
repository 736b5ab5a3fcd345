"""The likelihood of values under a Gaussian mixture with a component for each bucket.

The model is that of Song and Zhong, "Efficient weighted univariate clustering maps outstanding
dysregulated genomic zones in human cancers", Bioinformatics 36, 2020. Values go in blocks, and a
block skips the components whose terms would be lost in rounding, which leaves about ten.
"""

import math
from typing import NamedTuple

import numpy as np

from voptimal._arrays import Floats, Ints
from voptimal._columns.rulers import Ruler, Values, weight_of
from voptimal._jit.bits import as_bits, as_float
from voptimal._jit.policy import allocating_kernel, at, helper, inline
from voptimal._points.levels import Levels

_BLOCK = 256
_NEGLIGIBLE = 44.0  # A thousand terms this far below the greatest, in logs, add under 1e-16.
_LN_2 = math.log(2)
_ROUNDER = 1.5 * 2.0**52  # Adding it leaves the nearest integer in a float's last bits.
_TAYLOR = tuple(1 / math.factorial(power) for power in range(13))


class _Components(NamedTuple):
    """[bucket]: a term is height - z² / 2, for z = ((value - anchor) * scale - shift) / spread."""

    anchor: Ints
    shift: Floats
    scale: Floats
    sharpness: Floats  # 1 / spread.
    height: Floats


class _Block(NamedTuple):
    """Distinct values of one bucket. The density is exp(peak) * total, which cannot underflow."""

    codes: Ints
    weights: Floats
    peak: Floats
    total: Floats
    terms: Floats  # [component that counts, value]
    ceilings: Floats  # [component]: its greatest term on the block.


@allocating_kernel
def mixture_likelihood(
    values: Values, cuts: Ints, offsets: Ints, levels: Levels, per_weight: Floats, result: Floats
) -> None:
    """Fills `result` with each group's log-likelihood, but for terms that no cut can change.

    A weight times `per_weight` is a number of observations. The values are sorted.
    """
    most, buckets = 0, len(cuts) - 1
    for group in range(len(offsets) - 1):
        most = max(most, offsets[group + 1] - offsets[group])
    components = _Components(
        levels.anchor, levels.shift, np.empty(buckets), np.empty(buckets), np.empty(buckets)
    )
    codes, weights = np.empty(_BLOCK, np.int64), np.empty(_BLOCK)
    terms, ceilings = np.empty((most, _BLOCK)), np.empty(most)
    block = _Block(codes, weights, np.empty(_BLOCK), np.empty(_BLOCK), terms, ceilings)
    for group in range(len(offsets) - 1):
        first, last = offsets[group], offsets[group + 1]
        _fit_components(values, cuts, first, last, levels, per_weight[group], components)
        result[group] = 0.0
        for bucket in range(first, last):
            row = cuts[bucket]
            while row < cuts[bucket + 1]:
                row, size = _load(values, row, cuts[bucket + 1], per_weight[group], block)
                result[group] += _likelihood(values.ruler, components, first, last, block, size)


@helper
def _fit_components(
    values: Values,
    cuts: Ints,
    first: int,
    last: int,
    levels: Levels,
    per_weight: float,
    components: _Components,
) -> None:
    """Fills in those of one group's buckets."""
    codes, _, ruler = values
    for bucket in range(first, last):
        count, exponent = levels.weight[bucket] * per_weight, levels.exponent[bucket]
        variance = levels.error[bucket] * per_weight / max(count - 1, count / 2)
        if variance == 0:  # A single value: its width comes from the nearest other one.
            nearest = 1e308
            for row in (cuts[bucket] - 1, cuts[bucket + 1]):
                if cuts[first] <= row < cuts[last]:
                    gap = ruler.scaled_difference(levels.anchor[bucket], codes[row], 1.0)
                    nearest = min(nearest, abs(gap))
            exponent = max(-1000, min(math.frexp(nearest)[1], 1000))
            variance = math.ldexp(nearest, -exponent) ** 2 / (36 if count > 1 else 1)
        spread = math.sqrt(variance)
        components.scale[bucket] = math.ldexp(1.0, -exponent)
        components.sharpness[bucket] = 1 / spread
        components.height[bucket] = math.log(count) - math.log(spread) - exponent * _LN_2


@helper
def _load(values: Values, row: int, stop: int, per_weight: float, block: _Block) -> tuple[int, int]:
    """Fills the block from `row` on. Returns the next row, and the block's size."""
    size = 0
    while row < stop and size < _BLOCK:
        code, weight = values.codes[at(row)], 0.0
        while row < stop and values.codes[at(row)] == code:
            weight += weight_of(values.weights, row)
            row += 1
        block.codes[at(size)], block.weights[at(size)] = code, weight * per_weight
        size += 1
    return row, size


@helper
def _likelihood(
    ruler: Ruler, components: _Components, first: int, last: int, block: _Block, size: int
) -> float:
    """The log-likelihood of a block, under the components from `first` to `last`."""
    codes, weights, peak, total, terms, ceilings = block
    floor = -1e300  # No value's greatest term is below this.
    for bucket in range(first, last):
        anchor, shift, scale, sharpness, height = _component(components, bucket)
        low = (ruler.scaled_difference(anchor, codes[0], scale) - shift) * sharpness
        high = (ruler.scaled_difference(anchor, codes[size - 1], scale) - shift) * sharpness
        ceilings[bucket - first] = height - max(low, -high, 0.0) ** 2 / 2
        floor = max(floor, height - max(-low, high) ** 2 / 2)
    for index in range(size):
        peak[index], total[index] = floor, 0.0
    counted = 0
    for bucket in range(first, last):
        if ceilings[bucket - first] >= floor - _NEGLIGIBLE:
            anchor, shift, scale, sharpness, height = _component(components, bucket)
            for index in range(size):
                away = (ruler.scaled_difference(anchor, codes[index], scale) - shift) * sharpness
                terms[counted, index] = term = height - away * away / 2
                peak[index] = max(peak[index], term)
            counted += 1
    for component in range(counted):
        for index in range(size):
            total[index] += _exp(max(terms[component, index] - peak[index], -2 * _NEGLIGIBLE))
    result = 0.0
    for index in range(size):
        result += weights[index] * (peak[index] + math.log(total[index]))
    return result


@inline
def _component(components: _Components, bucket: int) -> tuple[int, float, float, float, float]:
    anchor, shift, scale, sharpness, height = components
    return anchor[bucket], shift[bucket], scale[bucket], sharpness[bucket], height[bucket]


@inline
def _exp(power: float) -> float:
    """e to a power from -700 to 0, within 1e-15. Unlike the library's, it runs in vector lanes."""
    rounded = power * (1 / _LN_2) + _ROUNDER
    rest = power - (rounded - _ROUNDER) * _LN_2
    square = rest * rest
    even, odd = _TAYLOR[12], _TAYLOR[11]  # Two short chains of products overlap.
    for term in range(10, 0, -2):
        even, odd = even * square + _TAYLOR[term], odd * square + _TAYLOR[term - 1]
    return (1 + (odd * rest + even * square)) * as_float((as_bits(rounded) + 1023 & 2047) << 52)
