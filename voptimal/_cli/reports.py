"""What the readable form of each result shows."""

from collections.abc import Iterator

import pyarrow as pa

from voptimal._cli.terminal import table_lines
from voptimal._selectivity.statistics import ColumnStatistics


def fit_lines(table: pa.Table, explained: float | None, norm: str) -> Iterator[str]:
    """The buckets, with bars for their weights, and the share that they explain."""
    weights, counts = table["weight"].to_pylist(), table["count"].to_pylist()
    shown = table.drop_columns("weight") if weights == counts else table
    yield from table_lines(shown, weights)
    summary = f"{_many(sum(counts), 'row')} in {_many(len(table), 'bucket')}"
    if explained is not None:
        # Rounding must not pass a good fit off as a perfect one.
        share = explained if explained == 1 else min(explained, 0.9999)
        summary += (
            f", {share:.2%} of the {'variance' if norm == 'l2' else norm + ' error'} explained"
        )
    yield f"\n{summary}\n"


def statistics_table(stats: ColumnStatistics) -> pa.Table:
    """The buckets, and then the common values as buckets of one value."""
    common, size = stats.common, len(stats.common)
    columns = [common["value"], common["value"], common["count"], pa.repeat(1, size)]
    both = pa.concat_tables([stats.buckets, pa.table(columns, schema=stats.buckets.schema)])
    kinds = pa.array(["bucket"] * len(stats.buckets) + ["common"] * size, pa.string())
    return both.add_column(0, "kind", kinds)


def statistics_lines(stats: ColumnStatistics) -> Iterator[str]:
    """That table, with bars for the counts, and the totals."""
    table = statistics_table(stats)
    yield from table_lines(table, table["count"].to_pylist())
    yield f"\n{_many(stats.rows, 'row')}, {stats.nulls:,} null, {stats.n_distinct:,} distinct\n"


def _many(count: float, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
