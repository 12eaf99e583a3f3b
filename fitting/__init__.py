"""Estimating suppliers' parameters and demand from a history, and drawing scenarios from it."""
