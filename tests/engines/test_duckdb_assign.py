"""voptimal_assign and voptimal_predict search in SQL, and must answer as Python does."""

import gzip
import itertools
from fractions import Fraction
from pathlib import Path

import duckdb
import numpy as np
import pyarrow as pa
import pytest

import voptimal
from voptimal._engines.duckdb import callbacks

# Each is a rising function of i, from -60 to 60. Those of one family meet, so that keys of one
# type fall on the bounds and midpoints of another.
NUMBERS = {
    "TINYINT": "i",
    "UINTEGER": "60 + i",
    "BIGINT": "i",
    "UBIGINT": "60 + i",
    "HUGEINT": "i",
    "FLOAT": "i / 10",
    "DOUBLE": "i / 10",
    "DECIMAL(4,1)": "i / 2",
    "DECIMAL(18,3)": "i / 8",
}
HUGE = {
    "BIGINT": "9007199254740992 + i",
    "UBIGINT": "9007199254740992 + 2 * i",
    "DOUBLE": "9007199254740992 + 2 * i",
}
CLOCKS = {
    "DATE": "DATE '1970-01-01' + i::INTEGER",
    "TIMESTAMP_S": "TIMESTAMP '1970-01-01' + to_hours(12 * i)",
    "TIMESTAMP": "TIMESTAMP '1970-01-01' + to_hours(12 * i) + to_microseconds(i % 2)",
}
ALONE = [
    ("BIGINT", "i * 153722867280912930"),
    ("UBIGINT", "18446744073709551555 + i"),
    ("UHUGEINT", "60 + i"),
    ("DECIMAL(38,10)", "1234567890123456789012345.0123456789 + i * 0.0000000001"),
    ("DOUBLE", "i * 5e-324"),
    ("DOUBLE", "sign(i) * 2 ** abs(3 * i)"),
    ("TIMESTAMP_NS", "make_timestamp_ns(1700000000000000001 + i)"),
    ("TIMESTAMPTZ", "TIMESTAMPTZ '2024-11-03 06:00+00' + to_minutes(7 * i)"),
    ("TIMESTAMPTZ_NS", "make_timestamp_ns(1700000000000000001 + i) || '+00'"),
    ("TIME", "TIME '12:00' + to_minutes(i)"),
    ("TIME_NS", "make_timestamp_ns(60 + i)"),
    ("INTERVAL", "to_months((i // 30)::INTEGER) + to_hours(i % 30 * 24 + i)"),
    ("VARCHAR", "chr((125 + i)::INTEGER)"),
    ("UUID", "printf('%02x000000-0000-0000-0000-000000000000', 128 + i)"),
    (f"ENUM{tuple(str(i) for i in range(-60, 61))}", "i::VARCHAR"),
]
IN_SQL = [
    *(
        (a, b)
        for family in (NUMBERS, CLOCKS)
        for a, b in itertools.product(family.items(), repeat=2)
        if not ("DECIMAL" in a[0] + b[0] and {a[0], b[0]} & {"FLOAT", "DOUBLE", "HUGEINT"})
    ),
    *zip(ALONE, ALONE, strict=True),
]
EXTREMES = [
    ("HUGEINT", "i * 2835686391007820528861455061931401762"),
    ("UHUGEINT", "170141183460469231731687303715884105667::UHUGEINT + (60 + i)::UHUGEINT"),
    ("DOUBLE", "if(abs(i) > 40, i * 'inf'::DOUBLE, i * 4e306)"),
    ("DATE", "if(i > 40, 'infinity', DATE '1970-01-01' + i::INTEGER)"),
]
PARTLY_IN_PYTHON = [
    *itertools.permutations(HUGE.items(), 2),
    *itertools.permutations([("DOUBLE", "i / 10"), ("DECIMAL(4,1)", "i / 10")]),
    (("DATE", CLOCKS["DATE"]), ("TIMESTAMP_NS", CLOCKS["TIMESTAMP"])),
    *zip(EXTREMES, EXTREMES, strict=True),
]

