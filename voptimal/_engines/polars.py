"""The `voptimal` namespace of polars expressions."""

from __future__ import annotations

from dataclasses import fields
from functools import partial
from typing import Any

import numpy as np
import polars as pl
import pyarrow as pa

from voptimal._columns.assign import assign
from voptimal._columns.bounds import read_columns
from voptimal._columns.convert import from_numpy, to_arrow
from voptimal._columns.schema import bucket_schema
from voptimal._errors import InputError
from voptimal._fits.batch import fit_groups
from voptimal._fits.options import Options

Column = str | pl.Expr | None

# Struct fields are named after this, to stay clear of the values' own name.
_PREFIX = "voptimal:"


@pl.api.register_expr_namespace("voptimal")
class VOptimal:
    """Buckets as polars expressions: `expr.voptimal`, or `VOptimal(expr)` for type checkers.

    >>> import polars as pl
    >>> frame = pl.DataFrame({"x": [1, 2, 10, 11]})
    >>> frame.select(VOptimal(pl.col("x")).bucket(2))["x"].to_list()
    [0, 0, 1, 1]
    """

    def __init__(self, expr: pl.Expr) -> None:
        if not isinstance(expr, pl.Expr):
            raise InputError(
                f"expected a polars expression, got {type(expr).__name__}. Pass pl.col(name)."
            )
        self._expr = expr

    def histogram(self, buckets: int = 10, *, weights: Column = None, **options: Any) -> pl.Expr:
        """The optimal histogram of each group, as one list of structs; see `voptimal.histogram`.

        >>> frame = pl.DataFrame({"x": [1, 2, 10, 11]})
        >>> frame.select(pl.col("x").voptimal.histogram(2)).item().struct["upper"].to_list()
        [2, 11]
        """
        return self._fit(None, "histogram", buckets, None, weights, options)

    def isotonic(
        self,
        buckets: int | None = None,
        *,
        by: Column = None,
        weights: Column = None,
        **options: Any,
    ) -> pl.Expr:
        """The best monotone steps of each group, as one list of structs; see `voptimal.isotonic`.

        >>> frame = pl.DataFrame({"age": [30, 20, 40], "y": [1, 3, 9]})
        >>> frame.select(pl.col("y").voptimal.isotonic(by="age")).item().struct["mean"].to_list()
        [2.0, 9.0]
        """
        return self._fit(None, "isotonic", buckets, by, weights, options)

    def bucket(
        self,
        buckets: int | None = 10,
        *,
        fit: str = "histogram",
        by: Column = None,
        weights: Column = None,
        **options: Any,
    ) -> pl.Expr:
        """Each row's bucket number in the fit of its group; null for a skipped row.

        >>> frame = pl.DataFrame({"x": [10, None, 1, 11]})
        >>> frame.select(pl.col("x").voptimal.bucket(2))["x"].to_list()
        [1, None, 0, 1]
        """
        return self._fit("bucket", fit, buckets, by, weights, options)

    def fitted(
        self,
        buckets: int | None = 10,
        *,
        fit: str = "histogram",
        by: Column = None,
        weights: Column = None,
        **options: Any,
    ) -> pl.Expr:
        """The `mean` of each row's bucket in the fit of its group; null for a skipped row.

        >>> frame = pl.DataFrame({"y": [3, 1, 9]})
        >>> frame.select(pl.col("y").voptimal.fitted(2, fit="isotonic"))["y"].to_list()
        [2.0, 2.0, 9.0]
        """
        return self._fit("mean", fit, buckets, by, weights, options)

    def assign(self, table: Any) -> pl.Expr:
        """Each row's bucket number in a table fitted elsewhere; see `voptimal.assign`.

        >>> import voptimal
        >>> table = voptimal.histogram([1, 2, 10, 11], 2)
        >>> pl.DataFrame({"x": [0, 7]}).select(pl.col("x").voptimal.assign(table))["x"].to_list()
        [0, 1]
        """
        lower, upper = read_columns(table, "lower", "upper")
        bounds = {"lower": lower, "upper": upper}
        assign(bounds, pa.nulls(0))  # a malformed table raises here, not when the query runs
        return self._expr.map_batches(partial(_assign, bounds), pl.Int32, is_elementwise=True)

    def predict(self, table: Any) -> pl.Expr:
        """The `mean` of each row's bucket in a table fitted elsewhere; see `voptimal.predict`.

        >>> import voptimal
        >>> table = voptimal.histogram([1, 2, 10, 11], 2)
        >>> pl.DataFrame({"x": [0, 7]}).select(pl.col("x").voptimal.predict(table))["x"].to_list()
        [1.5, 10.5]
        """
        mean = pl.Series(read_columns(table, "mean")[0])
        return self.assign(table).map_batches(
            partial(_gather, mean), mean.dtype, is_elementwise=True
        )

    def _fit(
        self,
        field: str | None,
        fit: str,
        buckets: int | None,
        by: Column,
        weights: Column,
        named: dict[str, Any],
    ) -> pl.Expr:
        """One list of buckets a group or, given a `field`, that field of each row's bucket."""
        options = _to_options(fit, buckets, by, named)
        others = [
            _to_expr(column, name).alias(_PREFIX + name)
            for name, column in (("by", by), ("weights", weights))
            if column is not None
        ]

        def plan(rows: pl.Expr, dtype: pl.DataType) -> pl.Expr:
            result = _schema(options, pl.DataFrame(schema={"rows": dtype})["rows"])
            item = pl.Struct(result) if field is None else result[field]
            # Imploded, a group is one element: polars hands over many at once, and cannot push a
            # filter or a slice inside. Without first(), streaming refits for every chunk.
            run = partial(_fit_lists, options, field, item)
            lists = rows.implode().map_batches(run, pl.List(item), is_elementwise=True).first()
            return lists if field is None else lists.explode(empty_as_null=False, keep_nulls=False)

        # The outer step expands pl.col("a", "b") into two fits before pl.struct can swallow both.
        return self._expr.pipe_with_dtype(
            lambda values, _: pl.struct(values, *others).pipe_with_dtype(plan)
        )


