"""Batch studies that resume after a crash."""
