"""Finding a table's rows of data, and reshaping them before any cell is read."""
