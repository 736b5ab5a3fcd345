"""The main job through each interface of an installed voptimal. It writes only temporary files."""

import json
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

import duckdb
import numpy as np
import polars as pl

import voptimal

assert Path(voptimal.__file__).is_relative_to(sys.prefix), f"not installed: {voptimal.__file__}"

prices = pl.DataFrame({"price": [12, 1, 90, 3, 10, 2]})
BEST = [(1, 3, 2.0), (10, 12, 2.0), (90, 90, 0.0)]  # Each bucket's lower, upper and error.


def check(interface: str, buckets: list[dict]) -> None:
    found = [(bucket["lower"], bucket["upper"], round(bucket["error"], 9)) for bucket in buckets]
    assert found == BEST, f"{interface} gave {found}"
    print(f"{interface}: ok", flush=True)


check("Python", voptimal.histogram(np.array(prices["price"]), 3).to_pylist())

query = prices.lazy().select(pl.col("price").voptimal.histogram(3))
check("polars", query.collect().item().to_list())

connection = voptimal.register(duckdb.connect())
connection.register("prices", prices.to_arrow())
check("DuckDB", connection.sql("FROM voptimal_histogram('prices', price, 3)").pl().to_dicts())

with tempfile.TemporaryDirectory() as folder:
    prices.write_csv(file := Path(folder, "prices.csv"))
    program = Path(sysconfig.get_path("scripts"), "voptimal")
    command = [program, "histogram", file, "price", "--buckets", "3", "--format", "json"]
    check("command", json.loads(subprocess.check_output(command)))
