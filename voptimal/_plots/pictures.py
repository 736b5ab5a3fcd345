"""One function for each picture. Each takes the Axes and columns that have rows."""

from typing import Any

import numpy as np
import pyarrow as pa
from matplotlib import ticker
from matplotlib.axes import Axes

from voptimal._arrays import Floats
from voptimal._plots.scales import Spans, can_show, coordinates, label_axis, place, unit_of

_LINEAR_RANGE = 300  # A bar this many times lower than the highest is about one pixel.


def histogram(
    ax: Axes, lower: pa.Array, upper: pa.Array, count: pa.Array, weight: pa.Array, _: pa.Array
) -> None:
    """Bars whose areas are the buckets' shares."""
    _density(ax, lower, upper, weight, "rows" if _same(count, weight) else "weight")


def statistics(ax: Axes, lower: pa.Array, upper: pa.Array, count: pa.Array) -> None:
    """The same, with the common values as stems."""
    _density(ax, lower, upper, count, "rows", whole_stems=True)


def frequencies(
    ax: Axes, lower: pa.Array, upper: pa.Array, count: pa.Array, weight: pa.Array, mean: pa.Array
) -> None:
    """Bars as high as their values are frequent."""
    _bars(ax, place(ax.xaxis, lower, upper, "value"), coordinates(mean))
    ax.set_ylabel(f"{'rows' if _same(count, weight) else 'weight'} per distinct value")


def steps(
    ax: Axes, lower: pa.Array, upper: pa.Array, _: pa.Array, __: pa.Array, mean: pa.Array
) -> None:
    """Each level over its keys, and a thin line that changes level where `predict` does."""
    (left, right, _to_scale), level = place(ax.xaxis, lower, upper, "key"), coordinates(mean)
    edges = np.concatenate([left[:1], right[:-1] / 2 + left[1:] / 2, right[-1:]])
    (line,) = ax.plot(edges, np.append(level, level[-1]), drawstyle="steps-post", linewidth=0.8)
    ax.hlines(level, left, right, line.get_color(), linewidth=2.5)
    is_short = right - left < (right[-1] - left[0]) / 200
    ax.plot(left[is_short], level[is_short], "o", color=line.get_color(), markersize=3)
    label_axis(ax.yaxis, mean.type if can_show(mean.type, level) else pa.float64(), "level")


def curve(ax: Axes, buckets: pa.Array, error: pa.Array, explained: pa.Array) -> None:
    """The least error for each number of buckets, with the share explained on the right."""
    errors = coordinates(error)
    is_usable = 0 < errors[0] < 1e300  # Beyond float64, only the shares are known.
    unexplained = 1 - coordinates(explained)
    whole = errors[0] if is_usable else 1.0
    ax.plot(coordinates(buckets), whole * unexplained, "o-", markersize=4, clip_on=False)
    ax.set(xlabel="buckets", ylabel="error" if is_usable else "error / error of one bucket")
    ax.set_ylim(bottom=0)
    ax.xaxis.set_major_locator(ticker.MaxNLocator(integer=True, min_n_ticks=1))
    there_and_back: Any = (lambda error: 1 - error / whole, lambda share: (1 - share) * whole)
    right = ax.secondary_yaxis("right", there_and_back)
    right.set_ylabel("explained")
    right.yaxis.set_major_formatter(ticker.PercentFormatter(1))


def _density(
    ax: Axes,
    lower: pa.Array,
    upper: pa.Array,
    amount: pa.Array,
    noun: str,
    whole_stems: bool = False,
) -> None:
    spans, share = place(ax.xaxis, lower, upper, "value"), coordinates(amount)
    share = share / share.sum()
    if not spans.to_scale:
        _bars(ax, spans, share)
        ax.set_ylabel(f"share of {noun}")
        return
    left, right, _ = spans
    # One real number has no width, and so no density. A whole number or a date has a width of 1.
    alone = coordinates(lower) == coordinates(upper) if whole_stems else left == right
    stems = ax
    if not alone.all():
        wide = Spans(left[~alone], right[~alone], True)
        _bars(ax, wide, share[~alone] / (wide.right - wide.left))
        ax.set_ylabel(f"density (share of {noun} per {unit_of(lower.type)})")
        stems = ax.twinx() if alone.any() else ax
    if alone.any():
        at, colour = coordinates(lower)[alone], "C1"
        stems.vlines(at, 0, share[alone], colour, linewidth=1)
        stems.plot(at, share[alone], "o", color=colour, markersize=4, clip_on=False)
        stems.set_ylabel(f"share of {noun} at one value", color=colour)
        stems.set_ylim(0, max(1.1 * share[alone].max(), 0.01))
        stems.yaxis.set_major_formatter(ticker.PercentFormatter(1))


def _bars(ax: Axes, spans: Spans, heights: Floats) -> None:
    is_log = bool(heights.max() > _LINEAR_RANGE * heights.min() > 0)
    widths = spans.right - spans.left
    bars = ax.bar(spans.left, heights, widths, align="edge", log=is_log, linewidth=1)
    for bar in bars:  # An outline keeps the narrowest bar in sight, and parts neighbours.
        colour = bar.get_facecolor()[:3]
        bar.set(edgecolor=colour, facecolor=(*colour, 0.45))
        bar.sticky_edges.x.clear()


def _same(count: pa.Array, weight: pa.Array) -> bool:
    return np.array_equal(coordinates(count), coordinates(weight))
