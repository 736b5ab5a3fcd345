"""Drivers of the searches for steps under l1 and linf, and monotone steps under `min_count`."""

import numpy as np

from voptimal._arrays import Floats, Ints
from voptimal._fits import limits
from voptimal._fits.monotone import units_of
from voptimal._fits.ordered import Ordered, in_key_order
from voptimal._fits.slots import edges_of, empty_starts, fitting, unit_groups
from voptimal._fits.threads import check_halt, halt_flag
from voptimal._kernels import quadratic
from voptimal._kernels.sorting import sort_groups, sort_keys
from voptimal._kernels.thresholds import rising_medians
from voptimal._kernels.tolerances import Intervals, cut_by_tolerance


def quadratic_edges(
    ordered: Ordered,
    counts: list[int],
    scales: Floats,
    least: Ints | None,
    norm: str,
    rising: bool,
    counted: bool,
) -> list[Ints]:
    """The best l1 or l2 steps, by trying every bucket. If not `counted`, any number will do."""
    starts = ordered.unit_starts()
    groups = unit_groups(ordered, starts, scales, least)
    found = empty_starts(groups, counts)
    most = int(np.diff(groups.offsets).max())
    layers = fitting(ordered, counts, most, least) if counted else 1
    rows = int(np.diff(ordered.groups).max()) if norm == "l1" else 0
    limits.check_quadratic(most, rows, layers, rising)
    cost = _medians(ordered, starts) if norm == "l1" else quadratic.Means(units_of(ordered, scales))
    cuts = min(layers * (most + 1) * (most if rising else 1) + 2, limits.FRONT_CUTS)
    if rising:  # Each cut that is kept costs a pass over the keys, so the room bounds the time.
        cuts = min(cuts, limits.FRONT_STEPS // most)
    fronts = quadratic.Fronts(
        ruler=ordered.values.ruler,
        rising=rising,
        counted=counted,
        cuts=quadratic.empty_endings(cuts),
        parent=np.empty(cuts, np.int64),
        start=np.empty(cuts, np.int64),
        span=np.empty((layers + 1, most + 1, 2), np.int64),
        cheapest=np.empty((layers + 1, most + 1)),
        buckets=quadratic.empty_endings(most),
        floors=quadratic.empty_endings(most),
        options=np.empty((most, 2), np.int64),
        totals=np.empty(layers + 1),
    )
    if not quadratic.cut_quadratic(cost, groups, fronts, halt_flag(), found):
        check_halt()
        raise limits.too_many_cuts(most, layers)
    return edges_of(found, starts)


def plain_l1_edges(ordered: Ordered) -> Ints:
    """The pieces of the l1 isotonic regression."""
    values, groups = ordered.values, ordered.groups
    ranked = in_key_order(values, values.codes, values.ruler.is_float, groups).values.codes
    levels = np.empty_like(ranked)
    rising_medians(values, ordered.tied, groups, sort_keys(ranked, values.ruler.is_float), levels)
    return np.union1d(np.flatnonzero(levels[1:] != levels[:-1]) + 1, groups)


def linf_edges(
    ordered: Ordered, counts: list[int], scales: Floats, least: Ints | None, rising: bool
) -> list[Ints]:
    """The steps with the least greatest error."""
    starts = ordered.unit_starts()
    groups = unit_groups(ordered, starts, scales, least)
    found = empty_starts(groups, counts)
    rows = int(np.diff(ordered.groups).max())
    limits.check_tolerance(rows, len(counts), least is not None)
    queues, tables = np.empty((3, rows + 1), np.int64), np.empty((2, len(starts)), np.int64)
    slack = 1 / ordered.values.weights
    intervals = Intervals(ordered.values, starts, rising, slack, queues, tables[0], tables[1])
    cut_by_tolerance(intervals, groups, halt_flag(), found)
    check_halt()
    return edges_of(found, starts)


def _medians(ordered: Ordered, starts: Ints) -> quadratic.Medians:
    codes, weights, ruler = ordered.values
    ranked, order, rank = np.empty((3, len(codes)), np.int64)
    sort_groups(codes, ruler.is_float, ordered.groups, ranked, order)
    rank[order] = np.arange(len(codes))
    values = ordered.values._replace(codes=ranked, weights=weights[order[: len(weights)]])
    ends = ordered.groups[ordered.groups.searchsorted(starts[:-1], "right")]
    return quadratic.Medians(values, rank, starts, ends, np.empty((len(codes) + 2, 2), np.int64))
