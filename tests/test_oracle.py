"""The oracle on answers worked out by hand, and the NumPy programs on the oracle's."""

from fractions import Fraction

import numpy as np
import pytest

from tests import reference
from tests.generators import seeded
from tests.oracle import COSTS, Problem


def test_histogram():
    problem = Problem("histogram", [10, 0, 1, None, float("nan")])
    assert [problem.optimum(buckets) for buckets in (1, 2, 3)] == [Fraction(182, 3), 0.5, 0]


def test_direction_binds():
    problem = Problem("isotonic", [3, 2, 1])
    assert problem.optimum(None, "increasing") == 2
    assert problem.optimum(None, "decreasing") == problem.optimum(None, "auto") == 0


def test_equal_keys_stay_together():
    assert Problem("isotonic", [0, 4], by=[1, 1], weights=[3, 1]).optimum(2, "increasing") == 12


def test_levels_and_errors_of_each_norm():
    for norm, level, error in [("l2", 3, 36), ("l1", 0, 12), ("linf", 2, 4)]:
        problem = Problem("histogram", [0, 6, 6], weights=[2, 1, 1], norm=norm)
        (bucket,) = problem.describe([(0, 6)])
        assert (bucket["mean"], bucket["error"]) == (level, error)


def test_linf_takes_the_worst_bucket():
    assert Problem("segments", [0, 2, 20, 26], norm="linf").optimum(2) == 3


def test_min_count_binds():
    errors = [Problem("segments", [0, 10, 9, 9], min_count=n).optimum(4) for n in (1, 0.3, 3, 9)]
    assert errors == [0, 50, 66, 66]


def test_frequencies():
    assert Problem("frequencies", list("abbccccc")).optimum(2) == 0.5


@pytest.mark.parametrize("min_count", [1, 3])
@pytest.mark.parametrize("norm", COSTS)
def test_reference_programs(norm, min_count):
    for seed in range(5):
        by, values, weights = seeded("reference", seed).integers(1, 9, (3, 12))
        columns = {"by": sorted(by.tolist()), "weights": weights.tolist()}
        problem = Problem("segments", values.tolist(), norm=norm, min_count=min_count, **columns)
        arguments = np.sort(by), values, weights, 3, norm, min_count
        assert reference.free_optimum(*arguments) == pytest.approx(problem.optimum(3))
        rising = problem.optimum(3, "increasing")
        assert reference.rising_optimum(*arguments) == pytest.approx(rising)
