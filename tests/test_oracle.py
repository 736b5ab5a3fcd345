"""The oracle itself, on answers worked out by hand."""

from fractions import Fraction

from tests.oracle import Problem


def test_histogram():
    problem = Problem("histogram", [10, 0, 1, None, float("nan")])
    assert [problem.optimum(buckets) for buckets in (1, 2, 3)] == [Fraction(182, 3), 0.5, 0]


def test_direction_binds():
    problem = Problem("isotonic", [3, 2, 1])
    assert problem.optimum(None, "increasing") == 2
    assert problem.optimum(None, "decreasing") == problem.optimum(None, "auto") == 0


def test_equal_keys_stay_together():
    assert Problem("isotonic", [0, 4], by=[1, 1], weights=[3, 1]).optimum(2, "increasing") == 12
