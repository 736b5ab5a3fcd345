"""Rising levels: Fisher's programme, with the buckets taken in order of their medians.

Whatever the table then holds ends below the bucket at hand, so levels rise with no state to say
where they stand. The m² buckets are never listed. All those with one row as their median hold that
row's key, the pivot, so an error is a part up to the pivot plus a part after it, and one running
minimum over their starts serves all their stops.

That also pairs starts and stops whose bucket has another median. It does no harm: any rising
levels are a fit, and no better than the best.
"""

from typing import NamedTuple

import numpy as np

from voptimal._algorithms.l1_steps.key_errors import KeyErrors, error_about
from voptimal._algorithms.l1_steps.layers import Layers, last_start
from voptimal._algorithms.l1_steps.paths import ROOT, Paths, collected, empty_paths
from voptimal._algorithms.l1_steps.running_medians import Endings, RankedRows, fill_endings
from voptimal._arrays import Flags, Floats, Ints
from voptimal._jit.policy import allocating, allocating_kernel, at, helper, inline
from voptimal._points.groups import Groups, Starts, fewest_buckets

_SEALED = -1


class _Edges(NamedTuple):
    """Where the buckets with each median start or stop. Ranks and positions are the group's own."""

    bits: Ints  # [rank // 64, position]: a bit for each rank.
    span: Ints  # [rank]: the first start, and the last stop, or 0 if it is no bucket's median.


class _Table(NamedTuple):
    """The best cut of each prefix, from the buckets that have been taken so far."""

    error: Floats  # [stop, layer]
    head: Ints  # [stop, layer]: its node.


class _Running(NamedTuple):
    """For each layer, the best of the starts so far, with the error up to the pivot."""

    error: Floats
    start: Ints  # _SEALED once it has a node.
    head: Ints


@allocating_kernel
def cut_rising(
    rows: RankedRows, keys: KeyErrors, groups: Groups, layers: Layers, halt: Flags, found: Starts
) -> None:
    """Cuts every group. Neighbours may have equal medians."""
    for group in range(len(groups.offsets) - 1):
        first, size = groups.offsets[group], groups.offsets[group + 1] - groups.offsets[group]
        top, lowest = min(layers.top, size), rows.starts[first]
        edges, parts = _edges(rows, groups, group, halt), np.empty(size + 1)
        heads = np.full((size + 1) * (top + 1), ROOT)
        table = _Table(np.full((size + 1, top + 1), np.inf), heads.reshape(size + 1, top + 1))
        table.error[0, 1 - layers.step] = 0.0
        running = _Running(np.empty(top), np.empty(top, np.int64), np.full(top, ROOT))
        paths, used = empty_paths(2 * len(heads)), 1
        for rank in range(len(edges.span)):
            if halt[0]:
                return
            pivot = keys.key[lowest + rank] - first
            keys.line[first + pivot] += 1
            if not edges.span[rank, 1]:
                continue
            if used + (edges.span[rank, 1] - pivot) * top > len(paths.start):
                paths, used = collected(paths, used, heads)
            _fill_parts(rows, keys, groups, group, rank, edges.span[rank], parts)
            reach = groups.reach[first:]
            used = _take(
                edges, rank, pivot, parts, reach, first, layers.step, table, running, paths, used
            )
        for which in range(len(found.buckets)):
            node = table.head[size, fewest_buckets(table.error[size], found.buckets[which], top)]
            slot = found.slots[which, group + 1]
            while node != ROOT:
                slot -= 1
                found.starts[which, slot], node = first + paths.start[node], paths.parent[node]


