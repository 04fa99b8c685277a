"""A regional study: its stages, and how it starts and ends."""

from soilgrid.runs.kinds.kind import Kind
from soilgrid.studies.regional import schema
from soilgrid.studies.regional.compute import compute
from soilgrid.studies.regional.present import present
from soilgrid.studies.regional.read import auto_cell_size as regional_cell_size
from soilgrid.studies.regional.read import read

KIND = Kind(
    schema.RegionalStudy,
    read,
    compute,
    present,
    schema.BLANK_TABLES,
    lambda tables: tables["zones"].filter(
        ["zone", "irc_min", "irc_max", "area_km2", "area_share", "people", "confidence"]
    ),
    {"samples": ["crs", "pollutants"]},
    auto_cell_size=regional_cell_size,
)
