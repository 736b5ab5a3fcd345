"""Risk bands for a scorecard: bad loans rise from band to band, and each band has 10% or more.

The loans are Lending Club's from early 2016, from the R package modeldata.
"""

import polars as pl

import voptimal
from examples import datasets


def main() -> pl.DataFrame:
    loans = datasets.from_r("modeldata", "lending_club")
    bad = loans["Class"] == "bad"
    bands = voptimal.isotonic(bad, 5, by=loans["int_rate"], direction="auto", min_count=0.1)
    rate, overall = pl.col("mean"), bad.mean()
    evidence = ((1 - rate) / rate * overall / (1 - overall)).log()
    return pl.DataFrame(bands).select(
        "lower", "upper", loans="count", bad_rate=rate, weight_of_evidence=evidence
    )


if __name__ == "__main__":
    print(main())
