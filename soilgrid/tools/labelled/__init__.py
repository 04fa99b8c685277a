"""The science on xarray objects, which keep their coordinates, CRS and units."""
