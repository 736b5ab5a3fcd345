"""Sends ordered groups to the exact method for their fit, norm and `min_count`."""

import numpy as np

from voptimal._arrays import Floats, Ints
from voptimal._fits.free import free_l2_edges
from voptimal._fits.monotone import rising_edges
from voptimal._fits.options import Options
from voptimal._fits.ordered import Ordered
from voptimal._fits.steps import (
    linf_edges,
    plain_l1_edges,
    quadratic_edges,
)


def best_edges(options: Options, ordered: Ordered, counts: list[int], scales: Floats) -> list[Ints]:
    """The bucket edges for each number of buckets in `counts`. Monotone levels are to rise."""
    least = ordered.least_rows(options.min_count)
    if least is not None and (options.norm == "l2" or options.fit == "histogram"):
        # The rule is often met anyway, and without it these fits are far cheaper.
        found = _under_rule(options, ordered, counts, scales, None)
        if all(ordered.holds_enough(edges, least) for edges in found):
            return found
    return _under_rule(options, ordered, counts, scales, least)


def _under_rule(
    options: Options, ordered: Ordered, counts: list[int], scales: Floats, least: Ints | None
) -> list[Ints]:
    rising = options.fit in ("histogram", "isotonic")
    if options.norm == "linf":
        return linf_edges(ordered, counts, scales, least, options.fit == "isotonic")
    pools_hold = rising and options.norm == "l2" and least is None
    if options.fit == "histogram" or pools_hold or ordered.is_monotone(1):
        return rising_edges(ordered, counts, scales, least, options)
    if not rising and ordered.is_monotone(-1):
        found = rising_edges(ordered.reversed(), counts, scales[::-1].copy(), _flip(least), options)
        return [len(ordered) - edges[::-1] for edges in found]
    if options.norm == "l2" and not rising:
        return free_l2_edges(ordered, counts, scales, least)
    if rising and least is None:
        pieces = plain_l1_edges(ordered)
        if np.diff(pieces.searchsorted(ordered.groups)).max() <= counts[0]:
            return [pieces] * len(counts)
    return quadratic_edges(ordered, counts, scales, least, options.norm, rising)


def _flip(least: Ints | None) -> Ints | None:
    return None if least is None else least[::-1]