BY_PYTHON = """_voptimal_assign_keys(
    _voptimal_typed([b.lower FOR b IN h]), _voptimal_typed([b.upper FOR b IN h]), _voptimal_typed(k)
)"""


@pytest.fixture(scope="module")
def con():
    with voptimal.register(duckdb.connect()) as connection:
        connection.execute("SET TimeZone = 'America/New_York'; SET default_collation = 'nocase'")
        yield connection


@pytest.fixture
def python_calls(monkeypatch):
    calls, assign_groups = [], callbacks.assign_groups
    monkeypatch.setattr(callbacks, "assign_groups", lambda *a: calls.append(a) or assign_groups(*a))
    return calls


def labels(con, bounds, keys, expression):
    """Every key in the fits of 1 to 40 buckets, each on its own few rows."""
    query = f"""
        WITH fits AS (
            SELECT n, voptimal_isotonic(i, ({bounds[1]})::{bounds[0]}, n) AS h
            FROM range(-50, 51) AS a(i), unnest([1, 2, 5, 16, 17, 40]) AS b(n)
            WHERE hash(i, n) % 50 < n + 4 GROUP BY n
        )
        SELECT {expression}
        FROM fits, (SELECT i, ({keys[1]})::{keys[0]} AS k FROM range(-60, 61) AS a(i)) ORDER BY n, i
    """
    return con.execute(query).fetchall()


def name(pair):
    return f"{pair[0]:.14} {pair[1]:.14}"


@pytest.mark.parametrize(("bounds", "keys"), IN_SQL, ids=name)
def test_sql_alone_gives_pythons_answers(con, python_calls, bounds, keys):
    found = labels(con, bounds, keys, "voptimal_assign(h, k)")
    assert not python_calls
    assert found == labels(con, bounds, keys, BY_PYTHON)
    assert python_calls


@pytest.mark.parametrize("kind", [*ALONE, *EXTREMES, *NUMBERS.items()], ids=name)
def test_lists_without_numbers(con, python_calls, kind):
    bare = "[{lower: b.lower, upper: b.upper} FOR b IN h]"
    assert labels(con, kind, kind, f"voptimal_assign({bare}, k)") == labels(
        con, kind, kind, BY_PYTHON
    )
    value = f"({kind[1]})::{kind[0]}"
    query = f"""
        SELECT voptimal_assign((SELECT {bare} FROM fit), {value}), voptimal_assign(h, {value})
        FROM fit, range(-60, 61) AS a(i)
    """
    fit = f"SELECT voptimal_isotonic(i, {value}, 5) AS h FROM range(-50, 51, 3) AS a(i)"
    python_calls.clear()
    found, expected = zip(*con.execute(f"WITH fit AS ({fit}) {query}").fetchall(), strict=True)
    assert found == expected
    assert kind in EXTREMES or not python_calls


@pytest.mark.parametrize(("bounds", "keys"), PARTLY_IN_PYTHON, ids=name)
def test_what_sql_cannot_compare_exactly_is_right_too(con, bounds, keys):
    found = labels(con, bounds, keys, "voptimal_assign(h, k), voptimal_predict(h, k)")
    assert found == labels(con, bounds, keys, f"{BY_PYTHON}, h[{BY_PYTHON} + 1].mean")


