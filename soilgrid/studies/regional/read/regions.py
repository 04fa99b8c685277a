"""The regions into which a batch cuts one study."""

import numpy as np
import shapely

from soilgrid.grid.outlines import dissolve
from soilgrid.inputs.vectors.layers import POLYGONS
from soilgrid.messages import about, note, problem, tr
from soilgrid.studies.shared.read.reader import InputReader, features
from soilgrid.studies.shared.schema import NamedAreas

SLIVER = 1e-3  # of a region: what two drawings of one border leave between them


def read_regions(source: NamedAreas, reader: InputReader) -> dict[str, shapely.Geometry]:
    """The part of each in the study area. Rows of one name are one region."""
    table = reader.layer(source, POLYGONS)
    names = table.texts(column := table.column(source.name, "--by"))
    table.refuse((names == "").to_numpy(), column, tr("is blank. Name every region."))
    regions, groups = {}, features(table, name=names).groupby("name", sort=False)
    for name, group in groups:
        whole = dissolve(group.geometry.to_numpy())
        part = dissolve(np.array([whole.intersection(reader.outline)]))
        if part.area > SLIVER * min(whole.area, reader.outline.area):
            regions[str(name)] = part
    if not regions:
        raise problem(source, "no region overlaps the study area.")
    if outside := len(groups) - len(regions):
        note(about(source, "{outside} regions lie outside the study area.", outside=outside))
    return regions
