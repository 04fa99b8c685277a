"""A regional study's files, read and checked."""
