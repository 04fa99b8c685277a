"""The report, as a web page, a Word file and a notebook's summary."""
