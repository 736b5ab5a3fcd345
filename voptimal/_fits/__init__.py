"""The fits, on a batch of groups: one code path for every caller."""
