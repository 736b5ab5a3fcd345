"""Shares a batch of groups out among threads, and sends each part down the route that suits it."""

import math
from itertools import pairwise

import numpy as np

from voptimal._arrays import Floats, Ints, offsets_of
from voptimal._columns.rows import Rows
from voptimal._columns.table import Buckets
from voptimal._fits.binning import Binning, memory_reader, sample_of
from voptimal._fits.blocks import BlockSearch
from voptimal._fits.choosing import least_error
from voptimal._fits.monotone import SMALL_GROUP, rising_edges
from voptimal._fits.options import Options
from voptimal._fits.ordered import Cut, Ordered, in_key_order, ruler_of
from voptimal._fits.scaling import at_safe_scales
from voptimal._fits.threads import in_parallel
from voptimal._kernels.levels import empty_levels
from voptimal._kernels.rulers import Ruler, Scalars, Values

_PART_ROWS = 1 << 16  # Small groups go in parts that stay in the cache.
_BINNED_ROWS = 1 << 16  # Below this, sorting is about as quick, and needs fewer kernels.


def solve(options: Options, rows: Rows) -> Cut:
    """The best buckets of every group."""
    filled = np.unique(rows.offsets)
    ruler = ruler_of(rows.values)
    cuts = in_parallel(lambda groups: _solve_part(options, rows, ruler, groups), _parts(filled))
    none = np.empty(0, np.int64)
    columns = zip(
        Buckets(none, none, none, *empty_levels(0)), *(cut.buckets for cut in cuts), strict=True
    )
    sizes = np.concatenate([none, *(np.diff(cut.offsets) for cut in cuts)])
    offsets = offsets_of(sizes)[filled.searchsorted(rows.offsets)]
    return Cut(Buckets(*map(np.concatenate, columns)), offsets)


def _parts(groups: Ints) -> list[Ints]:
    """The offsets of runs of small groups, and of each large group alone."""
    large = np.diff(groups) > SMALL_GROUP
    begins = np.ones(len(groups), np.bool_)
    begins[1:-1] = large[1:] | large[:-1] | (np.diff(groups[:-1] // _PART_ROWS) > 0)
    return [groups[first : last + 1] for first, last in pairwise(np.flatnonzero(begins))]


def _solve_part(options: Options, rows: Rows, ruler: Ruler, groups: Ints) -> Cut:
    first, span = groups[0], slice(groups[0], groups[-1])
    values, groups = Values(rows.values.codes[span], rows.weights[span], ruler), groups - first
    counts = [min(options.buckets or len(values.codes), len(values.codes))]
    if options.fit == "histogram" and _suits_binning(options, values, groups, counts[-1]):
        return _binned(values, counts)[0]
    if rows.keys is None:
        cut = _best_direction(options, Ordered(values, groups), counts)[0]
        lower, upper = cut.buckets.lower + first, cut.buckets.upper + first
        return cut._replace(buckets=cut.buckets._replace(lower=lower, upper=upper))
    keys = values.codes if rows.keys is rows.values else rows.keys.codes[span]
    return _best_direction(options, in_key_order(values, keys, rows.keys.is_float, groups), counts)[
        0
    ]


def _suits_binning(options: Options, values: Values, groups: Ints, buckets: int) -> bool:
    is_large = len(groups) == 2 and len(values.codes) >= max(_BINNED_ROWS, 8 * buckets**2)
    return is_large and options.algorithm == "auto" and isinstance(values.ruler, Scalars)


def _binned(values: Values, counts: list[int]) -> list[Cut]:
    codes, weights, ruler = values
    # About buckets² cells survive, so this many leave a small share of the rows to read again.
    size = min(counts[-1] * math.isqrt(len(codes)) // 4 + 2048, len(codes) // 16)
    binning = Binning(memory_reader(codes, weights), ruler.is_float, sample_of(codes), size)
    return BlockSearch(binning.first_blocks(), binning.summarise, ruler.is_float).cuts(counts)


def _best_direction(options: Options, ordered: Ordered, counts: list[int]) -> list[Cut]:
    def cuts(falling: bool) -> list[Cut]:
        searched = ordered.reversed() if falling else ordered

        def search(counts: list[int], scales: Floats) -> list[Cut]:
            scales = scales[::-1].copy() if falling else scales
            found = rising_edges(searched, counts, scales, options.algorithm)
            return [
                ordered.cut(len(ordered) - edges[::-1] if falling else edges) for edges in found
            ]

        return at_safe_scales(search, ordered.values, ordered.groups, counts, 2)

    if options.direction != "auto":
        return cuts(options.direction == "decreasing")
    return [least_error(pair, 2) for pair in zip(cuts(False), cuts(True), strict=True)]
