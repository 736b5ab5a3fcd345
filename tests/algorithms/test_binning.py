"""The passes over unsorted rows: what they skip, and how exactly their bins stand for the rows."""

from fractions import Fraction

import numpy as np
import polars as pl
import pytest

import voptimal
from tests.algorithms.test_block_pruning import assert_matches_smawk
from tests.generators import VALUES, WEIGHTS, seeded
from voptimal._algorithms.block_pruning import binning
from voptimal._algorithms.block_pruning.summaries import BlockSearch
from voptimal._columns.sorting import sort_keys

ROWS = 140_000
NANS = np.array([0x7FF0000000000001, 0x7FF8 << 48, -1, -(2**51), -(2**52) + 1]).view(np.float64)


def binned(values, weights=None, size=64):
    weights = np.empty(0) if weights is None else weights
    codes = values.view(np.int64)
    read = binning.memory_reader(codes, weights)
    return binning.Binning(read, values.dtype.kind == "f", binning.sample_of(codes), size)


@pytest.mark.parametrize("share", [1e-4, 0.5, 0.9999])
@pytest.mark.parametrize(
    "options",
    [{}, {"buckets": 120}, {"norm": "l1"}, {"min_share": 0.15}, {"explained": 0.9}, {"penalty": 9}],
    ids=str,
)
def test_nans_of_every_kind_are_skipped(options, share):
    rng = seeded("nans", share)
    values, options = rng.normal(size=ROWS), {"buckets": 5} | options
    missing = rng.random(ROWS) < share
    missing[0] = False
    values[missing] = rng.choice(NANS, missing.sum())
    found, kept = (voptimal.histogram(x, **options) for x in (values, values[~missing]))
    assert found.select(["lower", "upper", "count"]) == kept.select(["lower", "upper", "count"])


def test_a_skipped_row_has_no_bucket():
    values = seeded("labels").normal(size=ROWS)
    values[3::7] = np.nan
    labels = pl.DataFrame({"x": values}).select(pl.col("x").voptimal.bucket(5))["x"]
    assert labels.to_list() == voptimal.assign(voptimal.histogram(values, 5), values).to_pylist()
    assert labels.null_count() == ROWS // 7


@pytest.mark.parametrize("norm", ["l2", "l1"])
@pytest.mark.parametrize("beside", [1.0, 1.7e308, -1.7e308, *NANS], ids=list("abcdefgh"))
@pytest.mark.parametrize("infinity", [np.inf, -np.inf])
def test_an_infinity_is_refused_whatever_shares_its_bin(infinity, beside, norm):
    values = seeded("infinity").normal(size=ROWS)
    values[1001:1003] = infinity, beside
    with pytest.raises(voptimal.InputError, match="infinity"):
        voptimal.histogram(values, 5, norm=norm)


@pytest.mark.parametrize("weighting", ["unweighted", "counts", "40 decades", "150 decades"])
@pytest.mark.parametrize("order", ["outlier first", "rising", "shuffled"])
def test_a_bin_keeps_the_digits_of_a_narrow_spike(order, weighting):
    rng = seeded(order, weighting)
    values = 3 * 2**49 + 12345 + rng.integers(0, 3, 3000)
    values[0] = 2**50 + 1
    values = {"rising": np.sort, "shuffled": rng.permutation}.get(order, np.array)(values)
    weights = WEIGHTS[weighting](rng, len(values))
    weights = weights if weights is None else weights / np.sqrt(weights.max() * weights.min())
    codes, none = values.view(np.int64), np.empty(0)
    # Two stripes, and bins that suit another column, so that all these rows share one.
    halves = [slice(1000), slice(1000, None)]
    stripes = [[(codes[half], none if weights is None else weights[half])] for half in halves]
    blocks = binning.Binning(lambda: stripes, False, np.array([0]), 1).first_blocks()
    assert (blocks.low, blocks.high, blocks.rows) == (values.min(), values.max(), len(values))

    masses = [Fraction(w) for w in ([1] * len(values) if weights is None else weights.tolist())]
    mean = sum(w * x for w, x in zip(masses, values.tolist(), strict=True)) / sum(masses)
    error = sum(w * (x - mean) ** 2 for w, x in zip(masses, values.tolist(), strict=True))
    deviation = float(error / sum(masses)) ** 0.5
    assert blocks.deviation[0] == pytest.approx(deviation, rel=1e-12, abs=0)
    assert abs(blocks.shift[0] - float(mean - int(blocks.anchor[0]))) <= 1e-12 * deviation


