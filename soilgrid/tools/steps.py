"""Single steps from files to a table, for the commands of the same names."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import shapely

from soilgrid.geostats.frames import krige
from soilgrid.grid.cover import cover
from soilgrid.grid.crs import in_metres, is_metric
from soilgrid.grid.lattice import Grid
from soilgrid.grid.lines import length
from soilgrid.grid.points import count
from soilgrid.grid.raster import Raster
from soilgrid.grid.zonal import zonal
from soilgrid.inputs.places.systems import check_datum, parse_system
from soilgrid.inputs.rasters.files import is_raster, load_raster
from soilgrid.inputs.source import Argument, Source
from soilgrid.inputs.study_file import read_toml
from soilgrid.inputs.tables import sheets
from soilgrid.inputs.tables.files import load_table
from soilgrid.inputs.tables.samples import censored_numbers, pollutant_column, pollutant_of, read_concentrations
from soilgrid.inputs.tables.table import Table
from soilgrid.inputs.units import MG_KG, split_header, unit_key
from soilgrid.inputs.validation import validate
from soilgrid.inputs.vectors.files import read_features
from soilgrid.inputs.vectors.layers import LINES, POINTS, POLYGONS, load_layer, share_inside
from soilgrid.inputs.weather.wind import WindSource, load_wind
from soilgrid.messages import Problems, Words, about, concerning, listed, note, problem, use_language, warn
from soilgrid.models.breaks import Breaks, natural_breaks
from soilgrid.outputs.contents import Chart
from soilgrid.outputs.figures import charts
from soilgrid.runs.kinds import load_study
from soilgrid.runs.runner import language_of, lay_cells
from soilgrid.standards.pollutants import is_known
from soilgrid.studies.regional.compute.erosion import cover_factors, soil_loss_t_ha
from soilgrid.studies.regional.read.erosion import read_erosion
from soilgrid.studies.regional.schema import RegionalStudy
from soilgrid.studies.shared.read.land_cover import CODE_COLUMNS, read_land_cover
from soilgrid.studies.shared.read.reader import InputReader, features, places, read_area
from soilgrid.studies.shared.read.soil_properties import refuse_impossible_values
from soilgrid.studies.shared.schema import Samples
from soilgrid.tools.covariate_arguments import read_covariate_arguments

Keys = Sequence[str] | None
Kind = TypeVar("Kind", bound=Source)

MAX_BREAK_PIXELS = 100_000_000


class SamplesArgument(Argument, Samples):
    detection_limit: float | None = None


@dataclass(frozen=True, eq=False)
class Outcome:
    table: pd.DataFrame
    added: list[str]
    summary: dict[str, Any] = field(default_factory=dict)


def parse_argument(model: type[Kind], path: Path | list[Path], keys: Keys, **given: Any) -> Kind:
    """`keys` are KEY=VALUE; a key that is repeated makes a list."""
    stated: dict[str, Any] = {"path": path} | {name: value for name, value in given.items() if value is not None}
    lists: dict[str, list[Any]] = {}
    for text in keys or ():
        name, equals, value = (part.strip() for part in text.partition("="))
        if not equals:
            raise problem("--key", "{text} is not KEY=VALUE.", text=text)
        lists.setdefault(name, []).append(value)
    for name, values in lists.items():
        if name.startswith("where."):
            stated.setdefault("where", {})[name.removeprefix("where.")] = values
        elif name.startswith(("columns.", "locations.")):
            section, _, inner = name.partition(".")
            stated.setdefault(section, {})[inner] = values[0]
        else:
            numbers = pd.to_numeric(values, errors="coerce") if name == "nodata" else [np.nan] * len(values)
            values = [text if np.isnan(number) else float(number) for text, number in zip(values, numbers, strict=True)]
            stated[name] = values if len(values) > 1 else values[0]
    return validate(model, stated, "--key")


def fishnet_of(boundary: Path, cell_size: float, crs: str | None, keys: Keys) -> Outcome:
    source = parse_argument(Argument, boundary, keys, crs=crs)
    is_grid_crs = crs is not None and parse_system(crs).crs.is_projected
    area = read_area(source, cell_size, crs if is_grid_crs else None)
    return Outcome(area.cells.to_frame(), ["area_km2", "cell_id"])


class Zoned:
    """Zones or points, to which a step adds columns."""

    def __init__(
        self, path: Path, layer: str | None, own_crs: str | None, crs: str | None, keys: Keys, *, polygons: bool = True
    ) -> None:
        self.crs, self.keys = crs, keys
        # An offset --crs is the data's. The zones may well be in a true CRS.
        in_doubt = bool(polygons and crs and not own_crs and parse_system(crs).offset)
        source = parse_argument(
            Source if own_crs else Argument, path, None, layer=layer, crs=own_crs or (None if in_doubt else crs)
        )
        self.table = load_layer(source, POLYGONS if polygons else POINTS, whole=True)
        self.zones = self.table.to_frame()
        if in_doubt and self.zones.crs.is_geographic:
            warn(
                about(
                    source,
                    "the zones are not shifted from {crs}. If they too come from a web map, add --zones-crs {crs}.",
                    crs=crs,
                )
            )

    def _source(self, path: Path) -> Argument:
        return parse_argument(Argument, path, self.keys, crs=self.crs)

    def _layer(self, source: Source, dimension: int, reach_m: float = 0) -> Table:
        metric = self.zones if is_metric(self.zones.crs) else in_metres(self.zones)
        west, south, east, north = metric.total_bounds
        span_m = max(east - west, north - south, 1)
        table = load_layer(source, dimension, Grid(west, north, span_m, (1, 1), metric.crs))
        share_inside(table, shapely.box(west, south, east, north), source, reach_m)
        return table

    def _raster(self, path: Path, source: Source | None = None) -> Raster:
        source = source or self._source(path)
        raster = load_raster(source)
        check_datum(source, raster.crs, self.zones.crs, raster.position(raster.shape[1] / 2, raster.shape[0] / 2))
        if not raster.window_around(tuple(self.zones.total_bounds), self.zones.crs).size:
            raise problem(source, "it does not overlap the zones. Check both files and their CRS.")
        return raster

    def _with(self, columns: pd.DataFrame) -> Outcome:
        names = {}
        for name in columns:
            tries = [name, *(f"{name}_{number}" for number in range(2, 99))]
            names[name] = next(new for new in tries if new.lower() not in map(str.lower, self.zones.columns))
            if names[name] != name:
                note(about(name, "the zones have such a column; the new one is {names}.", names=names[name]))
        return Outcome(self.zones.join(columns.rename(columns=names)), list(names.values()), columns.attrs)

    def zonal(self, path: Path, statistics: list[str], method: Any) -> Outcome:
        return self._with(zonal(self.zones, self._raster(path), statistics, method=method))

    def count(self, path: Path) -> Outcome:
        return self._with(count(self.zones, features(self._layer(self._source(path), POINTS))))

    def length(self, path: Path) -> Outcome:
        return self._with(length(self.zones, features(self._layer(self._source(path), LINES))))

    def cover(self, path: Path, classes: list[str] | None, column: str | None) -> Outcome:
        source = self._source(path)
        if is_raster(source):
            codes = pd.to_numeric(classes or ["none"], errors="coerce")
            if np.isnan(codes).any():
                raise problem(source, "give its classes as numbers, as in --classes 1,2.")
            covered = cover(self.zones, self._raster(path), codes.tolist())
            if not covered["cover_km2"].sum() > 0:
                warn(about(source, "no pixel in the zones is {classes}.", classes=listed(classes or ())))
            return self._with(covered)
        table = self._layer(source, POLYGONS)
        if classes:
            table = table.select(source.but(where={table.column(column, "--column", CODE_COLUMNS): classes}))
        return self._with(cover(self.zones, features(table)))

    def krige(self, path: Path, value: str, options: dict[str, Any], covariates: Keys = None) -> Outcome:
        source = parse_argument(SamplesArgument, path, self.keys, crs=self.crs)
        table = self._layer(source, POINTS, 50_000)
        column = table.find([value], "--value") or pollutant_column(table, value, None, "--value")
        unit = source.unit or split_header(column)[1] or ""
        rule, limit, negative = source.non_detects, source.detection_limit, source.negative_is_non_detect
        is_pollutant = is_known(pollutant_of(column)) or (
            unit_key(unit) in MG_KG and unit_key(unit) not in ("%", "g/kg")
        )
        if is_pollutant:
            values = read_concentrations(
                table, column, unit=source.unit, rule=rule, detection_limit=limit, negative_is_non_detect=negative
            ).mg_kg
        else:
            values = censored_numbers(table, column, rule, limit, negative)[0]
            refuse_impossible_values(table, column, values)
        unkeyed = partial(parse_argument, Argument, keys=None, crs=self.crs)  # --key is about the samples
        given, of_samples, of_zones = read_covariate_arguments(
            covariates or (),
            table,
            column,
            self.table,
            lambda file: self._raster(file, unkeyed(file)),
            lambda file: self._layer(unkeyed(file), POINTS, 50_000),
        )
        samples = features(table, value=values, **of_samples)
        samples = samples.set_geometry(shapely.points(places(table)), crs=samples.crs)
        return self._with(
            krige(samples, "value", self.zones.assign(**of_zones), covariates=given, name=column, **options)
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
