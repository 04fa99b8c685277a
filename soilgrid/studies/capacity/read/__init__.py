"""A capacity study's files, read and checked."""
