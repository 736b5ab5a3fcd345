"""Calibrate a forecast's chance of heavy rain in four steps, and score it on later years.

The data is NOAA's 11-member ensemble reforecast (Hamill and others, 2013) and the rain measured at
Innsbruck Airport, from the R package crch.
"""

import polars as pl

import voptimal
from examples import datasets

HEAVY = 10  # Millimetres in three days.


def main() -> pl.DataFrame:
    days = datasets.from_r("crch", "RainIbk").select(
        raw=pl.mean_horizontal(pl.col(r"^rainfc\..*$") > HEAVY), rained=pl.col("rain") > HEAVY
    )
    earlier, later = days.head(len(days) // 2), days.slice(len(days) // 2)
    steps = voptimal.isotonic(earlier["rained"], 4, by=earlier["raw"])
    later = later.with_columns(
        calibrated=voptimal.VOptimal(pl.col("raw")).predict(steps),
        constant=earlier["rained"].mean(),
    )
    print(pl.DataFrame(steps).select("lower", "upper", days="count", chance="mean"))
    brier_scores = (pl.col("raw", "constant", "calibrated") - pl.col("rained")).pow(2).mean()
    return later.select(brier_scores)


if __name__ == "__main__":
    print("Brier scores, of which lower is better:", main(), sep="\n")
