"""A result table as the struct column that an engine cuts into lists."""

import pyarrow as pa

from voptimal._columns.convert import to_arrow


def to_structs(table: pa.Table) -> pa.StructArray:
    """A struct for each row. `Table.to_struct_array` would import pandas for an empty table."""
    names = table.column_names
    return pa.StructArray.from_arrays([to_arrow(table[name], name) for name in names], names)
