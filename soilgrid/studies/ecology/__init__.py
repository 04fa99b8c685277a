"""Tiered ecological risk, by weight of evidence."""
