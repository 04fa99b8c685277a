"""A regional study's layers, tables, maps and charts."""
