"""Ranking contaminated parcels by risk and benefit (zoning guideline, 4.3.1 and 4.4)."""
