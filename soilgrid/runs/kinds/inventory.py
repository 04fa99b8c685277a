"""A source inventory: its stages, and how it starts and ends."""

from soilgrid.runs.kinds.kind import Kind
from soilgrid.studies.inventory import schema
from soilgrid.studies.inventory.compute import compute
from soilgrid.studies.inventory.present import present
from soilgrid.studies.inventory.read import read

KIND = Kind(
    schema.InventoryStudy,
    read,
    compute,
    present,
    schema.BLANK_TABLES,
    lambda tables: tables["balance"],
    {"study": ["cell_size"], "releases": []},
)
