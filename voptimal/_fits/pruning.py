"""The l2 optimum without visiting every point: bound, drop the blocks that hold no cut, split."""

import numpy as np

from voptimal._arrays import Flags, Ints
from voptimal._fits.scaling import FAINTEST
from voptimal._fits.threads import check_halt, halt_flag, in_parallel
from voptimal._kernels.bounds import (
    CLOSE,
    CLOSE_AND_JOIN,
    Spread,
    find_survivors,
    path_error,
    regroup,
    round_path,
)
from voptimal._kernels.costs import load_points, squares
from voptimal._kernels.sweeps import sweep_windows, windowed_sweep

# These set only the speed: the answer does not depend on how the blocks are chosen.
_GROWTH = 2.5
_LEAST_BLOCKS = 1024  # A smaller round costs more in Python than in the kernels.
_THREADED_CELLS = 20_000


class Pruning:
    """The search for one number of buckets.

    It keeps blocks of adjacent atoms, and for each cut a window of positions that is sure to hold
    it. An atom is a single value, or a block that only its source can split.
    """

    def __init__(self, atoms: Spread, buckets: int) -> None:
        """Starts from one block that holds everything."""
        self.edges = np.array([0, len(atoms.weight) // atoms.stride])
        self.path = np.array([0, 2])
        self._blocks = Spread(np.ones(2), np.array([atoms.gap.sum(), 0.0]), 2)
        self._windows = np.array([[0] * buckets + [2], [0] + [2] * buckets])
        self._found = np.array([True, buckets > 1, True])
        self._wanted = max(3 * buckets, 96)

    @property
    def cuts(self) -> Ints:
        """The first atom of each bucket, and the end, in the best cut known."""
        return np.unique(self.edges[self.path // 2])

    def narrow(self, atoms: Spread, exact: bool) -> Ints:
        """Prunes as far as `atoms` allow. Returns those to be split; none once `cuts` is optimal.

        `exact` says that every atom that may hold a cut is a single value.
        """
        while (is_open := self._found[1::2]).any():
            sizes = np.diff(self.edges)
            divisible = is_open & (sizes > 1)
            if not divisible.any() and self._wanted == 0:
                return self.edges[:-1][is_open]
            self._regroup(atoms, self._parts(sizes, divisible, exact))
            self._bound()
        return np.empty(0, np.int64)

    def _parts(self, sizes: Ints, divisible: Flags, exact: bool) -> Ints:
        is_open, stands_apart = self._found[1::2], self._found[:-1:2].copy()
        stands_apart[1:] |= is_open[:-1]
        parts = np.where(is_open, 1, np.where(stands_apart, CLOSE, CLOSE_AND_JOIN))
        wanted = self._wanted or max(_GROWTH * np.count_nonzero(divisible), _LEAST_BLOCKS)
        self._wanted, sizes = 0, sizes[divisible]
        # A round on single values needs no bounds, so it is worth four of the others.
        if sizes.sum() <= wanted * (6 if exact else 1.5):
            parts[divisible] = sizes
            return parts
        # A block loosens the bounds by about its weight times its width squared.
        weight, gap, _ = self._blocks
        low, high, width = weight[::2][divisible], weight[1::2][divisible], gap[::2][divisible]
        share = np.cbrt(np.minimum(low, high)) * np.cbrt(width) ** 2 + 1e-300
        parts[divisible] = np.minimum(np.ceil(share / share.sum() * wanted), sizes)
        return parts

    def _regroup(self, atoms: Spread, parts: Ints) -> None:
        room = int(np.minimum(np.diff(self.edges), 3 * parts + 3).sum())
        blocks = Spread(np.empty(2 * room), np.empty(2 * room), 2)
        edges, moved = np.empty(room + 1, np.int64), np.empty(len(parts) + 1, np.int64)
        count = regroup(atoms, self._blocks, self.edges, parts, blocks, edges, moved)
        self._blocks = Spread(blocks.weight[: 2 * count], blocks.gap[: 2 * count], 2)
        self.edges = edges[: count + 1]
        low, high = self._windows
        self._windows = np.array(
            [2 * moved[low // 2] + low % 2, 2 * moved[-(-high // 2)] - high % 2]
        )

    def _bound(self) -> None:
        weight, gap, _ = self._blocks
        possible = np.ones(len(weight) + 1, np.bool_)
        possible[1::2] = gap[::2] > 0
        self._found = np.zeros_like(possible)
        low, high = self._windows
        self.path, unused = np.empty_like(low), np.empty_like(low)
        if not possible[1::2].any():
            cost = squares(len(weight) // 2)
            load_points(cost, weight[::2] + weight[1::2], gap[1::2].copy())
            sweep = windowed_sweep(
                -(-low // 2), high // 2, np.arange(len(weight) // 2 + 1), halt_flag()
            )
            sweep_windows(cost, sweep, self.path)
            check_halt()
            self.path *= 2
            return

        cost = squares(len(weight))
        load_points(cost, weight, gap)
        end = 1 << (len(weight) - 1).bit_length()
        reach = np.arange(end + 1)
        forward = windowed_sweep(low, high, reach, halt_flag())
        backward = windowed_sweep(end - high[::-1], end - low[::-1], reach, halt_flag())
        sweeps = [(cost, forward, self.path), (cost._replace(mirror=end - 1), backward, unused)]
        in_parallel(lambda job: sweep_windows(*job), sweeps, len(forward.best) > _THREADED_CELLS)

        check_halt()
        round_path(cost, self.path)
        reachable = path_error(cost, self.path)
        if reachable < FAINTEST:  # Either nothing is better, or the caller has to zoom in.
            return
        self._found[self.path] = True
        self._windows = np.array([self.path, self.path])
        find_survivors(forward, backward, reachable, possible, self._found, self._windows)
