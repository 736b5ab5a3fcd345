"""Parquet in, Parquet out: band each flight's delay within its airport, in one lazy query."""

from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

import voptimal
from examples import datasets


def add_bands(source: Path, target: Path) -> None:
    delay = voptimal.VOptimal(pl.col("dep_delay"))
    (
        pl.scan_parquet(source)
        .filter(pl.col("dep_delay") > 0)  # The fit sees only what passes the filters before it.
        .select("origin", "carrier", "flight", "dep_delay", band=delay.bucket(3).over("origin"))
        .sink_parquet(target)
    )


def main() -> pl.DataFrame:
    with TemporaryDirectory() as folder:
        source, target = Path(folder, "flights.parquet"), Path(folder, "banded.parquet")
        datasets.flights().write_parquet(source)
        add_bands(source, target)
        banded = pl.read_parquet(target)
    delay = pl.col("dep_delay")
    bands = banded.group_by("origin", "band").agg(pl.len(), least=delay.min(), most=delay.max())
    return bands.sort("origin", "band")


if __name__ == "__main__":
    print(main())
