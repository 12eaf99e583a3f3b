"""The kinds of text file and workbook, each read into the same cells."""
