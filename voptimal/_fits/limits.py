"""Refusals of work that would take more than about a minute, or gigabytes of tables."""

from voptimal._errors import LimitError

SWEEP_CELLS = 5 * 10**8
QUADRATIC_STEPS = 2 * 10**10


def check_sweep(points: int, buckets: int, algorithm: str) -> None:
    """Refuses a sweep that fills a cell for every point and bucket, if it is too large."""
    cells = points * buckets
    steps = cells * points // 2 if algorithm == "fisher" and buckets > 2 else 0
    if cells > SWEEP_CELLS or steps > QUADRATIC_STEPS:
        remedy = "Ask for fewer buckets" if algorithm == "auto" else "Use algorithm='auto'"
        raise LimitError(
            f"Cutting {points:,} distinct values into {buckets:,} buckets with "
            f"algorithm={algorithm!r} is past the limit of about a minute's work. "
            f"{remedy}, or round the values."
        )
