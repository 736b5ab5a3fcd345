"""Find when the Nile's yearly flow at Aswan changed, without saying how many changes to expect.

The series, 1871 to 1970, is from R's datasets package, after Durbin and Koopman.
"""

import polars as pl

import voptimal
from examples import datasets


def main() -> pl.DataFrame:
    nile = datasets.from_r("datasets", "Nile")
    eras = voptimal.segments(nile["value"], 10, by=nile["time"], criterion="bic")
    return pl.DataFrame(eras).select(first_year="lower", last_year="upper", flow="mean")


if __name__ == "__main__":
    print(main())