@pytest.mark.parametrize("buckets", [15, 16, 17, 255, 256, 257, 1024, 5000])
def test_any_number_of_buckets(con, python_calls, buckets):
    query = f"""
        SELECT voptimal_assign(h, k), voptimal_predict(h, k)
        FROM (SELECT voptimal_isotonic(i, 4 * i) AS h FROM range({buckets}) AS a(i)),
            range(-3, {4 * buckets + 3}) AS b(k) ORDER BY k
    """
    nearest = np.clip((np.arange(-3, 4 * buckets + 3) + 1) // 4, 0, buckets - 1).tolist()
    assert con.execute(query).fetchall() == list(zip(nearest, nearest, strict=True))
    assert not python_calls


def test_floats_beside_a_midpoint(con, python_calls):
    rng = np.random.default_rng(0)
    ends = rng.normal(size=(2, 500)) * 10.0 ** rng.integers(-20, 20, (2, 500))
    below, above = np.tile(np.sort(ends, axis=0), 3)
    middle = ends.mean(axis=0)
    keys = np.concatenate([np.nextafter(middle, -np.inf), middle, np.nextafter(middle, np.inf)])
    con.register("gaps", pa.table({"a": below, "k": keys, "b": above}))
    query = "SELECT voptimal_assign(voptimal_isotonic_list([0, 1], [a, b]), k) FROM gaps"
    assert con.execute(query).fetchall() == [
        (2 * Fraction(key) > Fraction(a) + Fraction(b),)
        for a, key, b in zip(below, keys, above, strict=True)
    ]
    assert not python_calls


FIT = "voptimal_histogram_list([1, 2, 10, 11, 20], 3)"


@pytest.mark.parametrize(
    ("call", "expected"),
    [
        (f"voptimal_assign({FIT}, 'nan'::DOUBLE)", None),
        (f"voptimal_predict({FIT}, 'nan'::FLOAT)", None),
        (f"voptimal_assign({FIT}, '-inf'::DOUBLE)", 0),
        (f"voptimal_assign({FIT}, NULL::DATE)", None),
        (f"voptimal_assign({FIT}[:0], 1)", None),
        (f"voptimal_assign((SELECT {FIT}), (SELECT 7))", 1),
        (f"voptimal_assign({FIT}[2:], 16)", 1),
        (f"voptimal_assign([b FOR b IN {FIT} IF b.bucket <> 1], 12)", 1),
        (f"[voptimal_assign({FIT}, given) FOR given IN [0, 11, 99]]", [0, 1, 2]),
        ("voptimal_assign([], 1)", None),
        ("voptimal_assign([{bucket: 'low', lower: 1, upper: 2}], 2)", 0),
        ("voptimal_assign([{bucket: [7], lower: 1, upper: 2}], 9)", 0),
        ("voptimal_assign([{lower: 'B', upper: 'B'}, {lower: 'a', upper: 'a'}], 'a')", 1),
        ("voptimal_assign([{lower: 1, upper: 2}, {lower: 8, upper: 9}], 6)", 1),
        ("voptimal_assign([{lower: 1, upper: 2::BIGINT}, {lower: 8, upper: 9}], 5)", 0),
        ("voptimal_assign(voptimal_histogram_list([true, false]), true)", 1),
        ("voptimal_assign(voptimal_frequencies_list(['z', 'a', 'a']::ENUM('z', 'a')[]), 'a')", 1),
    ],
)
def test_unusual_arguments(con, call, expected):
    assert con.sql(f"SELECT {call}").fetchall() == [(expected,)]


def test_arguments_can_be_parameters(con):
    table = voptimal.histogram([1, 2, 10, 11], 2).to_pylist()
    assert con.execute("SELECT voptimal_predict(?, ?)", [table, 7]).fetchall() == [(10.5,)]


def test_a_volatile_key_is_drawn_once(con):
    con.execute("CREATE SEQUENCE keys")
    query = f"SELECT list(voptimal_assign({FIT}, nextval('keys'))) FROM range(20)"
    assert con.sql(query).fetchall() == [([0] * 6 + [1] * 9 + [2] * 5,)]


def test_columns_may_have_the_names_inside_the_macros(con):
    names = "given", "probe", "place", "bucket", "passed", "common", "below", "x", "value", "item"
    query = f"""SELECT voptimal_predict(buckets, given + probe - place)
                FROM (SELECT {FIT} AS buckets, {", ".join(f"7 AS {name}" for name in names)})"""
    assert con.sql(query).fetchall() == [(10.5,)]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (f"voptimal_assign({FIT}, DATE '2024-01-01')", "cannot be compared"),
        (f"voptimal_assign({FIT}, '7')", "cannot be compared"),
        (f"voptimal_assign({FIT}, [7])", r"INTEGER\[\], which cannot be cut"),
        (f"voptimal_assign(list_reverse({FIT}), 1)", "out of order"),
        (f"voptimal_assign(list_reverse({FIT}), 99)", "out of order"),
        (f"voptimal_assign({FIT} || {FIT}, 99)", "out of order"),
        (f"voptimal_predict(list_reverse({FIT}), 10)", "out of order"),
        ("voptimal_assign([{lower: 0, upper: 5}, {lower: 3, upper: 9}], 4)", "overlap"),
        ("voptimal_assign([{lower: 0, upper: 5}, {lower: 0, upper: 9}], 4)", "overlap"),
        ("voptimal_assign([{lower: 'a', upper: 'a'}, {lower: 'B', upper: 'B'}], 'a')", "order"),
        ("voptimal_assign([{lower: 0, upper: 5}, {lower: 5, upper: 9}], 4)", "overlap"),
        ("voptimal_assign([{lower: 0, upper: 1}, {lower: 9, upper: 3}], 0)", "out of order"),
        ("voptimal_assign([{lower: 'a', upper: 'c'}, {lower: 'b', upper: 'd'}], 'a')", "overlap"),
        ("voptimal_assign([{lower: 0, upper: 1}, {lower: 2, upper: NULL}], 0)", "null bound"),
        ("voptimal_assign([{lower: 1, upper: NULL::INT}], 1)", "null bound"),
    ],
)
def test_errors_name_the_cause(con, call, message):
    with pytest.raises(duckdb.InvalidInputException, match=message):
        con.execute(f"SELECT {call}").fetchall()


