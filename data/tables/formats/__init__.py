"""The kinds of workbook, each read into the same cells."""
