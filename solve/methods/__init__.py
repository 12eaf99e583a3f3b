"""The ways to solve one sample, a module each."""
