"""Block summaries from Spark aggregations. Importing this loads numba.

A pass gives each row an `origin`, which names its cell, and sums the distances from it. Where a
cell's rows are too far from its origin for their spread, it is summarised again.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from voptimal._algorithms.block_pruning.grids import INFINITY, LOW_BITS, LOW_MASK
from voptimal._algorithms.block_pruning.summaries import Blocks
from voptimal._arrays import Flags, Ints
from voptimal._columns.convert import from_numpy, to_arrow, to_numpy, validity
from voptimal._columns.rows import infinite_value, weight_exponent
from voptimal._engines.spark import columns as sql
from voptimal._engines.spark.columns import column_of, item, with_columns
from voptimal._engines.spark.guide import with_block
from voptimal._scans.passes import Passes
from voptimal._scans.source import TooWideError

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

# These set only the passes and the bytes collected: the answer does not depend on the cells.
_FIRST_BITS = 8  # The first pass has 2 to this many cells for each power of two.
_MOST_CELLS = 1 << 18
_MOST_VALUES = 1 << 20  # That a last pass collects one by one.
_CELL_ROWS = 64  # Fewer rows may lie close together by chance, which costs a pass.


class SparkSummariser:
    """Summarises a frame of the values `v` and the weights `w`."""

    def __init__(
        self, frame: DataFrame, type: pa.DataType, weighted: bool, cells: int, passes: Passes
    ) -> None:
        self._frame, self._weighted = sql.with_sort_key(frame, type), weighted
        self._is_float = pa.types.is_floating(type)
        self._passes = passes
        # A pass costs far more here than a cell, until the cells outgrow the processor's cache.
        self._cells, self._values = min(2 * cells, _MOST_CELLS), min(16 * cells, _MOST_VALUES)
        self.weight_exponent = 0

    def first_blocks(self) -> Blocks:
        """Blocks that hold every row. With no sample to go by, cells follow the leading bits."""
        frame = with_columns(self._frame, mask=f"{LOW_MASK >> _FIRST_BITS}L")
        if not self._is_float:
            frame = with_columns(frame, mask=f"(key ^ (key >> 63)) >> {_FIRST_BITS + 1}")
            for bits in (1, 2, 4, 8, 16, 32):
                frame = with_columns(frame, mask=f"mask | (mask >> {bits})")
        frame = with_columns(
            frame, origin=f"key & ~(mask & {LOW_MASK}L)", away="double(key - origin)"
        )
        table = self._pass("binning", frame)
        if table["origin"].null_count:
            raise TooWideError
        if (
            self._is_float
            and (np.abs([column_of(table, "low"), column_of(table, "high")]) == INFINITY).any()
        ):
            raise infinite_value()
        if self._weighted and len(table):
            least, greatest = column_of(table, "least").min(), column_of(table, "greatest").max()
            self.weight_exponent = weight_exponent(least, greatest)
            if self.weight_exponent:  # Only a whole pass shows that weights need scaling.
                table = self._pass("binning", frame)
        blocks, imprecise = self._blocks_of(table)
        # A crowded cell, as of timestamps, would be split next anyway.
        if (imprecise & (blocks.rows > blocks.rows.sum() / 4)).any():
            return blocks.replacing(
                np.flatnonzero(imprecise), self.summarise(blocks.only(imprecise))
            )
        return self._mended(blocks, imprecise)

    def summarise(self, blocks: Blocks) -> Blocks:
        """Smaller blocks that hold the rows of `blocks`."""
        share = max(self._cells / len(blocks.low), 4)
        parts = np.clip(blocks.rows / _CELL_ROWS, 4, share)
        shift = np.rint(np.log2((blocks.high - blocks.low + 1) / parts)).clip(0).astype(np.int64)
        shift[(blocks.rows <= 4 * share) | (blocks.rows.sum() <= self._values)] = 0
        return self._mended(*self._refined(blocks, blocks.low, shift))

    def _mended(self, blocks: Blocks, imprecise: Flags) -> Blocks:
        if not imprecise.any():
            return blocks
        again = blocks.only(imprecise)
        # The heaviest row is within sqrt(rows) deviations of the mean, and a second pass about the
        # key nearest the mean is within one.
        whole = np.full(len(again.low), LOW_BITS)
        parts, still = self._refined(again, again.anchor, whole)
        if still.any():
            means = parts.anchor + np.rint(parts.shift).astype(int)
            parts, _ = self._refined(again, means.clip(again.low, again.high), whole)
        return blocks.replacing(np.flatnonzero(imprecise), parts)

    def _refined(self, blocks: Blocks, origin: Ints, shift: Ints) -> tuple[Blocks, Flags]:
        """Cuts each block into cells of 2**shift keys. The first has the given origin."""
        frame = with_block(self._frame, blocks)
        low, high, first, mask = (
            item(np.append(column, 0), "block")
            for column in (blocks.low, blocks.high, origin, -1 << shift)
        )
        # The other rows share one cell, since the fingerprint needs them. Its origin is in no
        # block, and null only if it must be: Spark's quick hash table takes no null key.
        beyond = (int(blocks.low[0]) - 1, int(blocks.high[-1]) + 1)
        spare = next((key for key in beyond if -(2**63) <= key < 2**63), None)
        frame = with_columns(
            frame,
            low=low,
            inside=f"block < {len(blocks.low)} and key >= low and key <= {high}",
            origin=f"if(inside, {first} + ((key - low) & {mask}), "
            f"{'null' if spare is None else f'{spare}L'})",
            away="if(inside, double(key - origin), 0D)",
        )
        table = self._pass("refining", frame).drop_null()
        if spare is not None:
            table = table.filter(from_numpy(column_of(table, "origin") != spare))
        return self._blocks_of(table)

    def _pass(self, purpose: str, frame: DataFrame) -> pa.Table:
        sums = {"low": "min(key)", "high": "max(key)"}
        if self._weighted:
            weight = sql.scaled_weight(self.weight_exponent)
            sums |= {"anchor": "max_by(key, w)", "least": "min(w)", "greatest": "max(w)"}
            sums |= {"weight": f"sum({weight})", "first": f"sum({weight} * away)"}
            sums |= {"second": f"sum({weight} * away * away)"}
        else:
            sums |= {"first": "sum(away)", "variance": "var_pop(away)"}
        hashed = "key, w" if self._weighted else "key"
        # Spark's quick hash table goes by the low bits, which are 0 in an origin. So fold it.
        cell = " ^ ".join(f"(origin >>> {bits})" for bits in (0, 16, 32, 48))
        frame = with_columns(frame, cell=cell, hash=f"xxhash64({hashed})")
        table = sql.checked_pass(self._passes, purpose, frame, "cell", sums)
        cells = to_arrow(table["cell"], "cell")
        folded = to_numpy(cells).view(np.uint64)
        origins = from_numpy((folded ^ folded >> 16).view(np.int64), valid=validity(cells))
        return table.append_column("origin", origins)

    def _blocks_of(self, table: pa.Table) -> tuple[Blocks, Flags]:
        """The blocks in order, and which of them have lost too many digits."""
        table = table.sort_by("low")
        got = {name: column_of(table, name) for name in table.column_names}
        low, high, rows = got["low"], got["high"], got["rows"]
        anchor, weight = got.get("anchor", low), got.get("weight", rows * 1.0)
        mean, varied = got["first"] / weight, low < high
        variance = got["second"] / weight - mean**2 if self._weighted else got["variance"]
        deviation = np.sqrt(variance.clip(0)) * varied
        shift = (mean - (anchor - got["origin"])) * varied
        power = 2 if self._weighted else 1  # var_pop does not subtract squares.
        imprecise = varied & sql.is_imprecise(rows, np.abs(mean) ** power, deviation**power)
        return Blocks(low, high, anchor, rows, weight, shift, deviation), imprecise
