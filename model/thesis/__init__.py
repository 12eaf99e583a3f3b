"""The monthly rules of Luna Coronado (2007): one product, constant demand and no lead times."""
