"""Growth of a new process's peak resident memory during one fit of 16 buckets. Linux only."""

import sys
from collections.abc import Iterator
from pathlib import Path

import voptimal
from benchmarks.harness import SHAPES, Row, column, run_python

SIZE = 10_000_000


def status_bytes(field: str) -> int:
    lines = Path("/proc/self/status").read_text().splitlines()
    return 1024 * int(dict(line.split(":", 1) for line in lines)[field].split()[0])


def extra_bytes(shape: str) -> int:
    voptimal.histogram(column(shape, SIZE // 20), 16)  # Load the kernels first.
    values = column(shape, SIZE)
    Path("/proc/self/clear_refs").write_text("5")  # Forget the peak so far.
    before = status_bytes("VmRSS")
    table = voptimal.histogram(values, 16)
    extra = status_bytes("VmHWM") - before
    assert table["count"].to_numpy().sum() == SIZE
    return extra


def run() -> Iterator[Row]:
    for shape in SHAPES if sys.platform == "linux" else ():
        extra = int(run_python("-m", __name__, shape))
        work = f"{SIZE:,} rows, {shape}"
        yield Row(work, "the column's size", extra / 1e6, 8 * SIZE / 1e6, within=1, unit="MB")


if __name__ == "__main__":
    print(extra_bytes(sys.argv[1]))
