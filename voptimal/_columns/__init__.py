"""Columns in, bucket tables out: the only layer that knows about types, nulls and validation."""
