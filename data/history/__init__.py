"""Reading a history of deliveries."""
