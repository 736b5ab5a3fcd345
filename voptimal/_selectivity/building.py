"""From a column's distinct values and their counts to its buckets and common values."""

import numpy as np
import pyarrow as pa

from voptimal._arrays import NO_INTS, Floats, Ints
from voptimal._columns.convert import from_numpy, to_numpy
from voptimal._columns.schema import is_text
from voptimal._errors import LimitError
from voptimal._fits import limits
from voptimal._fits.batch import fit_groups
from voptimal._fits.options import Options
from voptimal._points.threads import interruptibly
from voptimal._selectivity.distinct import Distinct
from voptimal._selectivity.qerror import best_for_estimates
from voptimal._selectivity.statistics import ColumnStatistics


def build(values: Distinct, nulls: float, buckets: int, objective: str) -> ColumnStatistics:
    """A column's statistics. Each method gives the ranks of buckets' starts and common values."""
    if values.size <= 2 * buckets:  # There is room for every value.
        starts = np.arange(values.size)
        common = starts if values.size > buckets else NO_INTS
    elif objective == "q-error":
        limits.check_estimation(buckets)
        starts, common = interruptibly(lambda: best_for_estimates(values, buckets))
        if is_text(values.type):
            starts = _with_spare_cuts(starts, values.size, buckets - (len(common) + 1) // 2)
    elif objective == "frequency":
        starts, common = _by_frequency(values, buckets), NO_INTS
    else:
        starts, common = _by_value(values, buckets)

    # Cuts among the values that are not common, and the ranks that those values have among all.
    cuts = np.unique(np.append(starts - common.searchsorted(starts), values.size - len(common)))
    lower, upper = (
        kept + (common - np.arange(len(common))).searchsorted(kept, "right")
        for kept in (cuts[:-1], cuts[1:] - 1)
    )
    rows, often = _totals(values, lower, common)
    table = {
        "lower": values.take(lower),
        "upper": values.take(upper),
        "count": from_numpy(rows),
        "n_distinct": from_numpy(np.diff(cuts)),
    }
    apart = {"value": values.take(common), "count": from_numpy(often)}
    return ColumnStatistics(_table(table), _table(apart), nulls)


def _with_spare_cuts(starts: Ints, size: int, buckets: int) -> Ints:
    """Estimates learn a text's alphabet from the buckets' ends, so none is left unused.

    Steps of the golden ratio spread the cuts evenly, and never fall in with a period of the text.
    """
    starts = np.unique(starts[starts < size])
    spare = np.arange(1, buckets - len(starts) + 1) * (5**0.5 - 1) / 2 % 1
    return np.union1d(starts, (spare * size).astype(np.int64))


def _totals(values: Distinct, lower: Ints, common: Ints) -> tuple[Floats, Floats]:
    """The rows of the buckets that start at `lower`, and those of the common values."""
    rows, often, start = np.zeros(len(lower) + 1), [np.empty(0)], 0
    for counts in values.counts():
        here = common[(common >= start) & (common < start + len(counts))] - start
        often.append(counts[here])
        others = counts.copy()
        others[here] = 0
        ends = np.concatenate([[0], (lower - start).clip(0, len(counts)), [len(counts)]])
        met = np.flatnonzero(np.diff(ends))
        rows[met] += np.add.reduceat(others, ends[met])
        start += len(counts)
    return rows[1:], np.concatenate(often)


def _by_frequency(values: Distinct, buckets: int) -> Ints:
    """No cut gains by parting a run of equal counts, so a key column is one point."""
    starts, levels, passed, last = [], [], 0, np.nan
    for counts in values.counts():
        changes = np.flatnonzero(np.diff(counts, prepend=last) != 0)
        starts.append(passed + changes)
        levels.append(counts[changes])
        passed, last = passed + len(counts), counts[-1]
        if len(starts) > 1 and sum(map(len, starts)) > limits.SCAN_KEYS:
            raise LimitError(
                f"objective='frequency' holds each run of equally frequent values in memory, and a "
                f"scan takes at most {limits.SCAN_KEYS:,} runs. Use objective='q-error'."
            )
    runs = np.concatenate(starts)
    lengths = np.diff(runs, append=values.size)
    table = fit_groups(Options("segments", buckets), np.concatenate(levels), weights=lengths).table
    sizes = to_numpy(table["count"].combine_chunks())
    return runs[np.cumsum(sizes) - sizes]


def _by_value(values: Distinct, buckets: int) -> tuple[Ints, Ints]:
    if buckets == 1:
        return np.array([0]), NO_INTS
    ends = np.array([0, values.size - 1])
    # Infinities have no mean, so they stand apart.
    is_apart = np.zeros(2, np.bool_)
    if pa.types.is_floating(values.type):
        is_apart = np.isinf(to_numpy(values.take(ends)))
    start, stop = int(is_apart[0]), values.size - int(is_apart[1])
    sizes = values.histogram(buckets - int(is_apart.any()), start, stop)
    return start + np.cumsum(sizes) - sizes, ends[is_apart]


def _table(columns: dict[str, pa.Array]) -> pa.Table:
    return pa.Table.from_arrays(list(columns.values()), list(columns))
