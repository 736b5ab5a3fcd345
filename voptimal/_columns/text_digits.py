"""UTF-8 strings in Arrow's layout: their order, and how far apart they are."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from voptimal._arrays import Floats, Ints
from voptimal._jit.policy import allocating_kernel, at, helper, inline, kernel

SYMBOLS = 257  # The end of a string, then each byte.
DIGIT_SYMBOLS, LAST_SYMBOL = 7, 511  # A sort's digit: so many symbols, and a mask for the last.
DIGITS = 40  # Positions that count, from the first at which two strings differ.


class Text(NamedTuple):
    """String i is `data[offsets[i]:offsets[i + 1]]`."""

    data: NDArray[np.uint8]
    offsets: Ints


@inline
def _symbol(text: Text, row: int, position: int) -> int:
    index = text.offsets[at(row)] + position
    return int(text.data[at(index)]) + 1 if index < text.offsets[at(row + 1)] else 0


@helper
def _first_difference(one: Text, row: int, other: Text, other_row: int) -> int:
    """The first position at which two strings differ, or their length."""
    start, other_start = one.offsets[at(row)], other.offsets[at(other_row)]
    size = min(one.offsets[at(row + 1)] - start, other.offsets[at(other_row + 1)] - other_start)
    position = 0
    while (
        position < size and one.data[at(start + position)] == other.data[at(other_start + position)]
    ):
        position += 1
    return position


@helper
def _coordinate(text: Text, row: int, start: int, digits: int, shares: Floats) -> float:
    """A string's place from 0 to 1, among those that agree with it before `start`.

    As in arithmetic coding, each symbol takes its share of the range that the earlier ones left.
    `shares[position, symbol]` is that of all lesser symbols, and the last row serves the rest.
    """
    place = 0.0
    stop = min(text.offsets[row + 1] - text.offsets[row], start + digits)
    for position in range(stop - 1, start - 1, -1):
        edges, symbol = shares[at(min(position, len(shares) - 1))], _symbol(text, row, position)
        place = edges[at(symbol)] + (edges[at(symbol + 1)] - edges[at(symbol)]) * place
    return place


@kernel
def count_symbols(text: Text, counts: Floats) -> None:
    """Adds each string's symbols to `counts[position, symbol]`."""
    for row in range(len(text.offsets) - 1):
        for position in range(min(text.offsets[row + 1] - text.offsets[row] + 1, len(counts))):
            counts[position, _symbol(text, row, position)] += 1


@allocating_kernel
def text_gaps(text: Text, rows: Ints, shares: Floats, gap: Floats) -> None:
    """Fills `gap` with the distance from each of the sorted `rows` to the next."""
    widths, known = np.ones(len(shares) + 1), 0  # The range that each prefix of this row leaves.
    for index in range(len(rows) - 1):
        row, following = rows[index], rows[index + 1]
        start = _first_difference(text, row, text, following)
        for position in range(known, min(start, len(shares))):
            edges, symbol = shares[at(position)], _symbol(text, row, position)
            widths[position + 1] = widths[position] * (edges[at(symbol + 1)] - edges[at(symbol)])
        known = min(start, len(shares))
        apart = _coordinate(text, following, start, 4, shares)
        gap[index] = widths[known] * (apart - _coordinate(text, row, start, 4, shares))


@kernel
def text_slots(knots: Text, keys: Text, slots: Ints) -> None:
    """Fills `slots` with twice the number of sorted `knots` below each key, plus 1 if it is one."""
    for row in range(len(slots)):
        low, high, hit = 0, len(knots.offsets) - 1, 0
        while low < high:
            middle = (low + high) >> 1
            position = _first_difference(knots, middle, keys, row)
            order = _symbol(keys, row, position) - _symbol(knots, middle, position)
            low, high = (middle + 1, high) if order > 0 else (low, middle)
            hit |= int(order == 0)
        slots[row] = 2 * low + hit


@kernel
def text_fractions(
    knots: Text, lows: Ints, highs: Ints, keys: Text, shares: Floats, fractions: Floats
) -> None:
    """Fills `fractions` with how far each key lies from one knot to another."""
    for row in range(len(fractions)):
        start = _first_difference(knots, lows[row], knots, highs[row])
        low = _coordinate(knots, lows[row], start, DIGITS, shares)
        width = _coordinate(knots, highs[row], start, DIGITS, shares) - low
        fractions[row] = (_coordinate(keys, row, start, DIGITS, shares) - low) / width


@kernel
def next_digits(text: Text, rows: Ints, position: int, digits: Ints) -> None:
    """Fills `digits` with the next symbols of each of `rows`, as a number that sorts as they do."""
    for index in range(len(rows)):
        start = text.offsets[rows[index]] + position
        size, number = min(DIGIT_SYMBOLS, text.offsets[rows[index] + 1] - start), 0
        if size == DIGIT_SYMBOLS:  # The usual case, unrolled.
            for step in range(DIGIT_SYMBOLS):
                number = (number << 9) + int(text.data[at(start + step)]) + 1
        else:
            for step in range(size):
                number += (int(text.data[at(start + step)]) + 1) << 9 * (DIGIT_SYMBOLS - 1 - step)
        digits[index] = number
