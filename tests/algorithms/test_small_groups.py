"""The direct route of small histograms, against the general one."""

import numpy as np
import polars as pl
import pytest

import voptimal
from tests.generators import VALUES, seeded

SIZES = [1, 2, 100, 512, 513, 700, 2048]


@pytest.mark.parametrize("buckets", [1, 3, 40, 600])
@pytest.mark.parametrize("kind", ["heavy-tailed", "integers", "ids beyond 2^53", "both markers"])
def test_every_size_is_as_good_as_a_sweep(kind, buckets):
    for size in SIZES[1:]:
        values = VALUES[kind](seeded(kind, size), size)
        found, swept = (voptimal.histogram(values, buckets, algorithm=a) for a in ("auto", "smawk"))
        assert len(found) == len(swept)
        errors = [sum(table["error"].to_pylist()) for table in (found, swept)]
        assert errors[0] == pytest.approx(errors[1], rel=1e-9, abs=0)


@pytest.mark.parametrize("other", [[1.0, 2.0], [0.0, 1e-300, 1.0]], ids=["plain", "needs a zoom"])
@pytest.mark.parametrize("fit", ["histogram", "isotonic", "error_curve"])
def test_ties_fall_alike_alone_and_in_any_batch(fit, other):
    groups = [np.arange(size) * 1.0 for size in SIZES] + [np.array(other)]
    frame = pl.DataFrame({"x": groups}).with_row_index().explode("x")
    fits = frame.group_by("index").agg(getattr(pl.col("x").voptimal, fit)(7)).sort("index")
    assert fits["x"].to_list() == [getattr(voptimal, fit)(x, 7).to_pylist() for x in groups]


@pytest.mark.parametrize("size", [1, 3000])
def test_both_zeros_are_one_value(size):
    values = np.repeat([-0.0, 0.0, -0.0, 1.0], size)
    assert voptimal.histogram(values, 4)["count"].to_pylist() == [3 * size, size]


def test_the_column_is_left_as_it_was():
    for values in (np.array([3, 1, 2]), np.array([3.0, 1.0, 2.0])):
        voptimal.histogram(values, 2)
        assert values.tolist() == [3, 1, 2]


@pytest.mark.parametrize("far", [-400, 400])
@pytest.mark.parametrize("size", [7, 23, 100])
def test_ties_fall_as_in_smawk_whichever_end_is_sparser(size, far):
    values = np.append(np.arange(size), far)
    for buckets in range(2, 9):
        found, swept = (voptimal.histogram(values, buckets, algorithm=a) for a in ("auto", "smawk"))
        assert found["count"] == swept["count"]
