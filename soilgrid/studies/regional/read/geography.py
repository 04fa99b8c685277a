"""The receptors and the diffuse sources."""

import geopandas as gpd
import shapely

from soilgrid.inputs.rasters.files import is_raster
from soilgrid.inputs.source import Source
from soilgrid.inputs.vectors.layers import POINTS, load_layer
from soilgrid.messages import Topic, recording, regarding
from soilgrid.studies.regional.inputs import Geography
from soilgrid.studies.regional.schema import RegionalStudy
from soilgrid.studies.shared.read.land_cover import read_land_cover
from soilgrid.studies.shared.read.reader import InputReader, features
from soilgrid.studies.shared.read.receptors import read_coverage, read_population, read_sites


@regarding(Topic.RISK_TERMS)
def read_geography(study: RegionalStudy, reader: InputReader) -> Geography:
    collect = reader.collect_errors
    points, coverages, lengths_km = {}, {}, {}
    population = collect(read_population, study.population, reader) if study.population else None
    points["sensitive_sites"] = read_sites(study.sensitive_sites, reader)
    if study.ecological_zones:
        coverages["ecological_zone"] = collect(read_coverage, study.ecological_zones, reader)
    land_cover = collect(read_land_cover, study.land_cover, reader) if study.land_cover else None
    if study.farmland:
        coverages["farmland_km2"] = collect(read_coverage, study.farmland, reader)
    if study.settlements:
        with reader.problems.gather():
            if _is_of_points(study.settlements):
                points["settlement_count"] = _read_points(study.settlements, reader)
            else:
                coverages["settlement_km2"] = read_coverage(study.settlements, reader)
    if study.roads:
        lengths_km["road_km"] = collect(reader.length_km, study.roads)
    return Geography(
        population,
        land_cover,
        {layer: places for layer, places in points.items() if places is not None},
        {layer: coverage for layer, coverage in coverages.items() if coverage is not None},
        {layer: km for layer, km in lengths_km.items() if km is not None},
    )


def _read_points(source: Source, reader: InputReader) -> gpd.GeoDataFrame:
    return features(reader.layer(source, POINTS))


def _is_of_points(source: Source) -> bool:
    with recording():  # the file is read again
        return not is_raster(source) and shapely.area(features(load_layer(source)).geometry.to_numpy()).sum() == 0
