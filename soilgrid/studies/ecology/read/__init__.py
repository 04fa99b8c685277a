"""An ecology study's files, read and checked."""

import shapely

from soilgrid.messages import tr
from soilgrid.studies.ecology.inputs import SPECIAL_CASES, Inputs
from soilgrid.studies.ecology.read.groups import SECTIONS, read_group
from soilgrid.studies.ecology.read.laboratory import refuse_twins
from soilgrid.studies.ecology.read.places import check_placed, finer_area, read_land_uses, read_sites, read_source
from soilgrid.studies.ecology.schema import EcologyStudy
from soilgrid.studies.shared.read.reader import InputReader


def read(study: EcologyStudy, reader: InputReader) -> Inputs:
    sites = reader.collect_errors(read_sites, study.located, study.ecology, reader) if study.located else None
    source = reader.collect_errors(read_source, study.source, reader.cells) if study.source and reader.area else None
    reach_m, boundary = study.source.reach_m if study.source else 0, study.study.boundary
    is_auto = study.study.cell_size == "auto"
    if source is not None and not (study.located or boundary):
        reader.area = reader.collect_errors(finer_area, source.buffer(reach_m), reader.cells, margin_cells=5)
    elif is_auto and boundary and reader.area and not study.located:
        reader.area = finer_area(reader.outline, reader.cells, margin_cells=0)
    if study.chemical and not study.located:
        sites = reader.collect_errors(read_land_uses, study.chemical, study.ecology)

    habitats = {} if sites is None else sites["habitat"].to_dict()
    sections, groups = [name for name in SECTIONS if getattr(study, name)], {}
    for section in sections if "ecology" not in reader.broken else ():
        if group := reader.collect_errors(read_group, section, study, habitats):
            groups[section] = group
    reader.require(sections or study.source, tr("[source], [chemical] or another tier"), "ecology")
    reader.collect_errors(refuse_twins, (site for group in groups.values() for site in group.means.index), tr("Sites"))

    if study.located and sites is not None:
        for section, group in groups.items():
            reader.collect_errors(check_placed, group, sites, getattr(study, section), study.located)
        if reader.area and (is_auto or not study.study.has_cell_size):
            hull = shapely.multipoints(sites[["x", "y"]].dropna().to_numpy()).convex_hull
            reader.area = finer_area(reader.outline if boundary else hull, reader.cells, 0 if boundary else 5)

    defaults = study.ecology.model_dump(include=set(SPECIAL_CASES)) | {"land_use": study.ecology.land_use or ""}
    return Inputs(
        cells=reader.sound(reader.area).cells,
        groups=groups,
        sites=sites,
        has_places=study.located is not None,
        site_defaults=defaults,
        backgrounds_mg_kg=study.backgrounds_mg_kg,
        source=source,
        reach_m=reach_m,
        interpolation=study.interpolation,
    )
