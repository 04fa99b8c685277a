"""An ecological study: its stages, and how it starts and ends."""

from soilgrid.runs.kinds.kind import Kind
from soilgrid.studies.ecology import schema
from soilgrid.studies.ecology.compute import compute
from soilgrid.studies.ecology.present import present
from soilgrid.studies.ecology.present.report import in_words
from soilgrid.studies.ecology.read import read
from soilgrid.studies.shared.read.cell_size import (
    GUIDELINE_M,
    CellSize,
)

KIND = Kind(
    schema.EcologyStudy,
    read,
    compute,
    present,
    schema.BLANK_TABLES,
    lambda tables: in_words(tables["tiers"]),
    {"ecology": ["control"], "sites": ["crs"], "chemical": []},
    lambda study: study.located or study.source,
    auto_cell_size=lambda study, outline: CellSize(GUIDELINE_M),  # until its sites are read
    is_of_points=True,
    needs_places=False,
)
