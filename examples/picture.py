"""Draws the README's picture: three ways to cut one column into six buckets, and their errors."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import voptimal
from examples import datasets

BUCKETS = 6


def main(path: Path = Path(__file__).parents[1] / "docs/buckets.png") -> dict[str, float]:
    minutes = datasets.flights()["air_time"].drop_nulls().to_numpy()
    cuts = {
        "Equal width": np.linspace(minutes.min(), minutes.max(), BUCKETS + 1)[1:-1],
        "Quantiles": np.quantile(minutes, np.arange(1, BUCKETS) / BUCKETS),
        "voptimal": voptimal.breaks(voptimal.histogram(minutes, BUCKETS)),
    }
    figure, errors = Figure(figsize=(8, 4), layout="constrained"), {}
    for ax, (name, breaks) in zip(figure.subplots(3, sharex=True), cuts.items(), strict=True):
        bucket = np.searchsorted(breaks, minutes)
        means = np.bincount(bucket, minutes) / np.bincount(bucket)
        errors[name] = np.mean((minutes - means[bucket]) ** 2)
        shades = ("#1f6fb2", "#8fc1e8") if name == "voptimal" else ("#707880", "#bcc2c8")
        for number in range(BUCKETS):
            flights = np.bincount(minutes[bucket == number])
            ax.stairs(flights, fill=True, color=shades[number % 2], linewidth=0)
        ax.vlines(np.floor(breaks) + 1, 0, 1, "black", lw=0.8, transform=ax.get_xaxis_transform())
        ax.set_title(f"{name}: mean squared error {errors[name]:,.0f}", loc="left", fontsize=11)
        ax.set(xlim=(0, 700), yticks=[], ylabel="flights")
        ax.spines[["left", "top", "right"]].set_visible(False)
    ax.set_xlabel(f"minutes in the air, of {len(minutes):,} flights from New York in 2013")
    honolulu = (datasets.flights().drop_nulls("air_time")["dest"] == "HNL").sum()
    ax.text(620, 300, f"{honolulu} flights to Honolulu", ha="center", color=shades[0])
    figure.savefig(path, dpi=110)
    return errors


if __name__ == "__main__":
    print(main())
