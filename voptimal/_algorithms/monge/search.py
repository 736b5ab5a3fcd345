"""Drivers of the searches that cut rising points: the pieces of PAV, or sorted keys.

Under l1, or under a size rule, the values must rise already.
"""

import numpy as np

from voptimal._algorithms.monge import sweeps
from voptimal._algorithms.pava import measure_gaps
from voptimal._algorithms.task import Task
from voptimal._arrays import NO_INTS, Ints, sizes_of
from voptimal._points.groups import Groups, Points, Starts, cuts_of, empty_starts
from voptimal._points.l1_cost import absolute
from voptimal._points.l2_cost import squares
from voptimal._points.threads import check_halt, halt_flag

_SEARCHES = {
    "auto": sweeps.AUTO,
    "smawk": sweeps.SMAWK,
    "divide": sweeps.DIVIDE,
    "fisher": sweeps.FISHER,
}


def piece_starts(task: Task) -> Ints:
    """The first entry of each piece, and the end."""
    return np.append(task.pieces[0].start, len(task.ordered))


def every_piece(task: Task) -> list[Ints]:
    """A bucket for each piece, when every count has room for them all."""
    return [piece_starts(task)] * len(task.counts)


def rising_points(task: Task) -> Points:
    """The pieces, as weights and the gaps between their means."""
    pools, offsets = task.pieces
    points = Points(pools.weight, np.empty_like(pools.weight))
    measure_gaps(task.ordered.values, pools, offsets, task.scales, points.gap)
    return points


def piece_groups(task: Task) -> Groups:
    """The groups, with a point for each piece."""
    if task.rule is not None:
        return task.key_groups
    return Groups(task.pieces[1], task.scales, NO_INTS)


def swept(task: Task) -> list[Ints]:
    """One sweep for all the counts."""
    offsets = task.pieces[1]
    found = swept_groups(task, rising_points(task), offsets, np.arange(len(offsets) - 1))
    return cuts_of(found, piece_starts(task))


def swept_groups(task: Task, points: Points, offsets: Ints, members: Ints) -> Starts:
    """Sweeps the groups in `members`."""
    groups = Groups(offsets, task.scales, NO_INTS)
    groups = groups if task.rule is None else task.key_groups
    found, most = empty_starts(groups, task.counts), int(sizes_of(offsets).max())
    search = _SEARCHES[task.algorithm]
    sweep = sweeps.rolling_sweep(most, min(task.room, most), search, halt_flag())
    cost = absolute(most) if task.norm == "l1" else squares(most)
    sweeps.sweep_groups(cost, points, groups, members, sweep, found)
    check_halt()
    return found
