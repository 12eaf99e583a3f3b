"""Capacity scenarios: sampled from a case, or fitted to a delivery history."""
