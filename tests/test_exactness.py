"""Every algorithm reaches the oracle's optimum on small seeded inputs of every hard kind."""

import pytest

import voptimal
from tests.checks import assert_optimal
from tests.generators import VALUES, WEIGHTS, light_outliers, seeded, trending

ALGORITHMS = ["auto", "smawk", "divide", "fisher"]


def check(fit, values, buckets, weights, by=None, **options):
    columns = {"weights": weights} | ({} if by is None else {"by": by})
    lists = {name: column.tolist() for name, column in columns.items() if column is not None}
    tables = []
    for algorithm in ALGORITHMS:
        table = getattr(voptimal, fit)(values, buckets, algorithm=algorithm, **columns, **options)
        if table not in tables:
            assert_optimal(table, fit, values.tolist(), buckets, **lists, **options)
            tables.append(table)


def check_histogram(rng, values, weights):
    check("histogram", values, int(rng.integers(1, 8)), weights)


def check_isotonic(rng, values, weights):
    buckets = [None, 2, 3, 4, 6][rng.integers(5)]
    direction = str(rng.choice(["increasing", "decreasing", "auto"]))
    by = rng.integers(0, len(values), len(values)) if rng.random() < 0.4 else None
    check("isotonic", values, buckets, weights, by, direction=direction)


@pytest.mark.parametrize("weighting", WEIGHTS)
@pytest.mark.parametrize("kind", VALUES)
def test_histogram(kind, weighting):
    rng = seeded("histogram", kind, weighting)
    for size in (3, 8, 13):
        check_histogram(rng, VALUES[kind](rng, size), WEIGHTS[weighting](rng, size))


@pytest.mark.parametrize("weighting", WEIGHTS)
@pytest.mark.parametrize("kind", VALUES)
def test_isotonic(kind, weighting):
    rng = seeded("isotonic", kind, weighting)
    for size in (3, 7, 11):
        values = trending(rng, VALUES[kind](rng, size))
        check_isotonic(rng, values[:: rng.choice([1, -1])], WEIGHTS[weighting](rng, size))


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.parametrize("check_fit", [check_histogram, check_isotonic])
def test_tiny_weights_beside_huge_gaps(check_fit, seed):
    rng = seeded("light outliers", seed)
    check_fit(rng, *light_outliers(rng, 10))


@pytest.mark.parametrize("kind", ["normal", "heavy-tailed", "evenly spaced", "far clusters"])
def test_histogram_deep_enough_to_recurse(kind):
    check("histogram", VALUES[kind](seeded("deep", kind), 45), 7, None)
