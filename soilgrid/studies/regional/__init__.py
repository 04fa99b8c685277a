"""Regional risk zoning on a grid (zoning guideline, 4.3.2 and 4.4)."""
