"""The report, as a web page and a Word file, and its figures."""
