"""One regional study cut into regions. Each keeps the whole's indicators, so neighbours agree along their border."""

from copy import deepcopy
from dataclasses import replace

import numpy as np
import shapely

from soilgrid.grid.lattice import Cells
from soilgrid.grid.outlines import dissolve
from soilgrid.inputs.vectors.layers import POLYGONS
from soilgrid.messages import about, note, problem, tr
from soilgrid.studies.regional.compute.zoning import Zoning
from soilgrid.studies.shared.compute.administrative_units import cut_to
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


def region_of(whole: Zoning, name: str, outline: shapely.Geometry) -> Zoning:
    """Ready to be zoned again. `whole` is zoned, but not yet described."""
    found = whole.found
    cells = Cells.overlapping(outline, found.cells.grid.cell_size, found.cells.crs)
    index = found.cells.locate(*cells.centres.T)
    cells, index = (
        Cells(cells.grid, *(own[index >= 0] for own in (cells.row, cells.col, cells.area_km2))),
        index[index >= 0],
    )
    values = {layer: own[index] for layer, own in found.values.items()}
    if "people_inside" in values:
        values["people_inside"] *= cells.area_km2 / found.cells.area_km2[index]
    tables, shapes = dict(found.tables), dict(found.vectors)
    for layer, points in found.vectors.items():
        shapes[layer] = points.iloc[np.sort(points.sindex.query(outline, predicate="intersects"))]
    if (reach := tables.get("factory_reach")) is not None:
        reach = reach[np.isin(reach["cell_id"] - 1, index)].reset_index(drop=True)
        tables["factory_reach"] = reach.assign(cell_id=np.searchsorted(index, reach["cell_id"] - 1) + 1)
        factories = found.vectors["factories"]
        factories = factories.assign(cells=np.bincount(reach["factory"] - 1, minlength=len(factories)))
        tables["factories"], shapes["factories"] = factories.drop(columns="geometry"), factories[factories["cells"] > 0]
    summary = deepcopy(found.summary) | {"name": (title := f"{found.name} · {name}"), "region": name}
    part = replace(found, name=title, cells=cells, outline=outline, journal=deepcopy(found.journal), summary=summary)
    part.values, part.tables, part.charts, part.scales = values, tables, dict(found.charts), {}
    part.subjects = dict(found.subjects)
    part.measurements = {
        layer: samples[shapely.intersects_xy(outline, *samples[:, :2].T)]
        for layer, samples in found.measurements.items()
    }
    part.vectors = {layer: points for layer, points in shapes.items() if len(points)}
    units = None if whole.units is None else cut_to(whole.units, outline)
    return replace(
        whole,
        found=part,
        formula=whole.formula.at(index),
        units=units if units is not None and len(units) else None,
        valuation=whole.valuation and whole.valuation.at(index),
        doubt=whole.doubt and whole.doubt.at(index),
        judged=whole.judged.within(index, outline),
        other_zonings={name: classes[index] for name, classes in whole.other_zonings.items()},
    )
