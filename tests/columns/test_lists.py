"""Lists that skip Arrow's inference come out as it would make them."""

from datetime import UTC, date, datetime, time, timedelta, timezone
from decimal import Decimal
from math import inf, nan
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
import pytest

from tests.test_runtime import run_python
from voptimal._columns.convert import to_arrow
from voptimal._columns.lists import plain_list

DECIMALS = ["1.50 -22.125 0", "0.001", "0.00 -0", "1E+3 0.5", "1E+3", "0E+2", "9" * 38, "1E-38"]
PLAIN = [
    [1.5, -inf, np.float64(2)],
    [nan, 0.5],
    [-(2**63), 2**63 - 1],
    [1, nan],
    [2**53, 0.5, nan],
    [True, False] * 5,
    ["", "a", "naïve", "\0"],
    [date.min, date(2024, 2, 29), date.max],
    [datetime.min, datetime(1969, 12, 31, 23, 59, 59, 999_999), datetime.max],
    [datetime(2024, 1, 1, tzinfo=UTC), datetime(1, 1, 2, tzinfo=timezone(timedelta(hours=-5)))],
    [datetime(2024, 11, 3, 1, 30, fold=f, tzinfo=ZoneInfo("America/New_York")) for f in (0, 1)],
    [datetime(2024, 1, 1, tzinfo=timezone(timedelta(hours=5, minutes=30)))],
    [time.min, time.max],
    [timedelta(days=-(10**8), microseconds=1), timedelta()],
    *([Decimal(text) for text in texts.split()] for texts in DECIMALS),
    list(np.array([0, 255], np.uint8)),
    list(np.array([-(2**63), 1])),
    list(np.array([0.1, inf], np.float32)),
]


@pytest.mark.parametrize("nulls", [[], [None]], ids=["whole", "with a null"])
@pytest.mark.parametrize("items", PLAIN, ids=range(len(PLAIN)))
def test_as_arrow_infers(items, nulls):
    array = plain_list(nulls + items)
    array.validate(full=True)
    assert array.equals(pa.array(nulls + items, from_pandas=True))


def test_the_rest_is_left_to_arrow():
    others = [[], [None], [nan], [2**63], [2**53 + 1, 0.5], [1, True], [1, "a"]]
    others += [[datetime(2024, 1, 1, tzinfo=UTC), datetime.min], [date.max, datetime.max]]
    others += [[Decimal("NaN")], [Decimal("1E+38")], [timedelta.max], [time(tzinfo=UTC)]]
    assert [plain_list(items) for items in others] == [None] * len(others)


def test_a_nan_leaves_large_integers_their_type():
    assert to_arrow([2**60 + 1, nan], "values") == pa.array([2**60 + 1, None], pa.int64())


def test_a_fit_of_a_list_does_not_import_pandas():
    script = """
import sys, datetime, decimal, numpy, voptimal
voptimal.histogram([1, 2.5, None, float("nan")], 2, weights=[1, 2, 3, 4])
voptimal.isotonic([True, False], by=[datetime.date.min, datetime.date.max])
voptimal.frequencies(["a", "b", "b"], 2)
for one in decimal.Decimal("1.5"), datetime.timedelta(1), datetime.time(), numpy.int32(1):
    voptimal.histogram([one, None], 1)
voptimal.histogram([datetime.datetime(2024, 1, 1, tzinfo=datetime.UTC)], 1)
for odd in [], [None, float("nan")], [2**63, 1], [2**70, None], [2**60 + 1, 0.5], [2**60, 0.5]:
    voptimal.histogram(odd, 1)
print("pandas" in sys.modules)
"""
    result = run_python("-c", script)
    assert result.stdout.strip() == "False", result.stderr
