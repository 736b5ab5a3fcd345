"""Fits of data that stays in its engine, and is read in a few passes."""
