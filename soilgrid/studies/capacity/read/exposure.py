"""The exposure units, and the samples of the background."""

from collections.abc import Mapping

import numpy as np
import shapely

from soilgrid.inputs.laboratory.delivery import load_samples
from soilgrid.inputs.tables.depths import sample_depths_cm
from soilgrid.inputs.tables.samples import pollutant_column, pollutants_in, read_concentrations
from soilgrid.inputs.vectors.layers import POLYGONS
from soilgrid.messages import Topic, about, listed, note, problem, regarding, warn
from soilgrid.studies.capacity.inputs import WHOLE_SITE, BackgroundSamples, ExposureUnits
from soilgrid.studies.capacity.schema import BackgroundSource, CapacityStudy, SitePollutant
from soilgrid.studies.shared.read.administrative_units import NAME_COLUMNS
from soilgrid.studies.shared.read.reader import InputReader
from soilgrid.studies.shared.schema import NamedAreas

UNIT_NAMES = (*NAME_COLUMNS, "unit", "exposure_unit", "暴露单元", "单元", "分区", "地块名称", "id", "编号")
SLIVER = 0.01  # of an area


@regarding(Topic.EXPOSURE)
def read_exposure(study: CapacityStudy, keys: Mapping[str, SitePollutant], reader: InputReader) -> ExposureUnits | None:
    section, background = study.exposure, None
    if section is None:
        return None
    if section.background and keys:
        background = reader.collect_errors(_read_background, section.background, keys, study.samples.depth_unit)
    if reader.area is None:
        return None
    units = reader.collect_errors(_read_units, section.units, reader) if section.units else {WHOLE_SITE: reader.outline}
    return ExposureUnits(units, background) if units else None


def _read_units(source: NamedAreas, reader: InputReader) -> dict[str, shapely.Geometry]:
    """Cut to the site. Polygons of one name are one unit, and one without a name is called after its row."""
    table = reader.layer(source, POLYGONS)
    assert table.shapes is not None
    column = table.column(source.name, "name") if source.name else table.find(UNIT_NAMES, "name")
    names = table.row_labels()
    if column:
        names = table.texts(column).mask(table.is_missing(table.peek(column)), names)
    shapes = table.shapes.to_numpy()
    cut = {
        name: shapely.union_all(shapes[names == name]).intersection(reader.outline).buffer(0) for name in names.unique()
    }
    units = {name: shape for name, shape in cut.items() if shape.area > 0}
    if not units:
        raise problem(source, "no unit overlaps the study area. Check the file and its crs.")
    if outside := listed(name for name in cut if name not in units):
        warn(about(source, "{outside} lie outside the site, and are left out.", outside=outside))
    share = 1 - shapely.union_all(list(units.values())).area / reader.outline.area
    if share > SLIVER:
        warn(about(source, "{share:.0%} of the site is in no exposure unit, and has no upper limit.", share=share))
    return units


def _read_background(
    source: BackgroundSource, keys: Mapping[str, SitePollutant], depth_unit: str | None
) -> BackgroundSamples:
    table = load_samples(source, placed=False)[0]
    measured, known = {}, pollutants_in(table)
    for name, given in keys.items():
        named = table.find([given.column], "column") if given.column else None
        if named or name in known or table.find([name], "column"):
            measured[name] = read_concentrations(
                table,
                named or pollutant_column(table, name, None, "ignore"),
                unit=given.unit if named else None,  # another header has its own unit
                default_unit=source.unit,
                rule=None,
                detection_limit=given.detection_limit,
                negative_is_non_detect=source.negative_is_non_detect,
            )
    if not measured:
        raise problem(source, "it has none of the study's pollutants, {names}. Check its headers.", names=listed(keys))
    if lacking := listed(name for name in keys if name not in measured):
        note(about(source, "it has no results of {lacking}, which are not compared.", lacking=lacking))
    depths_cm = sample_depths_cm(table, None, None, None, depth_unit, blanks=True)
    return BackgroundSamples(measured, np.full(len(table), np.nan) if depths_cm is None else np.mean(depths_cm, axis=0))
