"""The L-shaped method, which solves a relaxation a scenario at a time."""
