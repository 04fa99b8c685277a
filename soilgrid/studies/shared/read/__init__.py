"""Samples, receptors, land cover and prices, read against a study's area."""
