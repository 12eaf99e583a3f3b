"""Changes to a case, written as text."""
