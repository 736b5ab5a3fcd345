"""A new process that makes one fit of 16 buckets, with an empty or a full kernel cache."""

import tempfile
from collections.abc import Iterator

import voptimal
from benchmarks.harness import Row, check_equal, race, run_python, total_error

PEER = "import numba, polars, pyarrow"
FIT = "import voptimal; print(sum(voptimal.histogram(values, 16)['error'].to_pylist()))"
COLUMNS = {
    "1,000,000 rows": "import numpy; values = numpy.random.default_rng(0).weibull(0.7, 10**6)",
    "a list of 900 values": "import random; random.seed(0)\n"
    "values = [random.expovariate(1) for _ in range(900)]",
}


def compare(name: str, first_within: float | None, later_within: float | None) -> Iterator[Row]:
    made: dict[str, list[float]] = {}
    exec(COLUMNS[name], made)
    optimum = total_error(voptimal.histogram(made["values"], 16, algorithm="smawk"))

    def fit(cache: str) -> None:
        error = run_python("-c", f"{COLUMNS[name]}\n{FIT}", NUMBA_CACHE_DIR=cache)
        check_equal(float(error), optimum)

    def peer() -> None:
        run_python("-c", PEER)

    with tempfile.TemporaryDirectory() as folder:
        first = race(lambda: fit(tempfile.mkdtemp(dir=folder)), peer, lambda *_: None)
        later = race(lambda: fit(folder), peer, lambda *_: None)
    yield Row(f"first ever run, {name}", f"`{PEER}`", *first, within=first_within)
    yield Row(f"later runs, {name}", f"`{PEER}`", *later, within=later_within)


def run() -> Iterator[Row]:
    yield from compare("1,000,000 rows", 16, 2)
    yield from compare("a list of 900 values", None, 1.8)
