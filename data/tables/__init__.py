"""The one table reader behind every input file."""
