"""Cases, plans and scenarios as folders, files and workbooks."""
