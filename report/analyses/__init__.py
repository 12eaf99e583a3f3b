"""The analyses that have a command of their own, as tables, plots and files."""
