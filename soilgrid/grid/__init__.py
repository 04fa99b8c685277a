"""The grid engine: cells, and what rasters, points, lines and polygons amount to in each zone."""

from soilgrid.grid.lattice import Grid

__all__ = ["Grid"]
