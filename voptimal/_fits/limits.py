"""Refusals of work that would take more than about a minute, or gigabytes of tables.

Each limit is for one group, and counts steps rather than seconds, so that it is the same anywhere.
"""

import math

from voptimal._errors import LimitError

SWEEP_CELLS = 3 * 10**8
L1_SWEEP_CELLS = 5 * 10**7
QUADRATIC_STEPS = 3 * 10**10
FRONT_CUTS = 2 * 10**7
FRONT_STEPS = 5 * 10**10
ENVELOPE_STEPS = 1e10
ENVELOPE_TRIAL = 1e8
TOLERANCE_ROWS = 2 * 10**8
CURVE_BUCKETS = 1000
ESTIMATION_BUCKETS = 1000
SCAN_BUCKETS = 1000
SCAN_KEYS = 2_000_000
CURVE_CELLS = 5 * 10**9
# With more, a histogram is too slow to try on the chance that it meets `min_count` by itself.
QUICK_BUCKETS = {"l2": 256, "l1": 64, "linf": math.inf}

_FEWER_KEYS = "Round the key (`by`, or the values of a histogram) so that fewer are distinct"


def check_sweep(points: int, buckets: int, norm: str, algorithm: str) -> None:
    """Refuses a sweep that fills a cell for every point and bucket, if it is too large."""
    cells, most = points * buckets, L1_SWEEP_CELLS if norm == "l1" else SWEEP_CELLS
    steps = cells * points // 2 if algorithm == "fisher" and buckets > 2 else 0
    if cells > most or steps > 30 * most:
        remedy = "ask for fewer buckets" if algorithm == "auto" else "use algorithm='auto'"
        raise _too_much(points, buckets, f" with algorithm={algorithm!r}", remedy)


def check_windows(points: int, counts: list[int]) -> None:
    """Refuses pruned l1 histograms, whose windows come to hold about sqrt(buckets * points)."""
    if sum(count * 3 * math.isqrt(count * points) for count in counts) > L1_SWEEP_CELLS:
        raise _too_much(points, counts[-1], " under l1", "ask for fewer buckets")


def check_prices(points: int, fits: int, norm: str) -> None:
    """Refuses searches for a price, each of which reads its points about ten times."""
    if 10 * points * fits > (L1_SWEEP_CELLS if norm == "l1" else SWEEP_CELLS):
        raise LimitError(
            f"Cutting {points:,} distinct keys into so many buckets is past the limit of about a "
            f"minute's work. {_FEWER_KEYS}, or ask for fewer buckets."
        )


def check_scan_buckets(buckets: int) -> None:
    """Refuses a scan whose blocks, about the square of its buckets, would not stay small."""
    if buckets > SCAN_BUCKETS:
        raise LimitError(
            f"A scan's histogram has at most {SCAN_BUCKETS:,} buckets, not {buckets:,}. Ask for "
            "fewer, or load the column and call voptimal.histogram."
        )


def check_quadratic(keys: int, rows: int, buckets: int, rising: bool) -> None:
    """Refuses a search of every bucket. Under l1 it also reads the `rows` for each key."""
    steps = keys * (keys * (buckets + 3) + 12 * rows) // 2 * (4 if rising else 1)
    if steps > QUADRATIC_STEPS or keys * buckets >= FRONT_CUTS:
        remedy = "use norm='l2'" if rows else "drop min_count"
        raise _too_much(keys, buckets, ", by the only exact method, which is quadratic,", remedy)


def check_envelope(keys: int, buckets: int) -> None:
    """Refuses free steps whose table is too large, whatever the data."""
    if keys * buckets > SWEEP_CELLS:
        raise _too_much(keys, buckets, "", "ask for fewer buckets")


def too_smooth(keys: int, buckets: int) -> LimitError:
    """The refusal of free steps whose pace, after a trial, would pass the limit."""
    return _too_much(
        keys, buckets, " is quadratic on so smooth a sequence, and", "ask for fewer buckets"
    )


def too_many_cuts(keys: int, buckets: int) -> LimitError:
    """The refusal of monotone steps that have too many partial cuts to keep."""
    return _too_much(keys, buckets, " with monotone levels", "ask for fewer buckets")


def check_tolerance(rows: int, fits: int, has_min_count: bool) -> None:
    """Refuses linf fits, each of which reads its rows about fifty times."""
    if rows * fits * (5 if has_min_count else 1) > TOLERANCE_ROWS:
        raise LimitError(
            f"{fits:,} linf fit(s) of {rows:,} rows are past the limit of about a minute's work. "
            "Keep only the least and greatest value of each key, or use norm='l2'."
        )


def check_curve(rows: int, buckets: int, is_mixture: bool = False) -> None:
    """Refuses to compare every number of buckets up to `buckets`, if they are too many."""
    if buckets > CURVE_BUCKETS or rows * buckets * (buckets if is_mixture else 1) > CURVE_CELLS:
        size = f" on {rows:,} rows" if buckets <= CURVE_BUCKETS else ""
        raise LimitError(
            f"Comparing up to {buckets:,} buckets{size} is past the limit of "
            f"{CURVE_BUCKETS:,} buckets or about a minute's work. Pass a smaller `buckets`."
        )


def check_estimation(buckets: int) -> None:
    """Refuses statistics whose search is too large: it is cubic in the buckets."""
    if buckets > ESTIMATION_BUCKETS:
        raise LimitError(
            f"objective='q-error' with {buckets:,} buckets is past the limit of "
            f"{ESTIMATION_BUCKETS:,}. Ask for fewer, or use another objective."
        )


def _too_much(keys: int, buckets: int, how: str, remedy: str) -> LimitError:
    return LimitError(
        f"Cutting {keys:,} distinct keys into {buckets:,} buckets{how} is past the limit of about "
        f"a minute's work. {_FEWER_KEYS}, or {remedy}."
    )
