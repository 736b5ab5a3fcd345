"""Carries polars' groups to Python as flat Arrow columns and offsets, and the results back."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import polars as pl
import pyarrow as pa

from voptimal._arrays import Ints, offsets_of
from voptimal._columns.convert import from_numpy, to_arrow
from voptimal._columns.schema import bucket_schema
from voptimal._engines.polars.unstable import with_dtype
from voptimal._errors import InputError
from voptimal._fits.options import Options

Column = str | pl.Expr | None

# Struct fields are named after this, to stay clear of the values' own name.
_PREFIX = "voptimal:"


def map_groups(
    expr: pl.Expr,
    compute: Callable[..., tuple[pa.Array, Ints]],
    by: Column,
    weights: Column,
    item_type: Callable[[pl.Series], pl.DataType],
) -> pl.Expr:
    """One list a group, from `compute`. `item_type` is given the input, without its rows."""
    others = [
        with_dtype(_to_expr(column, name), partial(_field, name)).alias(_PREFIX + name)
        for name, column in (("by", by), ("weights", weights))
        if column is not None
    ]

    def plan(rows: pl.Expr, dtype: pl.DataType) -> pl.Expr:
        item = item_type(pl.DataFrame(schema={"rows": dtype})["rows"])
        # Imploded, a group is one element: polars hands over many at once, and cannot push a
        # filter or a slice inside. Without first(), streaming refits for every chunk.
        run = partial(_map_lists, compute, item)
        return rows.implode().map_batches(run, pl.List(item), is_elementwise=True).first()

    def fit(values: pl.Expr, dtype: pl.DataType) -> pl.Expr:
        check_dtype("values", dtype)
        # polars groups a bare column more quickly than a struct of one.
        return with_dtype(pl.struct(values, *others), plan) if others else plan(values, dtype)

    # This step expands pl.col("a", "b") into two fits before pl.struct can swallow both.
    return with_dtype(expr, fit)


def check_dtype(name: str, dtype: pl.DataType) -> None:
    """Refuses a type that no fit takes, under polars' name for it."""
    if dtype.is_nested() or dtype in (
        pl.Object,
        pl.Binary,
    ):  # polars panics at a struct of Objects.
        raise InputError(
            f"{name} has the type {dtype}. Build the column with a numeric, temporal or text type."
        )


def _field(name: str, column: pl.Expr, dtype: pl.DataType) -> pl.Expr:
    check_dtype(name, dtype)
    return column


def _to_expr(column: str | pl.Expr, name: str) -> pl.Expr:
    if isinstance(column, str):
        return pl.col(column)
    if isinstance(column, pl.Expr):
        return column
    raise InputError(
        f"{name} must be a column name or an expression, got {type(column).__name__}. "
        "Wrap data in pl.lit()."
    )


def columns_of(rows: pl.Series) -> dict[str, pa.Array]:
    """The values, or a struct's fields, by the names that `fit_groups` gives its arguments."""
    values, *others = _fields(rows)
    named = {"values": values} | {other.name.removeprefix(_PREFIX): other for other in others}
    return {name: to_arrow(column, name) for name, column in named.items()}


def _fields(rows: pl.Series) -> pl.DataFrame:
    return rows.struct.unnest() if rows.dtype == pl.Struct else rows.to_frame()


def schema_of(options: Options, rows: pl.Series) -> pl.Schema:
    """The bucket table's columns for these rows, in polars' types."""
    types = {name: column.type for name, column in columns_of(rows).items()}
    schema = pl.Schema(importable(bucket_schema(options.fit, types["values"], types.get("by"))))
    if schema["lower"] == pl.String:  # Whatever travels as text is cast back to what it was.
        dtypes = _fields(rows).schema
        schema["lower"] = schema["upper"] = dtypes.get(_PREFIX + "by", dtypes.dtypes()[0])
    return schema


def importable(schema: pa.Schema) -> pa.Schema:
    """Text in place of the Arrow types that stand for Enum and for 128-bit integers."""
    return pa.schema(
        field.with_type(pa.large_string())
        if pa.types.is_dictionary(field.type) or pa.types.is_decimal256(field.type)
        else field
        for field in schema
    )


def _map_lists(
    compute: Callable[..., tuple[pa.Array, Ints]], item: pl.DataType, groups: pl.Series
) -> pl.Series:
    offsets = offsets_of(groups.list.len().to_numpy())
    rows = groups.explode(empty_as_null=False, keep_nulls=False)
    items, offsets = compute(offsets, **columns_of(rows))
    lists = pa.LargeListArray.from_arrays(from_numpy(offsets), items)
    return pl.Series(groups.name, lists).cast(pl.List(item))
