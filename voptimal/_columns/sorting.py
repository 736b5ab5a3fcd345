"""A stable radix sort of each group, and look-ups in sorted bounds."""

import numpy as np
from numpy.typing import NDArray

from voptimal._arrays import Ints
from voptimal._columns.rulers import MAGNITUDE, from_sort_key, sort_key
from voptimal._jit.bits import bit_length
from voptimal._jit.policy import allocating_kernel, at, helper, inline

_RADIX_BITS = 11  # The counters, and a cache line for each, stay near the core.
_SHORT_RUN = 12  # Left to the closing insertion sort.
_CACHED_ROWS = 1024
_FEW_BUCKETS = 40  # Up to here, comparing vectors of keys with every bound beats a binary search.


@allocating_kernel
def sort_groups(codes: Ints, is_float: bool, groups: Ints, keys: Ints, order: Ints) -> None:
    """Fills `keys` with each group's sorted codes, and `order` with the rows they came from."""
    longest = 0
    for group in range(len(groups) - 1):
        longest = max(longest, groups[group + 1] - groups[group])
    spare = np.empty(2 * longest, np.int64)
    counts = np.empty(1 << _RADIX_BITS, np.int64)
    pending = np.empty(2 * (longest // _SHORT_RUN) + 2, np.int64)
    for group in range(len(groups) - 1):
        first, last = groups[group], groups[group + 1]
        for row in range(first, last):
            keys[at(row)], order[at(row)] = sort_key(codes[at(row)], is_float), row
        pending[0], pending[1], depth = first, last, 2 if last - first > _SHORT_RUN else 0
        while depth:
            depth -= 2
            start, stop = pending[depth], pending[depth + 1]
            for digit in range(_distribute(keys[start:stop], order[start:stop], spare, counts)):
                size = counts[at(digit)] - (counts[at(digit - 1)] if digit else 0)
                if size > _SHORT_RUN:
                    pending[depth + 1] = start + counts[digit]
                    pending[depth] = pending[depth + 1] - size
                    depth += 2
        for row in range(first + 1, last):
            key, source, slot = keys[at(row)], order[at(row)], row
            while slot > first and keys[at(slot - 1)] > key:
                keys[at(slot)], order[at(slot)] = keys[at(slot - 1)], order[at(slot - 1)]
                slot -= 1
            keys[at(slot)], order[at(slot)] = key, source
        for row in range(first, last):
            keys[at(row)] = from_sort_key(keys[at(row)], is_float)


@helper
def _distribute(keys: Ints, order: Ints, spare: Ints, counts: Ints) -> int:
    """Orders rows by their leading digit. Returns the digits, with their runs' ends in `counts`."""
    size, low, high = len(keys), MAGNITUDE, ~MAGNITUDE
    for row in range(size):
        low, high = min(low, keys[row]), max(high, keys[row])
    if low == high:
        return 0
    shift = max(0, bit_length((high >> 1) - (low >> 1)) + 1 - min(bit_length(size), _RADIX_BITS))
    if (high >> shift) - (low >> shift) >= len(counts):
        shift += 1
    low >>= shift
    digits = (high >> shift) - low + 1
    for digit in range(digits):
        counts[digit] = 0
    for row in range(size):
        counts[at((keys[row] >> shift) - low)] += 1
        spare[at(2 * row)], spare[at(2 * row + 1)] = keys[row], order[row]
    filled = 0
    for digit in range(digits):
        counts[digit], filled = filled, filled + counts[digit]
    for row in range(size):
        key = spare[at(2 * row)]
        slot = counts[at((key >> shift) - low)]
        counts[at((key >> shift) - low)] = slot + 1
        keys[at(slot)], order[at(slot)] = key, spare[at(2 * row + 1)]
    return digits


@helper
def first_at_least(bounds: Ints, start: int, stop: int, key: int) -> int:
    """The first of `bounds[start:stop]` that is at least `key`, or else the last. No branches."""
    size = stop - start
    while size > 1:
        half = size >> 1
        start += half * (bounds[at(start + half - 1)] < key)
        size -= half
    return start


@allocating_kernel
def find_buckets(
    codes: Ints, is_float: bool, groups: Ints, upper: Ints, offsets: Ints, found: NDArray[np.int32]
) -> None:
    """Fills `found` with each row's bucket in its group, from the sort keys of `upper` bounds."""
    keys = np.empty(_CACHED_ROWS, np.int64)
    for group in range(len(groups) - 1):
        first, last = offsets[group], offsets[group + 1]
        for start in range(groups[group], groups[group + 1], _CACHED_ROWS):
            size = min(_CACHED_ROWS, groups[group + 1] - start)
            some, labels = codes[start : start + size], found[start : start + size]
            for row in range(size):
                keys[row], labels[row] = sort_key(some[row], is_float), 0
            if last - first > _FEW_BUCKETS:
                for row in range(size):
                    labels[row] = first_at_least(upper, first, last, keys[row]) - first
                continue
            for bucket in range(first, last - 1):
                bound = upper[bucket]
                for row in range(size):
                    labels[row] += keys[row] > bound


@allocating_kernel
def find_bounds(
    codes: Ints, is_float: bool, groups: Ints, bounds: Ints, offsets: Ints, found: Ints
) -> None:
    """Fills `found` with a row that holds each of the sorted sort keys in `bounds`."""
    owners = np.empty(1 << _RADIX_BITS, np.int64)  # By hash: the last group with such a bound.
    for slot in range(len(owners)):
        owners[slot] = -1
    for group in range(len(groups) - 1):
        for bound in range(offsets[group], offsets[group + 1]):
            owners[_hashed(bounds[bound])] = group
        for row in range(groups[group], groups[group + 1]):
            key = sort_key(codes[at(row)], is_float)
            if owners[_hashed(key)] == group:
                bound = first_at_least(bounds, offsets[group], offsets[group + 1], key)
                if bounds[at(bound)] == key:
                    found[at(bound)] = row


@inline
def _hashed(key: int) -> int:
    return at((key ^ key >> 21 ^ key >> 42) & ((1 << _RADIX_BITS) - 1))


def sort_keys(codes: Ints, is_float: bool) -> Ints:
    """`sort_key` of a whole array. Doing it twice gives the codes back."""
    if not is_float or codes.min(initial=0) == 0:  # Only a negative float's key differs.
        return codes
    return np.where(codes < 0, ~MAGNITUDE - codes, codes)
