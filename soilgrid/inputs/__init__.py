"""Reading files as analysts have them. All tolerance of messy files is here."""

from soilgrid.inputs.readers import read_layer, read_raster, read_samples, read_table, read_wind

__all__ = ["read_layer", "read_raster", "read_samples", "read_table", "read_wind"]