def test_the_default_order_does_not_matter():
    with voptimal.register(duckdb.connect(config={"default_order": "DESC"})) as con:
        falling = "[{lower: 9, upper: 9}, {lower: 1, upper: 1}]"
        assert "out of order" in label_or_error(con, f"voptimal_assign({falling}, 0)")


def label_or_error(con, call):
    try:
        return con.execute(f"SELECT {call}").fetchone()[0]
    except duckdb.InvalidInputException as error:
        return str(error)


@pytest.mark.parametrize(
    "order", [*itertools.permutations([1, 2, 3]), (1, 2, 3, 1, 2, 3), (1, 1, 2, 3), (1, 2, 3, 1)]
)
def test_a_shuffled_fit_gives_its_own_label_or_an_error(con, order):
    fitted = f"list_select(voptimal_histogram_list([1, 2, 10, 11, 20, 21], 3), {list(order)})"
    for key, label in [(0, 0), (1, 0), (5, 0), (9, 1), (11, 1), (14, 1), (20, 2), (99, 2)]:
        got = label_or_error(con, f"voptimal_assign({fitted}, {key})")
        assert got == label or (order != (1, 2, 3) and "out of order" in str(got))


def test_lists_and_views_that_the_first_release_stored(tmp_path):
    stored = Path(__file__).parents[1] / "data" / "fits_v1.duckdb.gz"
    (path := tmp_path / "db.duckdb").write_bytes(gzip.decompress(stored.read_bytes()))
    with voptimal.register(duckdb.connect(path, read_only=True)) as con:
        labelled = [(0, 0, 1.5, 5), (6, 0, 1.5, 3), (7, 1, 10.5, 3), (99, 2, 40, 0)]
        assert con.sql("FROM labelled").fetchall() == labelled
        assert con.sql("SELECT upper, mean FROM buckets").fetchall() == [(11, 10), (40, 40)]
