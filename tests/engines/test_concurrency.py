"""The engines under threads, worker processes and many calls."""

import gc
import multiprocessing
import subprocess
import sys
import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import duckdb
import numpy as np
import polars as pl
import pyarrow as pa
import pytest

import voptimal
from voptimal._points.threads import _Helpers, in_parallel, interruptibly

GROUPED = "SELECT voptimal_histogram(x, 4) FROM data GROUP BY g ORDER BY g"

# Each thread reaches numba and the kernels through a different import.
FIRST_CALLS = """
import faulthandler, threading, concurrent.futures, duckdb, polars as pl, voptimal
faulthandler.dump_traceback_later(600, exit=True)
x, con = [1.0, 2.0, 9.0], voptimal.register(duckdb.connect())
calls = [
    lambda: len(voptimal.histogram(x, 2)),
    lambda: len(voptimal.isotonic(x, 2, by=["a", "b", "c"])),
    lambda: int(voptimal.analyze(x).estimate(1, 2)),
    lambda: len(pl.LazyFrame({"x": x}).select(pl.col("x").voptimal.histogram(2)).collect().item()),
    lambda: con.sql(f"SELECT len(voptimal_histogram_list({x}, 2))").fetchall()[0][0],
]
start = threading.Barrier(len(calls))
with concurrent.futures.ThreadPoolExecutor(len(calls)) as pool:
    print(*pool.map(lambda call: (start.wait(), call())[1], calls))
"""

FORKED = """
import faulthandler, multiprocessing, duckdb, numpy, voptimal
faulthandler.dump_traceback_later(600, exit=True)
def fit(seed):
    values = numpy.random.default_rng(seed).normal(size=300_000)  # Enough for threads.
    with voptimal.register(duckdb.connect()) as con:
        in_sql = con.execute("SELECT voptimal_histogram_list(?, 3)", [values[:50].tolist()])
        return voptimal.histogram(values, 3), in_sql.fetchall()
expected = [fit(0), fit(1)]
with multiprocessing.get_context("fork").Pool(2) as pool:
    print(pool.map(fit, [0, 1]) == expected)
"""


def output_of(script):
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    return result.stdout.strip()


def grouped(seed, groups=50):
    rng = np.random.default_rng(seed)
    size = 20 * groups
    return pl.DataFrame({"g": rng.integers(groups, size=size), "x": rng.integers(30, size=size)})


def in_polars(frame):
    query = frame.lazy().group_by("g").agg(pl.col("x").voptimal.histogram(4))
    return query.sort("g").collect()["x"].to_list()


def in_duckdb(con, frame):
    con.register("data", frame.to_arrow())
    return [fitted for (fitted,) in con.sql(GROUPED).fetchall()]


def test_cursors_and_polars_at_once_keep_their_own_results_and_errors():
    def work(seed):
        with voptimal.register(con.cursor()) as cursor:
            with pytest.raises(duckdb.InvalidInputException, match=f"buckets is -{seed}"):
                cursor.sql(f"SELECT voptimal_histogram_list([1], -{seed})").fetchall()
            return in_duckdb(cursor, grouped(seed)), in_polars(grouped(seed))

    with duckdb.connect(config={"threads": 4}) as con, ThreadPoolExecutor(6) as pool:
        results = list(pool.map(work, range(1, 7)))
    assert results == [(in_polars(grouped(seed)),) * 2 for seed in range(1, 7)]


def test_the_first_calls_of_a_process_may_come_from_many_threads():
    assert output_of(FIRST_CALLS) == "2 2 2 2 2"


def test_ties_fall_alike_for_any_row_order_and_engine_threads():
    frame = grouped(0, groups=3000)
    expected = in_polars(frame)
    with voptimal.register(duckdb.connect()) as con:
        for threads in (1, 4):
            con.execute(f"SET threads = {threads}")
            shuffled = frame.sample(fraction=1, shuffle=True, seed=threads)
            assert in_duckdb(con, shuffled) == in_polars(shuffled) == expected


