"""Points, lines and polygons, from GIS files, drawings and lists of corners."""
