"""Seeded columns of the kinds that break solvers. Each is a function of a generator and a size."""

import sys
import zlib
from decimal import Decimal

import numpy as np

LARGEST = sys.float_info.max


def seeded(*labels):
    """A random generator that depends only on the labels."""
    return np.random.default_rng(zlib.crc32(repr(labels).encode()))


def marked(rng, size, *markers):
    """Ordinary values, about a fifth of them replaced by no-data markers."""
    return np.where(rng.random(size) < 0.2, rng.choice(markers, size), rng.normal(size=size))


def wide_decimals(rng, size):
    """38 digits, of which only the first and the last few differ."""
    pairs = zip(rng.choice(["-9", "1", "9"], size), rng.integers(0, 1000, size), strict=True)
    return np.array([Decimal(f"{head}{'0' * 33}.{tail:04}") for head, tail in pairs])


VALUES = {
    "normal": lambda rng, size: rng.normal(size=size),
    "ties": lambda rng, size: rng.integers(0, 5, size).astype(float),
    "constant": lambda rng, size: np.full(size, 0.1),
    "two-valued": lambda rng, size: rng.choice([0.1, 0.7], size),
    "evenly spaced": lambda rng, size: rng.permutation(size).astype(float),
    "sorted": lambda rng, size: np.sort(rng.weibull(0.7, size)),
    "reversed": lambda rng, size: np.sort(rng.weibull(0.7, size))[::-1],
    "heavy-tailed": lambda rng, size: rng.standard_cauchy(size),
    "spike": lambda rng, size: rng.normal(size=size) * np.where(rng.random(size) < 0.99, 1e-6, 1),
    "float32": lambda rng, size: (1e5 + rng.normal(size=size)).astype(np.float32),
    "integers": lambda rng, size: rng.geometric(0.001, size),
    "epoch offset": lambda rng, size: 1.7e9 + rng.exponential(size=size),
    "ids beyond 2^53": lambda rng, size: 2**60 + rng.integers(0, 10 * size, size),
    "far clusters": lambda rng, size: 1e12 * rng.integers(0, 3, size) + rng.normal(size=size),
    "float32 marker": lambda rng, size: marked(rng, size, -3.4e38),
    "lowest marker": lambda rng, size: marked(rng, size, -LARGEST),
    "both markers": lambda rng, size: marked(rng, size, -LARGEST, LARGEST),
    "tiny scale": lambda rng, size: 1e-200 * rng.normal(size=size),
    "huge scale": lambda rng, size: 1e200 * rng.normal(size=size),
    "denormals": lambda rng, size: 5e-324 * rng.integers(-100, 100, size),
    "every scale": lambda rng, size: rng.normal(size=size) * 10 ** rng.uniform(-300, 300, size),
    "neighbouring floats": lambda rng, size: 1 + 2.0**-52 * rng.integers(0, 20, size),
    "ends of int64": lambda rng, size: (
        rng.choice([-(2**63), 0, 2**63 - 50], size) + rng.integers(0, 50, size)
    ),
    "top of uint64": lambda rng, size: ~rng.integers(0, 50, size, dtype=np.uint64),
    "wide decimals": wide_decimals,
}

WEIGHTS = {
    "unweighted": lambda rng, size: None,
    "counts": lambda rng, size: rng.integers(1, 5, size),
    "8 decades": lambda rng, size: 10 ** rng.uniform(-4, 4, size),
    "40 decades": lambda rng, size: 10 ** rng.uniform(-20, 20, size),
    "150 decades": lambda rng, size: 10 ** rng.uniform(-75, 75, size),
    "tiny": lambda rng, size: 1e-300 * rng.uniform(1, 2, size),
    "huge": lambda rng, size: 1e300 * rng.uniform(1, 2, size),
}


def light_outliers(rng, size):
    """Values and weights in which a far row weighs so little that it may not earn a bucket."""
    distance = np.where(rng.random(size) < 0.3, 10 ** rng.uniform(5, 70, size), 1)
    return distance * rng.normal(size=size), 10 ** rng.uniform(-2, 2, size) / distance**2


def trending(rng, values):
    """The values roughly in order, so that an isotonic fit has many pieces."""
    ranks = np.arange(len(values)) + rng.normal(scale=2, size=len(values))
    return np.sort(values)[np.argsort(ranks)]
