"""A study of sites: its stages, and how it starts and ends."""

from soilgrid.runs.kinds.kind import Kind
from soilgrid.studies.shared.read.cell_size import (
    for_points,
)
from soilgrid.studies.sites import schema
from soilgrid.studies.sites.compute import compute
from soilgrid.studies.sites.present import present
from soilgrid.studies.sites.read import read

KIND = Kind(
    schema.SitesStudy,
    read,
    compute,
    present,
    schema.BLANK_TABLES,
    lambda tables: tables["sites"].head(10)[["rank", "name", "plan", "risk", "net_benefit_cny", "zone"]],
    {"sites": ["crs"]},
    lambda study: study.sites,
    auto_cell_size=lambda study, outline: for_points(),
    is_of_points=True,
)
