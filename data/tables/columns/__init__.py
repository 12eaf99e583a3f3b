"""The columns of each kind of table, and how headings are matched to them."""
