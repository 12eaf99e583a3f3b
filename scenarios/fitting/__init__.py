"""Supplier parameters and scenarios from a delivery history."""