def _to_options(fit: str, buckets: int | None, by: Column, named: dict[str, Any]) -> Options:
    known = [field.name for field in fields(Options)][2:]
    if unknown := named.keys() - known:
        raise InputError(f"there is no option {min(unknown)!r}. Use {', '.join(known)} or weights.")
    if fit == "histogram" and (by is not None or "direction" in named):
        raise InputError("a histogram takes no by or direction. Drop it, or pass fit='isotonic'.")
    return Options(fit, buckets, **named)


def _to_expr(column: str | pl.Expr, name: str) -> pl.Expr:
    if isinstance(column, str):
        return pl.col(column)
    if isinstance(column, pl.Expr):
        return column
    raise InputError(
        f"{name} must be a column name or an expression, got {type(column).__name__}. "
        "Wrap data in pl.lit()."
    )


def _columns(rows: pl.Series) -> dict[str, pa.Array]:
    """The fields of a struct column, by the names that `fit_groups` gives its arguments."""
    values, *others = rows.struct.unnest()
    named = {"values": values} | {other.name.removeprefix(_PREFIX): other for other in others}
    return {name: to_arrow(column, name) for name, column in named.items()}


def _schema(options: Options, rows: pl.Series) -> pl.Schema:
    types = {name: column.type for name, column in _columns(rows).items()}
    schema = pl.Schema(_importable(bucket_schema(options.fit, types["values"], types.get("by"))))
    if schema["lower"] == pl.String:  # Whatever travels as text is cast back to what it was.
        dtypes = rows.struct.schema
        schema["lower"] = schema["upper"] = dtypes.get(_PREFIX + "by", dtypes.dtypes()[0])
    return schema


def _importable(schema: pa.Schema) -> pa.Schema:
    """Text in place of the Arrow types that stand for Enum and for 128-bit integers."""
    return pa.schema(
        field.with_type(pa.large_string())
        if pa.types.is_dictionary(field.type) or pa.types.is_decimal256(field.type)
        else field
        for field in schema
    )


def _fit_lists(
    options: Options, field: str | None, item: pl.DataType, groups: pl.Series
) -> pl.Series:
    offsets = np.zeros(len(groups) + 1, np.int64)
    np.cumsum(groups.list.len().to_numpy(), out=offsets[1:])
    rows = groups.explode(empty_as_null=False, keep_nulls=False)
    fitted = fit_groups(options, offsets=offsets, **_columns(rows))
    if field is None:
        table = fitted.table.cast(_importable(fitted.table.schema))
        items, offsets = table.to_struct_array().combine_chunks(), fitted.offsets
    else:
        items = fitted.table[field].combine_chunks().take(fitted.row_buckets())
    lists = pa.LargeListArray.from_arrays(from_numpy(offsets), items)
    return pl.Series(groups.name, lists).cast(pl.List(item))


def _assign(bounds: dict[str, pa.Array], keys: pl.Series) -> pl.Series:
    return pl.Series(keys.name, assign(bounds, keys))


def _gather(mean: pl.Series, buckets: pl.Series) -> pl.Series:
    return mean.gather(buckets).alias(buckets.name)