@pytest.mark.parametrize("weighting", ["unweighted", "40 decades"])
@pytest.mark.parametrize("kind", ["heavy-tailed", "integers", "epoch offset", "spike"])
def test_survivors_that_are_too_many_to_hold_are_binned_again(monkeypatch, kind, weighting):
    monkeypatch.setattr(binning, "_HELD_ROWS", 200)
    rng = seeded("held", kind, weighting)
    values = VALUES[kind](rng, ROWS)
    assert_matches_smawk(voptimal.histogram, values, values, 12, WEIGHTS[weighting](rng, ROWS))


@pytest.mark.parametrize("sorted_rows", [0, 500, 1 << 16])
@pytest.mark.parametrize("kind", ["heavy-tailed", "integers", "epoch offset", "spike"])
def test_searches_that_share_passes_each_find_their_optimum(monkeypatch, kind, sorted_rows):
    monkeypatch.setattr(binning, "_SORTED_ROWS", sorted_rows)
    values, counts = VALUES[kind](seeded("shared", kind), ROWS), [1, 2, 5, 11]
    passes = binned(values, size=200)
    search = BlockSearch(passes.first_blocks(True), passes.summarise, values.dtype.kind == "f")
    for count, (buckets, _) in zip(counts, search.cuts(counts), strict=True):
        optimum = voptimal.histogram(values, count, algorithm="smawk")
        assert buckets.rows.tolist() == optimum["count"].to_pylist()


def test_a_search_reads_nothing_that_the_last_one_found():
    passes, asked = binned(seeded("known").normal(size=ROWS), size=4000), []

    def summarise(blocks):
        asked.append(blocks)
        return passes.summarise(blocks)

    search = BlockSearch(passes.first_blocks(), summarise, True)
    (first,), before = search.cuts([6]), len(asked)
    (second,) = search.cuts([6])
    assert len(asked) == before > 0
    assert first.buckets.rows.tolist() == second.buckets.rows.tolist()


def test_a_second_search_reads_the_rows_that_the_first_did_not_hold():
    values = seeded("again").normal(size=ROWS)
    passes = binned(values, size=4000)
    search = BlockSearch(passes.first_blocks(remember=True), passes.summarise, True)
    for buckets in (2, 23, 7):
        counts = voptimal.histogram(values, buckets, algorithm="smawk")["count"].to_pylist()
        assert search.cuts([buckets])[0].buckets.rows.tolist() == counts


def test_a_scan_can_try_more_buckets_after_its_first_search():
    values, options = seeded("explained").normal(size=400_000), {"explained": 0.998}
    scanned = voptimal.scan(pl.LazyFrame({"x": values}), "x").histogram(60, **options)
    assert len(scanned) > 16
    assert scanned["count"] == voptimal.histogram(values, 60, **options)["count"]


EDGES = [0.0, 5e-324, 1e-310, 2.3e-308, 1e-20, 1.0, 1.7e9, 1e300, 1.797e308, np.inf]
SAMPLES = {
    "constant": lambda rng: np.full(9, 3.0),
    "missing": lambda rng: NANS,
    "subnormal": lambda rng: rng.integers(-99, 99, 500) * 5e-324,
    "widest": lambda rng: rng.uniform(-1, 1, 500) * 1.797e308,
    "offset": lambda rng: 1.7e9 + rng.random(500),
    "every size": lambda rng: rng.normal(size=500) * 10.0 ** rng.integers(-300, 300, 500),
    "few integers": lambda rng: rng.integers(0, 3, 500),
    "any integers": lambda rng: rng.integers(-(2**63), 2**63, 500),
    "greatest integers": lambda rng: 2**63 - 1 - rng.integers(0, 10**6, 500),
}


@pytest.mark.parametrize("size", [1, 5000, 2**18])
@pytest.mark.parametrize("kind", SAMPLES)
def test_bins_keep_any_values_in_order_whatever_the_sample(kind, size):
    rng = seeded("order", kind)
    sample = SAMPLES[kind](rng)
    is_float, sample = sample.dtype.kind == "f", sample.view(np.int64)
    edges = np.concatenate([EDGES, np.negative(EDGES), NANS]).view(np.int64)
    anywhere = rng.integers(-(2**63), 2**63, 5000)
    codes = np.concatenate([sample, sample ^ 1, edges, edges ^ 1, anywhere, [2**63 - 1]])
    passes = binning.Binning(binning.memory_reader(codes, np.empty(0)), is_float, sample, size)
    keys = np.sort(sort_keys(codes, is_float))
    blocks = passes._binned(passes._read(), passes._whole, False, False)
    stops = blocks.rows.cumsum()
    assert stops[-1] == len(keys)
    assert (blocks.low == keys[stops - blocks.rows]).all()
    assert (blocks.high == keys[stops - 1]).all()
    assert (blocks.low[1:] > blocks.high[:-1]).all()
