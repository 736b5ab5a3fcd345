"""Ascending distinct values of every type, so that ranks can stand in for values in a test."""

from decimal import Decimal

import numpy as np
import pyarrow as pa

RUNGS = 120

_rng = np.random.default_rng(0)
_steps = np.cumsum(_rng.geometric(0.2, RUNGS)).tolist()
_floats = np.sort(_rng.normal(size=RUNGS))


def _ticks(start, type):
    return pa.array([start + step for step in _steps], f"int{type.bit_width}").cast(type)


def _between(low, high):
    return pa.array(np.concatenate([low, _floats[len(low) + len(high) :], high]))


LADDERS = {
    "int8": pa.array(range(-128, -128 + 2 * RUNGS, 2), pa.int8()),
    "int64 beyond 2^53": _ticks(2**62, pa.int64()),
    "int64 extremes": pa.array([-(2**63), *_steps[2:], 2**63 - 1]),
    "uint64": pa.array([2**64 - 1 - step for step in reversed(_steps)], pa.uint64()),
    "float32": pa.array(_floats, pa.float32()),
    "float64": pa.array(_floats),
    "tiny": pa.array(_floats * 1e-300),
    "infinities": _between([-np.inf], [np.inf]),
    "no-data markers": _between([-1.7e308, -3.4e38, -9999], [1.7e308]),
    "decimal": pa.array([Decimal(step - 99) / 100 for step in _steps], pa.decimal128(9, 2)),
    "wide decimal": pa.array(
        [Decimal(f"{10**27 + step // 9}.{step % 9:010}") for step in _steps], pa.decimal128(38, 10)
    ),
    "date": _ticks(-200, pa.date32()),
    "timestamp": _ticks(1_700_000_000 * 10**9, pa.timestamp("ns")),
    "zoned": _ticks(1_711_846_800 * 10**6 - 300, pa.timestamp("us", "Europe/Oslo")),
    "time": _ticks(0, pa.time64("us")),
    "duration": _ticks(-300, pa.duration("us")),
    "enum": pa.DictionaryArray.from_arrays(
        pa.array(range(RUNGS), pa.uint8()),
        [f"grade {label}" for label in _rng.permutation(RUNGS)],
        ordered=True,
    ),
    "urls": pa.array(sorted(f"https://example.org/shop/{s % 3}/items/by-id/{s}" for s in _steps)),
    "non-ASCII": pa.array(
        sorted(["", *('aé"\\日😀'[s % 6] * (1 + s % 4) + chr(0x400 + s) for s in _steps[1:])])
    ),
}
TEXT = ("enum", "urls", "non-ASCII")


def draw(seed=0, rows=1500):
    """Skewed ranks, masked where null. Both ends occur, and some rungs between them do not."""
    rng = np.random.default_rng(seed)
    shares = rng.lognormal(0, 1.5, RUNGS) * (rng.random(RUNGS) < 0.8)
    ranks = rng.choice(RUNGS, rows, p=shares / shares.sum())
    nulls = rng.random(rows) < 0.1
    ranks[:2], nulls[:2] = (0, RUNGS - 1), False
    return np.ma.array(ranks, mask=nulls)


def column(name, ranks):
    return LADDERS[name].take(pa.array(ranks))
