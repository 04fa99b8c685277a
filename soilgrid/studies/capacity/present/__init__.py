"""A capacity study's layers, tables and maps."""
