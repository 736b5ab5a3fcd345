"""16 rising steps through a noisy ramp. The peers stop at plain isotonic regression."""

from collections.abc import Iterator

import ckmeans
import numpy as np
import pyarrow as pa
from scipy.optimize import isotonic_regression
from sklearn.isotonic import IsotonicRegression

import voptimal
from benchmarks.harness import SHAPES, Row, check_no_worse, column, race, split, squared_error

STEPS = 16


def noisy_ramp(shape: str, size: int) -> np.ndarray:
    return np.linspace(0, 3, size) + column(shape, size)


def check_steps(table: pa.Table, ordered: np.ndarray, levels: np.ndarray) -> None:
    """The best steps are the best clusters of the levels of the peer's full regression."""
    assert len(table) == STEPS
    counts = [len(cluster) for cluster in ckmeans.ckmeans(levels, STEPS)]
    ours, best = split(ordered, table["count"]), split(ordered, counts)
    check_no_worse(squared_error(ours), squared_error(best))


def compare_ordered(shape: str, size: int) -> Row:
    values = noisy_ramp(shape, size)
    times = race(
        lambda: voptimal.isotonic(values, STEPS),
        lambda: isotonic_regression(values),
        lambda table, peer: check_steps(table, values, peer.x),
    )
    return Row(f"{size:,} ordered rows, {shape} noise", "SciPy", *times, faster=1)


def compare_unsorted(shape: str, size: int) -> Row:
    rng = np.random.default_rng(1)
    keys, ordered = np.sort(rng.random(size)), noisy_ramp(shape, size)
    shuffle = rng.permutation(size)
    by, values = keys[shuffle], ordered[shuffle]
    times = race(
        lambda: voptimal.isotonic(values, STEPS, by=by),
        lambda: IsotonicRegression().fit(by, values),
        lambda table, peer: check_steps(table, ordered, peer.predict(keys)),
    )
    return Row(f"{size:,} rows, unsorted `by`, {shape} noise", "scikit-learn", *times, faster=3)


def run() -> Iterator[Row]:
    for shape in SHAPES:
        yield compare_ordered(shape, 10_000_000)
    for shape in SHAPES:
        yield compare_unsorted(shape, 2_000_000)
