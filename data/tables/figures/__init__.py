"""Turning a column's cells into values, in one unit for each item and one currency."""
