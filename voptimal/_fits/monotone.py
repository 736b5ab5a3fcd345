"""The paper's method: pool rows into rising points, then search their Monge error matrix."""

import numpy as np

from voptimal._arrays import NO_FLAGS, NO_FLOATS, Flags, Floats, Ints, offsets_of
from voptimal._fits.limits import check_sweep
from voptimal._fits.ordered import Ordered, stripes
from voptimal._fits.pruning import Pruning
from voptimal._fits.threads import in_parallel
from voptimal._kernels import sweeps
from voptimal._kernels.bounds import Spread
from voptimal._kernels.costs import squares
from voptimal._kernels.dense import DENSE_POINTS, cut_tiny_groups
from voptimal._kernels.pools import Pools, mark_violators, measure_gaps, pool_rows
from voptimal._kernels.rulers import Values

# Up to this many rows, a group is cheaper to search directly, in one kernel call with others.
SMALL_GROUP = 2048

_SEARCHES = {
    "auto": sweeps.AUTO,
    "smawk": sweeps.SMAWK,
    "divide": sweeps.DIVIDE,
    "fisher": sweeps.FISHER,
}


def rising_edges(ordered: Ordered, counts: list[int], scales: Floats, algorithm: str) -> list[Ints]:
    """The bucket edges of the best rising l2 steps, for each number of buckets in `counts`."""
    pools, offsets = pooled(ordered, scales, rising=True)
    starts = np.append(pools.start, len(ordered))
    sizes = np.diff(offsets)
    most = int(sizes.max())
    if most <= counts[0]:
        return [starts] * len(counts)
    points = sweeps.Points(pools.weight, np.empty_like(pools.weight), offsets)
    measure_gaps(ordered.values, pools, offsets, scales, points.gap)
    if algorithm == "auto" and len(sizes) == 1 and most > max(SMALL_GROUP, 16 * counts[-1]):
        return [starts[_pruned(points, count)] for count in counts]
    buckets = np.minimum(counts, most)
    check_sweep(most, int(buckets[-1]), algorithm)
    slots = np.array([offsets_of(np.minimum(sizes, count)) for count in buckets])
    found = sweeps.Starts(buckets, np.full((len(counts), slots.max() + 1), offsets[-1]), slots)
    tiny = (sizes <= DENSE_POINTS) & (algorithm == "auto")
    if tiny.any():
        cut_tiny_groups(points, np.flatnonzero(tiny), min(most, DENSE_POINTS), found)
    if not tiny.all():
        sweep, search = sweeps.rolling_sweep(most, int(buckets[-1])), _SEARCHES[algorithm]
        sweeps.sweep_groups(squares(most), points, np.flatnonzero(~tiny), sweep, search, found)
    return [starts[row[: end + 1]] for row, end in zip(found.starts, slots[:, -1], strict=True)]


def _pruned(points: sweeps.Points, buckets: int) -> Ints:
    atoms = Spread(points.weight, points.gap, 1)
    pruning = Pruning(atoms, buckets)
    pruning.narrow(atoms, exact=True)
    return pruning.cuts


def pooled(ordered: Ordered, scales: Floats, rising: bool) -> tuple[Pools, Ints]:
    """One pool for each key or, if `rising`, each isotonic piece; and the groups' offsets."""
    values, tied, moments = ordered.values, ordered.tied, NO_FLOATS
    if len(ordered.shifts):
        moments = values.weights * (ordered.shifts * np.repeat(scales, np.diff(ordered.groups)))
    edges = stripes(len(ordered))
    if len(scales) > 1 or len(edges) == 2 or not rising:
        return _pool(values, moments, tied, ordered.groups, scales, rising)

    # The pieces of a stripe stay whole in the pieces of the column, so stripes can go first.
    if len(tied):
        firsts = np.append(np.flatnonzero(~tied), len(ordered))
        edges = np.unique(firsts[firsts.searchsorted(edges)])
    is_plain = not len(tied) and not len(moments)
    marks = np.zeros(len(ordered), np.bool_) if is_plain else tied

    def pieces_of(stripe: int) -> Pools:
        if is_plain:
            mark_violators(values, edges[stripe], edges[stripe + 1], scales[0], marks)
        return _pool(values, moments, marks, edges[stripe : stripe + 2], scales, True)[0]

    parts = in_parallel(pieces_of, range(len(edges) - 1))
    start, anchor, weight, moment = map(np.concatenate, zip(*parts, strict=True))
    pieces = values._replace(codes=values.codes[anchor], weights=weight)
    pools, offsets = _pool(pieces, moment, NO_FLAGS, offsets_of([len(start)]), scales, True)
    return pools._replace(start=start[pools.start], anchor=anchor[pools.anchor]), offsets


def _pool(
    values: Values, moments: Floats, tied: Flags, groups: Ints, scales: Floats, rising: bool
) -> tuple[Pools, Ints]:
    room, offsets = groups[-1] - groups[0], np.empty_like(groups)
    pools = Pools(
        np.empty(room, np.int64), np.empty(room, np.int64), np.empty(room), np.empty(room)
    )
    pool_rows(values, moments, tied, groups, scales, rising, pools, offsets)
    return Pools(*(column[: offsets[-1]] for column in pools)), offsets  # type: ignore[arg-type]
