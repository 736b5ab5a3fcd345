"""Adapters: each imports its own engine, and only translates."""
