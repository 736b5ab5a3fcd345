"""The loops of a mixture of trees: counting pairs, picking each row's cluster, and inference."""

import numpy as np
from numpy.typing import NDArray

from voptimal._arrays import Floats, Ints
from voptimal._jit.policy import allocating_kernel, at, kernel
from voptimal._selectivity.tables.mixture import Trees

Bins = NDArray[np.uint8]  # [column, row]


@kernel
def count_pairs(tiers: Bins, pairs: Ints, counts: Floats) -> None:
    """Adds each row to `counts[pair, one column's tier, the other's]`."""
    for pair in range(len(pairs)):
        one, other, table = tiers[pairs[pair, 0]], tiers[pairs[pair, 1]], counts[pair]
        for row in range(len(one)):
            table[at(one[row]), at(other[row])] += 1


@kernel
def add_look_ups(one: Bins, other: Bins, table: Floats, sums: Floats) -> None:
    """Adds `table[one column's bin, the other's]` to each row's sum."""
    for row in range(len(sums)):
        sums[row] += table[at(one[row]), at(other[row])]


@allocating_kernel
def box_rows(trees: Trees, columns: Ints, shares: Floats, rows: Floats) -> None:
    """Fills `rows` for boxes that take `shares[box, place, bin]` of each of some `columns`' bins.

    This is the sum-product algorithm: `passing[column, tier]` is the chance that a row of that
    tier passes the filter on the column and on all below it. Other columns are never visited.
    """
    clusters, width, count, _ = trees.tier_given_parent.shape
    passing, is_reached = np.empty((width + 1, count)), np.empty(width + 1, np.bool_)
    for box in range(len(rows)):
        rows[box] = 0.0
        for cluster in range(clusters):
            for column in range(width + 1):  # The last is the roots' parent.
                is_reached[column] = False
            for place in range(len(columns)):
                column = columns[place]
                is_reached[column] = True
                for tier in range(count):
                    passing[column, tier] = 0.0
                taken, tiers = shares[box, place], trees.tiers[cluster, column]
                for bin in range(len(taken)):
                    if taken[at(bin)]:
                        chance = taken[at(bin)] * trees.bin_given_tier[cluster, column, at(bin)]
                        passing[column, at(tiers[at(bin)])] += chance
            for column in trees.order[cluster]:
                if is_reached[column]:
                    parent = trees.parents[cluster, column]
                    link, below = trees.tier_given_parent[cluster, column], passing[column]
                    for above in range(count if parent >= 0 else 1):
                        chance = 0.0
                        for tier in range(count):
                            chance += link[at(above), at(tier)] * below[at(tier)]
                        earlier = passing[parent, above] if is_reached[parent] else 1.0
                        passing[parent, above] = earlier * chance
                    is_reached[parent] = True
            rows[box] += trees.cluster_rows[cluster] * passing[width, 0]
