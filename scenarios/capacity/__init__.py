"""A supplier's effective capacity: nominal capacity less outages and scrap."""