@allocating
def _edges(rows: RankedRows, groups: Groups, group: int, halt: Flags) -> _Edges:
    """Marks each bucket's two edges, so that at most m² of the mn places cost a pass of layers."""
    first, last = groups.offsets[group], groups.offsets[group + 1]
    size, lowest, ranks = last - first, rows.starts[first], rows.starts[last] - rows.starts[first]
    bits, span = np.zeros(((ranks + 63) >> 6, size + 1), np.int64), np.zeros((ranks, 2), np.int64)
    for rank in range(ranks):
        span[rank, 0] = size
    endings = Endings(np.empty(size), np.empty(size, np.int64))
    for stop in range(1, size + 1):
        if halt[0]:
            break
        fill_endings(rows, first, first + stop, groups.scales[group], endings)
        for start in range(last_start(groups, first, stop, size) + 1):
            rank = endings.median[at(start)] - lowest
            bits[at(rank >> 6), at(start)] |= 1 << (rank & 63)
            bits[at(rank >> 6), at(stop)] |= 1 << (rank & 63)
            span[at(rank), 0], span[at(rank), 1] = min(span[at(rank), 0], start), stop
    return _Edges(bits, span)


@helper
def _fill_parts(
    rows: RankedRows,
    keys: KeyErrors,
    groups: Groups,
    group: int,
    rank: int,
    span: Ints,
    parts: Floats,
) -> None:
    """[position]: the error about the rank's value, from there to the end of the pivot."""
    first, scale, (codes, _, ruler) = groups.offsets[group], groups.scales[group], rows.ranked
    level, pivot = codes[rows.starts[first] + rank], keys.key[rows.starts[first] + rank] - first
    error = 0.0
    for start in range(pivot, span[0] - 1, -1):
        error += error_about(keys, first + start, ruler, level, scale)
        parts[at(start)] = error
    parts[pivot + 1] = error = 0.0
    for stop in range(pivot + 2, span[1] + 1):
        error += error_about(keys, first + stop - 1, ruler, level, scale)
        parts[at(stop)] = error


@helper
def _take(
    edges: _Edges,
    rank: int,
    pivot: int,
    parts: Floats,
    reach: Ints,
    first: int,
    step: int,
    table: _Table,
    running: _Running,
    paths: Paths,
    used: int,
) -> int:
    """Takes the buckets with one median. Returns the number of nodes in use.

    Only positions up to the pivot are read, and only those after it written.
    """
    bits, start = edges.bits[rank >> 6], edges.span[rank, 0]
    layers = min(len(running.error), pivot + 1)  # A prefix has no more buckets than keys.
    for layer in range(layers):
        running.error[layer], running.start[layer] = np.inf, _SEALED
    for stop in range(pivot + 1, edges.span[rank, 1] + 1):
        if not bits[at(stop)] >> (rank & 63) & 1:
            continue
        latest = min(pivot, reach[at(stop)] - first) if len(reach) else pivot
        if start <= latest:
            for offered in range(start, latest + 1):
                if bits[at(offered)] >> (rank & 63) & 1:
                    before = table.error[at(offered), 1 - step :]
                    _offer(before, parts[at(offered)], offered, layers, running)
            start = latest + 1
            for layer in range(layers):
                best = running.start[layer]
                if best != _SEALED:
                    paths.start[used], paths.parent[used] = best, table.head[best, layer + 1 - step]
                    running.start[layer], running.head[layer] = _SEALED, used
                    used += 1
        errors, heads = table.error[at(stop), 1:], table.head[at(stop), 1:]
        _improve(errors, heads, parts[at(stop)], layers, running)
    return used


# Both loops store whether or not anything changes, which lets them run in vector lanes.
@inline
def _offer(before: Floats, part: float, start: int, layers: int, running: _Running) -> None:
    for layer in range(layers):
        error, known, chosen = before[layer] + part, running.error[layer], running.start[layer]
        running.error[layer] = error if error < known else known
        running.start[layer] = start if error < known else chosen


@inline
def _improve(errors: Floats, heads: Ints, part: float, layers: int, running: _Running) -> None:
    for layer in range(layers):
        error, known = running.error[layer] + part, errors[layer]
        head, chosen = running.head[layer], heads[layer]
        errors[layer] = error if error < known else known
        heads[layer] = head if error < known else chosen
