"""Monthly rules with lead times, uncertain demand, several products and re-routed orders."""
