"""Coordinate systems, and the repairs that coordinates need."""
