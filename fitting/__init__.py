"""Suppliers, scenarios and demand from a history."""
