"""Natural breaks for a map of poverty in 437 Midwest counties, with a legend in round numbers.

The data is the US Census Bureau's, from the R package ggplot2.
"""

from itertools import pairwise

import polars as pl

import voptimal
from examples import datasets


def main() -> pl.DataFrame:
    counties = datasets.from_r("ggplot2", "midwest")
    poverty = counties["percbelowpoverty"]
    # The fewest classes that reach a goodness of variance fit of 0.9.
    classes = voptimal.histogram(poverty, 9, explained=0.9)
    edges = [0, *voptimal.breaks(classes, rounded=True), 100]
    legend = pl.Series([f"{low:g} to {high:g}%" for low, high in pairwise(edges)])
    shades = pl.Series(voptimal.assign(classes, poverty))
    return counties.select("state", "county", poverty=poverty, shade=shades, legend=legend[shades])


if __name__ == "__main__":
    print(main().group_by("shade", "legend").len("counties").sort("shade"))
