"""Slow and obviously right answers, in exact rationals. Nothing here comes from the library."""

import math
from fractions import Fraction
from functools import cache


def present(item):
    return item is not None and item == item


def squared_error(rows):
    """The best level for (key, value, weight) rows, and their error about it."""
    level = sum(weight * value for _, value, weight in rows) / sum(weight for *_, weight in rows)
    return level, sum(weight * (value - level) ** 2 for _, value, weight in rows)


class Problem:
    """The rows that a fit sees, and the best that can be done with them."""

    def __init__(self, fit, values, *, by=None, weights=None, cost=squared_error):
        keys = values if fit == "histogram" else range(len(values)) if by is None else by
        weights = [1] * len(values) if weights is None else weights
        self.cost = cost
        self.rows = [
            (key, Fraction(value), Fraction(weight))
            for key, value, weight in zip(keys, values, weights, strict=True)
            if present(key) and present(value) and present(weight) and weight != 0
        ]
        self.keys = sorted({key for key, *_ in self.rows})

    def between(self, lower, upper):
        return [row for row in self.rows if lower <= row[0] <= upper]

    def optimum(self, buckets, direction=None):
        """The least error of at most `buckets` runs of keys whose levels follow `direction`."""
        if direction == "auto":
            return min(self.optimum(buckets, "increasing"), self.optimum(buckets, "decreasing"))
        sign = {None: 0, "increasing": 1, "decreasing": -1}[direction]
        size = len(self.keys)

        @cache
        def run(start, stop):
            return self.cost(self.between(self.keys[start], self.keys[stop - 1]))

        @cache
        def best(start, buckets, floor):
            """Keys from `start` on, with no signed level below `floor`; None if impossible."""
            if start == size:
                return 0
            totals = []
            for stop in range(start + 1, size + 1) if buckets else ():
                level, error = run(start, stop)
                if sign * level >= floor:
                    rest = best(stop, buckets - 1, sign * level)
                    if rest is not None:
                        totals.append(error + rest)
            return min(totals, default=None)

        return best(0, size if buckets is None else buckets, -math.inf)

    def describe(self, bounds):
        """The true table for a list of inclusive (lower, upper) bounds."""
        table = []
        for lower, upper in bounds:
            rows = self.between(lower, upper)
            keys, values, weights = zip(*rows, strict=True)
            level, error = self.cost(rows)
            table.append(
                {
                    "lower": min(keys),
                    "upper": max(keys),
                    "count": len(rows),
                    "weight": sum(weights),
                    "mean": level,
                    "error": error,
                    "magnitude": max(map(abs, values)),
                }
            )
        return table
