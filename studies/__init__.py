"""Studies, which solve cases over a grid of settings and seeds, and resume after a crash."""
