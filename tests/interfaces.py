"""One way to call a fit through every interface: columns in, an Arrow table of buckets out."""

import duckdb
import polars as pl
import pyarrow as pa

import voptimal


def split(values, options):
    """Part a fit's arguments into a table of its columns and its other options."""
    columns = {name: options[name] for name in ("by", "weights") if options.get(name) is not None}
    rest = {name: option for name, option in options.items() if name not in ("by", "weights")}
    return pa.table({"x": values, **columns}), rest


class Python:
    input_error = voptimal.InputError

    def fit(self, name, values, buckets, **options):
        return getattr(voptimal, name)(values, buckets, **options)


class Polars:
    input_error = voptimal.InputError

    def fit(self, name, values, buckets, **options):
        table, options = split(values, options)
        columns = {column: column for column in table.column_names[1:]}
        fit = getattr(pl.col("x").voptimal, name)(buckets, **columns, **options)
        fitted = pl.DataFrame(table).lazy().select(fit).collect().to_arrow()
        return pa.Table.from_struct_array(fitted.column(0)[0].values)


class DuckDB:
    input_error = duckdb.InvalidInputException

    def __init__(self):
        self.connection = voptimal.register(duckdb.connect())

    def fit(self, name, values, buckets, **options):
        table, options = split(values, options)
        is_keyed = options.get("fit", name) in ("isotonic", "segments")
        if is_keyed and "by" not in table.column_names:  # SQL rows have no position.
            table = table.append_column("by", pa.array(range(len(table)), pa.int64()))
        arguments = ["x", "$buckets"]
        if is_keyed and name == "error_curve":
            arguments.append('"by" := "by"')
        elif is_keyed:
            arguments.insert(1, '"by"')
        arguments += [f"{option} := ${option}" for option in options]
        if "weights" in table.column_names:
            arguments.append("weights := weights")
        self.connection.register("t", table)
        query = f"FROM voptimal_{name}('t', {', '.join(arguments)})"
        return self.connection.sql(query, params={"buckets": buckets, **options}).to_arrow_table()
