"""GeoTIFF, NetCDF and other grids."""
