"""Scenarios drawn from a case: capacities, prices, lead times and demand."""
