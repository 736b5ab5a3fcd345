"""Plain dynamic programs in NumPy, for tame data too long for the rational oracle."""

import numpy as np


def suffix_sums(terms):
    return np.cumsum(terms[::-1], axis=0)[::-1]


def squared_errors(values, weights):
    """The level and error of every suffix of the rows. So too for the other norms."""
    shifted = values - values[-1]
    weight, first, second = (suffix_sums(weights * shifted**power) for power in range(3))
    return values[-1] + first / weight, second - first**2 / weight


def absolute_errors(values, weights):
    errors = suffix_sums(weights[:, None] * np.abs(values[:, None] - values))
    return values[errors.argmin(axis=1)], errors.min(axis=1)


def largest_errors(values, weights):
    pairs = np.triu(np.abs(values[:, None] - values) / (1 / weights[:, None] + 1 / weights))
    errors = np.maximum.accumulate(pairs.max(axis=1)[::-1])[::-1]
    floors = values - errors[:, None] / weights
    return np.where(np.tri(len(values), k=-1, dtype=bool), -np.inf, floors).max(axis=1), errors


SUFFIXES = {"l2": squared_errors, "l1": absolute_errors, "linf": largest_errors}


def combiner(norm):
    return np.maximum if norm == "linf" else np.add


def runs(keys, values, weights, norm, min_count):
    """For each end of a key, the levels and errors of the runs from each earlier start of one."""
    edges = np.append(np.unique(keys, return_index=True)[1], len(keys))
    for index, stop in enumerate(edges[1:], 1):
        starts = edges[:index]
        levels, errors = SUFFIXES[norm](values[:stop], weights[:stop])
        yield levels[starts], np.where(stop - starts >= min_count, errors[starts], np.inf)


def free_optimum(keys, values, weights, buckets, norm, min_count):
    """The least error of free steps through rows in key order."""
    best = np.full((buckets + 1, len(keys) + 1), np.inf)
    best[:, 0] = 0
    for stop, (_, errors) in enumerate(runs(keys, values, weights, norm, min_count), 1):
        best[1:, stop] = combiner(norm)(best[:-1, :stop], errors).min(axis=1)
    return best[-1, stop]


def rising_optimum(keys, values, weights, buckets, norm, min_count):
    """The least error of rising steps. The state is the last run, since it sets the level."""
    columns = list(runs(keys, values, weights, norm, min_count))
    size = len(columns)
    level, error = np.full((2, size + 1, size + 1), np.inf)
    for stop, column in enumerate(columns, 1):
        level[:stop, stop], error[:stop, stop] = column
    best = np.full((buckets, size + 1, size + 1), np.inf)
    best[:, 0] = error[0]
    for cut in range(1, size):
        order = np.argsort(level[:cut, cut])
        below = np.searchsorted(level[order, cut], level[cut], side="right")
        least = np.minimum.accumulate(best[:-1, order, cut], axis=1)
        before = np.where(below > 0, least[:, below - 1], np.inf)
        best[1:, cut] = combiner(norm)(before, error[cut])
    return best[-1, :, size].min()
