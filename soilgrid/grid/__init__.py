"""The grid engine: cells, and what rasters, points, lines and polygons amount to in each zone."""

from soilgrid.grid.cover import cover
from soilgrid.grid.lattice import Grid, fishnet
from soilgrid.grid.lines import length
from soilgrid.grid.points import count
from soilgrid.grid.zonal import zonal

__all__ = ["Grid", "count", "cover", "fishnet", "length", "zonal"]
