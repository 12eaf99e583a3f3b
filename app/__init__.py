"""Split orders and set base stocks across unreliable suppliers."""
