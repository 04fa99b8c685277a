"""A study of carrying capacity: its stages, and how it starts and ends."""

from soilgrid.runs.kinds.kind import Kind
from soilgrid.studies.capacity import schema
from soilgrid.studies.capacity.compute import compute
from soilgrid.studies.capacity.present import present
from soilgrid.studies.capacity.present.report import headline_shown
from soilgrid.studies.capacity.read import read
from soilgrid.studies.shared.read.cell_size import (
    for_sampled_site,
)

KIND = Kind(
    schema.CapacityStudy,
    read,
    compute,
    present,
    schema.BLANK_TABLES,
    headline_shown,
    {
        "study": ["cell_size"],
        "samples": ["crs", "pollutants"],
        "soil": ["bulk_density"],
        "capacity": ["standard", "land_class"],
    },
    lambda study: study.samples,
    auto_cell_size=lambda study, outline: for_sampled_site(outline, study.samples),
)
