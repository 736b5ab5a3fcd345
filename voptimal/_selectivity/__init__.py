"""Statistics from which a query planner estimates row counts."""
