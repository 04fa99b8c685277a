"""Single steps from files to a table, for the commands of the same names."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from soilgrid.geostats.frames import krige
from soilgrid.inputs.places.systems import parse_system
from soilgrid.inputs.rasters.files import is_raster, load_raster
from soilgrid.inputs.source import Argument
from soilgrid.inputs.study_file import read_toml
from soilgrid.inputs.tables import sheets
from soilgrid.inputs.tables.files import load_table
from soilgrid.inputs.tables.samples import censored_numbers, pollutant_column, pollutant_of, read_concentrations
from soilgrid.inputs.units import MG_KG, split_header, unit_key
from soilgrid.inputs.vectors.files import read_features
from soilgrid.inputs.vectors.layers import POINTS
from soilgrid.inputs.weather.wind import WindSource, load_wind
from soilgrid.messages import Problems, Words, about, concerning, note, problem, use_language
from soilgrid.models.breaks import Breaks, natural_breaks
from soilgrid.outputs.contents import Chart
from soilgrid.outputs.figures import charts
from soilgrid.runs.kinds import load_study
from soilgrid.runs.runner import language_of, lay_cells
from soilgrid.standards.pollutants import is_known
from soilgrid.studies.regional.compute.erosion import cover_factors, soil_loss_t_ha
from soilgrid.studies.regional.read.erosion import read_erosion
from soilgrid.studies.regional.schema import RegionalStudy
from soilgrid.studies.shared.read.land_cover import read_land_cover
from soilgrid.studies.shared.read.reader import InputReader, features, places, read_area
from soilgrid.studies.shared.read.soil_properties import refuse_impossible_values
from soilgrid.studies.shared.schema import Samples
from soilgrid.tools.arguments import Keys, Outcome, parse_argument
from soilgrid.tools.covariate_arguments import read_covariate_arguments
from soilgrid.tools.zoned import Zoned

MAX_BREAK_PIXELS = 100_000_000


class SamplesArgument(Argument, Samples):
    detection_limit: float | None = None


def fishnet_of(boundary: Path, cell_size: float, crs: str | None, keys: Keys) -> Outcome:
    source = parse_argument(Argument, boundary, keys, crs=crs)
    is_grid_crs = crs is not None and parse_system(crs).crs.is_projected
    area = read_area(source, cell_size, crs if is_grid_crs else None)
    return Outcome(area.cells.to_frame(), ["area_km2", "cell_id"])


def kriged(zoned: Zoned, path: Path, value: str, options: dict[str, Any], covariates: Keys = None) -> Outcome:
    source = parse_argument(SamplesArgument, path, zoned.keys, crs=zoned.crs)
    table = zoned.layer(source, POINTS, 50_000)
    column = table.find([value], "--value") or pollutant_column(table, value, None, "--value")
    unit = source.unit or split_header(column)[1] or ""
    rule, limit, negative = source.non_detects, source.detection_limit, source.negative_is_non_detect
    is_pollutant = is_known(pollutant_of(column)) or (unit_key(unit) in MG_KG and unit_key(unit) not in ("%", "g/kg"))
    if is_pollutant:
        values = read_concentrations(
            table, column, unit=source.unit, rule=rule, detection_limit=limit, negative_is_non_detect=negative
        ).mg_kg
    else:
        values = censored_numbers(table, column, rule, limit, negative)[0]
        refuse_impossible_values(table, column, values)
    unkeyed = partial(parse_argument, Argument, keys=None, crs=zoned.crs)  # --key is about the samples
    given, of_samples, of_zones = read_covariate_arguments(
        covariates or (),
        table,
        column,
        zoned.table,
        lambda file: zoned.raster(file, unkeyed(file)),
        lambda file: zoned.layer(unkeyed(file), POINTS, 50_000),
    )
    samples = features(table, value=values, **of_samples)
    samples = samples.set_geometry(shapely.points(places(table)), crs=samples.crs)
    return zoned.outcome(
        krige(samples, "value", zoned.zones.assign(**of_zones), covariates=given, name=column, **options)
    )


def breaks_of(path: Path, column: str | None, classes: int, keys: Keys) -> tuple[Breaks, pd.DataFrame]:
    source = parse_argument(Argument, path, keys)
    if is_raster(source):
        raster = load_raster(source.but(crs="local"))  # where it lies does not matter here
        if raster.window.size > MAX_BREAK_PIXELS:
            raise problem(
                source, "it has over {max_break_pixels:,} pixels. Use zonal first.", max_break_pixels=MAX_BREAK_PIXELS
            )
        values = raster.load(raster.window).ravel()
    else:
        is_table = path.suffix.lower() in sheets.SUFFIXES
        table = (
            load_table(source, lambda table: bool(table.find([column or ""], "--value")))
            if is_table
            else read_features(source, None)
        )
        column = table.column(column, "--value", table.columns if len(table.columns) == 1 else ["value"])
        note(about(source, "the breaks are of {column}, as it stands.", column=column))
        values = censored_numbers(table, column)[0]
    with concerning(source):
        breaks = natural_breaks(values, classes)
    counts = np.bincount(breaks.classify(values[np.isfinite(values)]).astype(int))[1:]
    bounds = [f"{bound:.10g}" for bound in breaks.upper_bounds]
    return breaks, pd.DataFrame({"class": np.arange(1, len(counts) + 1), "upper_bound": bounds, "count": counts})


def wind_rose_of(path: Path, direction: str | None, speed: str | None, keys: Keys) -> tuple[pd.DataFrame, Chart]:
    rose = load_wind(parse_argument(WindSource, path, keys, direction=direction, speed=speed))
    return rose.to_frame(), Chart(Words("Wind rose"), partial(charts.wind_rose, rose))


def erosion_of(path: Path) -> Outcome:
    keys, reader = read_toml(path), InputReader(Problems())
    with use_language(language_of(keys)):
        study = load_study(keys, path, reader)
        reader.problems.raise_any()
        if not isinstance(study, RegionalStudy) or study.erosion is None:
            raise problem(path.name, "it has no [erosion]. Add that section.")
        if not study.study.boundary:
            raise problem(path.name, "it has no boundary. Add one under [study].")
        lay_cells(study, study.study.boundary, reader)
        land_cover = reader.collect_errors(read_land_cover, study.land_cover, reader) if study.land_cover else None
        erosion = reader.sound(read_erosion(study.erosion, study, reader))
        t_ha = soil_loss_t_ha(erosion, land_cover, cover_factors(erosion, land_cover), reader.sound(reader.area))
        return Outcome(reader.cells.to_frame().assign(erosion=t_ha), ["erosion"])
