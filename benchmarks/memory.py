"""Growth of a new process's peak resident memory during one fit of 16 buckets. Linux only."""

import sys
from collections.abc import Iterator
from pathlib import Path

import voptimal
from benchmarks.harness import SHAPES, Row, column, run_python, sequence

SIZES = {"histogram": 10_000_000, "segments": 1_000_000}


def status_bytes(field: str) -> int:
    lines = Path("/proc/self/status").read_text().splitlines()
    return 1024 * int(dict(line.split(":", 1) for line in lines)[field].split()[0])


def extra_bytes(name: str, shape: str) -> int:
    fit, size = getattr(voptimal, name), SIZES[name]
    make = column if name == "histogram" else sequence
    fit(make(shape, size // 20), 16)  # Load the kernels first.
    values = make(shape, size)
    Path("/proc/self/clear_refs").write_text("5")  # Forget the peak so far.
    before = status_bytes("VmRSS")
    table = fit(values, 16)
    extra = status_bytes("VmHWM") - before
    assert table["count"].to_numpy().sum() == size
    return extra


def run() -> Iterator[Row]:
    cases = [("histogram", shape, "the column's size", 8) for shape in SHAPES]
    cases.append(("segments", "noisy steps", "16 bytes for each row and step", 16 * 16))
    for name, shape, peer, row_bytes in cases if sys.platform == "linux" else ():
        extra, size = int(run_python("-m", __name__, name, shape)), SIZES[name]
        work = f"{name}, {size:,} rows, {shape}"
        yield Row(work, peer, extra / 1e6, row_bytes * size / 1e6, within=1, unit="MB")


if __name__ == "__main__":
    print(extra_bytes(*sys.argv[1:]))
