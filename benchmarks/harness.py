"""What the benchmarks share: data, timing side by side, checking answers, and the table."""

import math
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

SHAPES = {
    "skewed": lambda rng, size: rng.weibull(0.7, size),
    "normal": lambda rng, size: rng.normal(size=size),
    "uniform": lambda rng, size: rng.random(size),
}
# For the speed of a histogram, which depends most on the tails and on the distance from 0.
KINDS = {
    "skewed": SHAPES["skewed"],
    "heavy-tailed": lambda rng, size: rng.pareto(1.5, size),
    "uniform": SHAPES["uniform"],
    "offset": lambda rng, size: 1.7e9 + rng.exponential(1e5, size),
}
SEQUENCES = {
    "noisy steps": lambda rng, size: (
        rng.normal(scale=3, size=16)[16 * np.arange(size) // size] + rng.normal(size=size)
    ),
    "random walk": lambda rng, size: rng.normal(size=size).cumsum(),
    "smooth wave": lambda rng, size: np.sin(np.linspace(0, 20, size)),
}
HEADINGS = ["work", "peer", "ours", "peer's", "ratio", "target", "met"]

# Time a pair at least this often, and then for as long as the budget lasts. Both are arbitrary.
ROUNDS = 3
BUDGET_SECONDS = 1.5
SLOW_SECONDS = 3.0  # A peer this slow is run once: its warm-up is lost in the total.


@dataclass(frozen=True)
class Row:
    """One comparison. Its target is to be `faster` times faster, or `within` times the peer.

    With neither, the speed is reported and not judged.
    """

    work: str
    peer_name: str
    ours: float
    peer: float
    faster: float | None = None
    within: float | None = None
    unit: str = "ms"

    def cells(self) -> dict[str, str]:
        speedup, share = self.peer / self.ours, self.ours / self.peer
        ratio = f"{speedup:.1f}x faster" if speedup >= 1 else f"{share:.1f}x slower"
        target, met = "none", None
        if self.faster is not None:
            target, met = f"at least {self.faster:g}x faster", speedup >= self.faster
        elif self.within is not None:
            ratio = f"{share:.2f}x as much"
            target, met = f"at most {self.within:g}x", share <= self.within
        verdict = "not judged" if met is None else "yes" if met else "**no**"
        figures = [f"{x:,.{2 if x < 100 else 0}f} {self.unit}" for x in (self.ours, self.peer)]
        cells = [self.work, self.peer_name, *figures, ratio, target, verdict]
        return dict(zip(HEADINGS, cells, strict=True))


def column(shape: str, size: int) -> np.ndarray:
    """Unsorted float64, the same on every run."""
    return (SHAPES | KINDS)[shape](np.random.default_rng(0), size)


def sequence(shape: str, size: int) -> np.ndarray:
    """Float64 in an order that matters, the same on every run."""
    return SEQUENCES[shape](np.random.default_rng(0), size)


def milliseconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return 1000 * (time.perf_counter() - start)


def race(
    ours: Callable[[], Any], peer: Callable[[], Any], check: Callable[[Any, Any], None]
) -> tuple[float, float]:
    """Warm both up and check their answers, then run them in turn for each one's best time."""
    answers = [ours()]
    first = milliseconds(lambda: answers.append(peer()))
    check(*answers)
    is_slow = first > 1000 * SLOW_SECONDS
    deadline = time.perf_counter() + BUDGET_SECONDS
    rounds = []
    while len(rounds) < ROUNDS or time.perf_counter() < deadline:
        rounds.append((milliseconds(ours), first if is_slow else milliseconds(peer)))
    our_times, peer_times = zip(*rounds, strict=True)
    return min(our_times), min(peer_times)


def total_error(table: Any) -> float:
    return sum(table["error"].to_pylist())


def squared_error(buckets: Iterable[np.ndarray]) -> float:
    return sum(len(bucket) * bucket.var() for bucket in buckets)


def split(ordered: np.ndarray, counts: Iterable[int]) -> list[np.ndarray]:
    """Cut rows that are in key order into buckets of these sizes."""
    return np.split(ordered, np.cumsum(counts)[:-1])


def check_equal(ours: float, expected: float) -> None:
    if not math.isclose(ours, expected, rel_tol=1e-9):
        raise AssertionError(f"our error is {ours!r}, but should be {expected!r}")


def check_no_worse(ours: float, peer: float) -> None:
    """For a cut's true error, which a peer that rounds its sums may fail to reach."""
    check_equal(ours, min(ours, peer))


def run_python(*arguments: str, **environment: str) -> str:
    """The output of a new Python process."""
    return subprocess.check_output(
        [sys.executable, *arguments],
        cwd=Path(__file__).parents[1],
        env=os.environ | environment,
        text=True,
    )


def print_table(rows: Iterable[Row | dict[str, str]]) -> None:
    """Print timings, or any rows whose cells are keyed by their headings."""
    for number, row in enumerate(rows):
        cells = row.cells() if isinstance(row, Row) else row
        if number == 0:
            print("|", " | ".join(cells), "|")
            print("|---" * len(cells) + "|")
        print("|", " | ".join(cells.values()), "|", flush=True)
