"""Tables, plots, HTML and workbooks made from results."""
