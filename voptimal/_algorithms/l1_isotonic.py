"""Plain l1 isotonic regression, by halving the range of levels: O(n log n).

Stout, "Isotonic regression via partitioning", Algorithmica 66, 2013.
"""

import numpy as np

from voptimal._arrays import Flags, Ints
from voptimal._columns.rulers import Values, sort_key, weight_of
from voptimal._columns.sorting import sort_keys
from voptimal._jit.policy import allocating_kernel, at
from voptimal._points.ordered import Ordered, in_key_order


def l1_pieces(ordered: Ordered) -> Ints:
    """The first entry of each piece of the regression, and the end."""
    values, groups = ordered.values, ordered.groups
    ranked = in_key_order(values, values.codes, values.ruler.is_float, groups).values.codes
    levels = np.empty_like(ranked)
    rising_medians(values, ordered.tied, groups, sort_keys(ranked, values.ruler.is_float), levels)
    return np.union1d(np.flatnonzero(levels[1:] != levels[:-1]) + 1, groups)


@allocating_kernel
def rising_medians(values: Values, tied: Flags, groups: Ints, ranked: Ints, levels: Ints) -> None:
    """Fills `levels` with the lowest optimal fit, as sort keys. `ranked` has each group's, sorted.

    Which rows the fit puts above a level depends only on which values are above it.
    """
    codes, weights, ruler = values
    pending = np.empty((128, 4), np.int64)  # Rows, and the ranks that their levels lie among.
    for group in range(len(groups) - 1):
        pending[0, 0] = pending[0, 2] = groups[group]
        pending[0, 1] = pending[0, 3] = groups[group + 1]
        depth = 1
        while depth:
            depth -= 1
            task = pending[depth]
            start, stop, low, high = task[0], task[1], task[2], task[3]
            if start == stop or ranked[low] == ranked[high - 1]:
                for row in range(start, stop):
                    levels[row] = ranked[low]
                continue
            middle = (low + high) // 2
            split, regret = start, 0.0  # The cost of keeping the rows since `split` low as well.
            for row in range(start, stop):
                is_above = sort_key(codes[at(row)], ruler.is_float) > ranked[middle - 1]
                regret += weight_of(weights, row) if is_above else -weight_of(weights, row)
                if regret <= 0 and not (len(tied) and row + 1 < stop and tied[at(row + 1)]):
                    split, regret = row + 1, 0.0
            task[1], task[3] = split, middle
            task = pending[depth + 1]
            task[0], task[1], task[2], task[3] = split, stop, middle, high
            depth += 2
