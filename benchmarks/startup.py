"""A new process that makes one fit of 50,000 rows, with an empty and then a full kernel cache."""

import tempfile
from collections.abc import Iterator

import numpy as np

import voptimal
from benchmarks.harness import Row, check_equal, milliseconds, race, run_python

PEER = "import numba, polars, pyarrow"
FIT = """
import numpy, voptimal
table = voptimal.histogram(numpy.random.default_rng(0).weibull(0.7, 50_000), 16)
print(sum(table["error"].to_pylist()))
"""


def run() -> Iterator[Row]:
    values = np.random.default_rng(0).weibull(0.7, 50_000)
    optimum = sum(voptimal.histogram(values, 16, algorithm="smawk")["error"].to_pylist())
    with tempfile.TemporaryDirectory() as cache:

        def fit() -> float:
            return float(run_python("-c", FIT, NUMBA_CACHE_DIR=cache))

        first = milliseconds(fit)
        later, imports = race(
            fit, lambda: run_python("-c", PEER), lambda error, _: check_equal(error, optimum)
        )
    yield Row("first ever run", f"`{PEER}`", first, imports, within=25)
    yield Row("later runs", f"`{PEER}`", later, imports, within=2)