@pytest.mark.skipif(sys.platform != "linux", reason="fork is only safe on Linux")
def test_workers_forked_after_a_fit():
    assert output_of(FORKED) == "True"


def test_expressions_and_errors_cross_to_a_spawned_worker():
    frame, expr = grouped(0), pl.col("x").voptimal.bucket(4).over("g")
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert pool.apply(pl.DataFrame.select, (frame, expr)).equals(frame.select(expr))
        with pytest.raises(voptimal.InputError, match="buckets is 0"):
            pool.apply(voptimal.histogram, ([1], 0))


def test_repeated_calls_keep_no_columns():
    def held_after(calls):
        for _ in range(calls):
            in_duckdb(con, frame), in_polars(frame)
        gc.collect()
        return tracemalloc.get_traced_memory()[0] + pa.total_allocated_bytes()

    frame = grouped(0, groups=500).with_columns(g=0)
    with voptimal.register(duckdb.connect()) as con:
        held_after(1)
        tracemalloc.start()
        try:
            before, after = held_after(2), held_after(20)
        finally:
            tracemalloc.stop()
    assert after - before < 4 * frame["x"].estimated_size()


def test_fits_work_after_the_main_thread_has_returned():
    script = """
import atexit, threading, duckdb, numpy, voptimal
x = numpy.random.default_rng(0).normal(size=1_000_000)
def fit():
    relation = duckdb.connect().sql("FROM range(9)")
    print(len(voptimal.histogram(x, 4)), len(voptimal.scan(relation, "range").frequencies(1)))
threading.Thread(target=lambda: (threading.main_thread().join(), fit())).start()
atexit.register(fit)
"""
    assert output_of(script).split() == ["4", "1", "4", "1"]


def test_work_runs_in_place_when_no_thread_can_start(monkeypatch):
    def refuse(thread):
        raise RuntimeError("can't start new thread")

    monkeypatch.setenv("VOPTIMAL_THREADS", "2")
    monkeypatch.setattr("voptimal._points.threads._helpers", _Helpers())
    monkeypatch.setattr(threading.Thread, "start", refuse)
    assert interruptibly(lambda: in_parallel(abs, [-1, -2, 3])) == [1, 2, 3]


def test_calls_share_their_helper_threads(monkeypatch):
    def meet(_):
        both.wait(30)
        return threading.current_thread()

    monkeypatch.setenv("VOPTIMAL_THREADS", "2")
    monkeypatch.setattr("voptimal._points.threads._helpers", _Helpers())
    both = threading.Barrier(2)
    assert len({thread for _ in range(20) for thread in in_parallel(meet, [0, 1])}) == 2


def test_a_call_does_not_wait_for_a_helper_that_another_keeps_busy(monkeypatch):
    monkeypatch.setenv("VOPTIMAL_THREADS", "2")
    monkeypatch.setattr("voptimal._points.threads._helpers", _Helpers())
    all_three = threading.Barrier(3, timeout=30)
    other = threading.Thread(
        target=in_parallel, args=[lambda _: (all_three.wait(), all_three.wait()), [0, 1]]
    )
    other.start()
    all_three.wait()
    assert in_parallel(abs, [-1, -2, 3]) == [1, 2, 3]
    all_three.wait()  # Broken, had the call outwaited the other two.
    other.join()


@pytest.mark.skipif(sys.platform != "linux", reason="fork is only safe on Linux")
def test_a_forked_child_has_helpers_of_its_own():
    script = """
import os, threading
from voptimal._points.threads import in_parallel
os.environ["VOPTIMAL_THREADS"], both = "2", threading.Barrier(2)
in_parallel(lambda _: both.wait(30), [0, 1])
if os.fork():
    os.wait()
else:
    print(sorted(in_parallel(lambda _: both.wait(30), [0, 1])))
"""
    assert output_of(script).strip() == "[0, 1]"
