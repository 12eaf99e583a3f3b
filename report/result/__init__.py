"""A result as text, tables, plots, a page and a folder."""
