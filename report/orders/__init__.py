"""A period's orders and their outlook, as text, a picture and files."""
