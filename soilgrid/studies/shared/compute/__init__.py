"""Concentrations, their standing against the law, and their sources."""
