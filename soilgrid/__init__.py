"""Risk zoning of contaminated soil from GIS files."""

from soilgrid.messages import InputError, SoilgridWarning
