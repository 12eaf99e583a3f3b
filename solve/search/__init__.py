"""Local search for a good plan, on the compiled simulation."""
