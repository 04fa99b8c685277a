"""Boreholes in three dimensions. A point is x, y and the depth below the ground, all in metres."""
