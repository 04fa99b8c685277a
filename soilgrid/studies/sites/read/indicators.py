"""The sources and receptors around the parcels."""

from itertools import chain

import geopandas as gpd
import numpy as np
import pandas as pd

from soilgrid.inputs.rasters.fields import DENSITY
from soilgrid.inputs.rasters.files import is_raster
from soilgrid.inputs.source import Source
from soilgrid.inputs.tables.columns import PLAIN
from soilgrid.inputs.vectors.layers import POINTS, POLYGONS
from soilgrid.messages import Topic, listed, regarding, tr
from soilgrid.studies.shared.inputs import Coverage
from soilgrid.studies.shared.read.institutions import as_sites, institution_rows, single_shapes
from soilgrid.studies.shared.read.reader import InputReader, features
from soilgrid.studies.shared.read.receptors import read_population
from soilgrid.studies.shared.schema import Extent, SensitiveSites
from soilgrid.studies.sites.inputs import INDICATORS, Indicators
from soilgrid.studies.sites.read.parcels import ParcelSheet
from soilgrid.studies.sites.schema import SitesStudy

REACH_BUFFERS = 50  # a layer with nothing this near is taken to be misplaced


@regarding(Topic.RISK_TERMS)
def read_indicators(study: SitesStudy, sheet: ParcelSheet, reader: InputReader) -> Indicators:
    collect, reach_m = reader.collect_errors, REACH_BUFFERS * study.ranking.buffer_m
    layers = {
        "population_density": study.population,
        "ecological_zones": study.ecological_zones,
        "sensitive_sites": study.sensitive_sites,
        "enterprises": study.enterprises,
    }
    given = {}
    for name in chain(*INDICATORS.values()):
        by_row = collect(sheet.columns.numbers, name, DENSITY.units if name == "population_density" else PLAIN)
        if by_row is None:  # faulty, but not to be reported as absent too
            given[name] = np.full(len(sheet.parcels), np.nan)
        elif layers.get(name) or np.isfinite(by_row).any():
            given[name] = sheet.by_parcel(by_row)
    population = collect(read_population, study.population, reader) if study.population else None
    zones = collect(_read_zones, study.ecological_zones, reader, reach_m) if study.ecological_zones else None
    institutions = collect(_read_institutions, study.sensitive_sites, reader, reach_m) or []
    points = pd.concat(map(as_sites, institutions), ignore_index=True) if institutions else None
    enterprises = collect(_read_enterprises, study.enterprises, reader, reach_m) if study.enterprises else None

    for group, names in INDICATORS.items():
        used = [name for name in names if name in given]
        if not used and not reader.broken:
            reader.require(None, tr("a layer or a column for one of {groups}", groups=listed(names)), group)
        for name in used:
            if len(sheet.parcels) == 1 and name not in study.ranking.ranges:
                reader.require(None, f"[ranking] ranges.{name}", tr("A lone parcel"))
    for name, (low, high) in study.ranking.ranges.items():
        reader.require(high > low or None, tr("a range that rises"), f"[ranking] ranges.{name}")
    return Indicators(given, population, zones, institutions, points, enterprises)


def _read_zones(source: Extent, reader: InputReader, reach_m: float) -> Coverage:
    if not is_raster(source):
        return Coverage(str(source), features(reader.layer(source, POLYGONS, reach_m)), None)
    raster = reader.raster(source)
    reader.require(source.classes, "classes", str(source))
    return Coverage(str(source), raster, source.classes)


def _read_institutions(sources: list[SensitiveSites], reader: InputReader, reach_m: float) -> list[gpd.GeoDataFrame]:
    tables = [reader.layer(source, POINTS, reach_m) for source in sources]
    if not reader.area:  # distances may be in degrees
        return []
    return [institution_rows(table, source) for table, source in zip(tables, sources, strict=True)]


def _read_enterprises(source: Source, reader: InputReader, reach_m: float) -> np.ndarray:
    return single_shapes(features(reader.layer(source, POINTS, reach_m)).geometry.to_numpy())[0]
