"""The search for levers, which sets out from the best plain plan."""
