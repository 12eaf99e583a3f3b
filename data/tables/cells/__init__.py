"""Cells, and the numbers and units that their text may hold."""
