"""Each bucket's level and error, measured about its own centre and on its own scale."""

from typing import NamedTuple

import numpy as np

from voptimal._arrays import Floats, Ints
from voptimal._columns.rulers import Values, exponent_of, extent, weight_of
from voptimal._jit.bits import as_float
from voptimal._jit.policy import at, helper, kernel

_SUMMED_ROWS = 4096  # Sums of sums keep the rounding of a long column small.
# Widths this near to 1 are safe to square and weigh as they are, which leaves no scale to undo.
_UNSCALED_BITS = 100


class Levels(NamedTuple):
    """A level is anchor + shift * 2**exponent, and errors are in the same unit."""

    weight: Floats
    anchor: Ints
    shift: Floats
    error: Floats
    exponent: Ints


def empty_levels(size: int) -> Levels:
    """Room for that many buckets."""
    anchor, exponent = np.empty(size, np.int64), np.empty(size, np.int64)
    return Levels(np.empty(size), anchor, np.empty(size), np.empty(size), exponent)


@helper
def _scale_for(levels: Levels, bucket: int, width: float) -> float:
    exponent = max(-1000, min(exponent_of(width), 1000))
    exponent = exponent if width > 0 and abs(exponent) > _UNSCALED_BITS else 0
    levels.exponent[bucket] = exponent
    return as_float((1023 - exponent) << 52)


@helper
def measure_means(
    values: Values, shifts: Floats, deviations: Floats, is_sorted: bool, cuts: Ints, levels: Levels
) -> None:
    """The l2 level of the rows between each two `cuts`.

    A row that stands for many has its mean at its value plus `shifts`, and a standard deviation.
    """
    codes, weights, ruler = values
    for bucket in range(len(cuts) - 1):
        start, stop = cuts[bucket], cuts[bucket + 1]
        # The mean is within one deviation of the median, which so makes the best anchor.
        width = ruler.scaled_difference(codes[start], codes[stop - 1], 1.0)
        heaviest = (start + stop - 1) >> 1 if is_sorted and not len(weights) else start
        if not is_sorted:
            width = extent(values, start, stop)[0]
        if len(weights):
            for row in range(start, stop):
                heaviest = row if weights[at(row)] > weights[at(heaviest)] else heaviest
                if len(shifts):
                    width = max(width, abs(shifts[at(row)]), deviations[at(row)])
        anchor, scale = codes[heaviest], _scale_for(levels, bucket, width)
        mean = total = moment = error = 0.0
        for is_again in range(2):  # About the anchor, and then about the mean if squares cancel.
            total = moment = error = 0.0
            for first in range(start, stop, _SUMMED_ROWS):
                weight = linear = square = 0.0
                for row in range(first, min(first + _SUMMED_ROWS, stop)):
                    step = ruler.scaled_difference(anchor, codes[at(row)], scale) - mean
                    added = weight_of(weights, row)
                    if len(shifts):
                        step += shifts[at(row)] * scale
                        square += added * (deviations[at(row)] * scale) ** 2
                    weight += added
                    linear += added * step
                    square += added * step * step
                total, moment, error = total + weight, moment + linear, error + square
            if is_again:
                break
            mean = moment / total
            if moment * mean <= error / 2:
                error -= moment * mean
                break
        levels.weight[bucket], levels.anchor[bucket] = total, anchor
        levels.shift[bucket], levels.error[bucket] = mean, error


mean_levels = kernel(measure_means)


@kernel
def median_levels(values: Values, cuts: Ints, levels: Levels) -> None:
    """The l1 level, the lower median, of the sorted rows between each two `cuts`."""
    codes, weights, ruler = values
    for bucket in range(len(cuts) - 1):
        start, stop = cuts[bucket], cuts[bucket + 1]
        scale = _scale_for(levels, bucket, extent(values, start, stop)[0])
        # Closing in from both ends compares sums of like size, and so finds exact ties.
        low, high, below, above, error = start, stop - 1, 0.0, 0.0, 0.0
        while low < high:
            lower, upper = below + weight_of(weights, low), above + weight_of(weights, high)
            if lower < upper:
                error += lower * ruler.scaled_difference(codes[low], codes[low + 1], scale)
                low, below = low + 1, lower
            else:
                error += upper * ruler.scaled_difference(codes[high - 1], codes[high], scale)
                high, above = high - 1, upper
        levels.weight[bucket] = below + above + weight_of(weights, low)
        levels.anchor[bucket], levels.shift[bucket], levels.error[bucket] = codes[low], 0.0, error


@kernel
def midrange_levels(values: Values, cuts: Ints, levels: Levels) -> None:
    """The linf level of the rows between each two `cuts`, where the worst two rows balance."""
    codes, weights, ruler = values
    for bucket in range(len(cuts) - 1):
        start, stop = cuts[bucket], cuts[bucket + 1]
        scale = _scale_for(levels, bucket, extent(values, start, stop)[0])
        anchor, anchor_weight, shift, error = codes[start], np.inf, 0.0, 0.0
        while True:  # Newton's method: the two rows that disagree most at this error give the next.
            high = low = start
            allowed, total = error * (1 + 1e-14), 0.0  # Or rounding would pick the same two again.
            for row in range(start, stop):
                slack, total = allowed / weight_of(weights, row), total + weight_of(weights, row)
                above = ruler.scaled_difference(codes[high], codes[row], scale)
                below = ruler.scaled_difference(codes[row], codes[low], scale)
                high = row if above > slack - allowed / weight_of(weights, high) else high
                low = row if below > slack - allowed / weight_of(weights, low) else low
            heavy = high if weight_of(weights, high) > weight_of(weights, low) else low
            weight, light = weight_of(weights, heavy), weight_of(weights, high + low - heavy)
            width = ruler.scaled_difference(codes[low], codes[high], scale)
            reach = width * (light / (light + weight))
            is_worse = reach * weight > allowed
            if is_worse or weight > anchor_weight:  # The heavier row places the level more finely.
                error, reach = (reach * weight, reach) if is_worse else (error, error / weight)
                anchor, anchor_weight = codes[heavy], weight
                shift = 0.0 if high == low else reach if heavy == low else -reach
            if not is_worse:
                break
        levels.weight[bucket], levels.anchor[bucket] = total, anchor
        levels.shift[bucket], levels.error[bucket] = shift, error
