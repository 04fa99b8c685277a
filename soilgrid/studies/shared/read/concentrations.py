"""A study's pollutants, from its samples or its rasters."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np
import shapely

from soilgrid.geostats.variogram import Variogram
from soilgrid.inputs.laboratory.screening import sample_names
from soilgrid.inputs.rasters.fields import CONCENTRATION
from soilgrid.inputs.tables.samples import (
    Concentrations,
    pollutant_column,
    pollutants_in,
    read_concentrations,
    warn_of_unknown_concentrations,
)
from soilgrid.inputs.tables.table import Table
from soilgrid.inputs.vectors.layers import POINTS
from soilgrid.messages import InputError, Topic, about, concerning, listed, note, problem, regarding, tr, warn
from soilgrid.standards.pollutants import canonical, layer_suffix
from soilgrid.studies.shared.inputs import Pollution
from soilgrid.studies.shared.read.covariates import read_covariates
from soilgrid.studies.shared.read.reader import InputReader, places
from soilgrid.studies.shared.schema import CovariateSource, Interpolation, Measured, Samples

FAR_M = 50_000.0


@regarding(Topic.SAMPLES)
def read_pollution(
    samples: Samples | None,
    keys: Mapping[str, Measured],
    options: Interpolation,
    reader: InputReader,
    covariates: Sequence[CovariateSource] = (),
    *,
    elsewhere: Collection[str] = (),
) -> tuple[Pollution, Table | None]:
    """As much as can be read; and the samples' table, for its other columns.

    The keys of a pollutant that was measured `elsewhere` than in soil are no mistake.
    """
    rasters = {
        name: reader.field(given.concentration.but(unit=given.unit or given.concentration.unit), CONCENTRATION, name)
        for name, given in keys.items()
        if given.concentration
    }
    table = reader.collect_errors(_read_table, samples, reader) if samples else None
    xy, ids = np.empty((0, 2)), np.empty(0, object)
    sampled = [canonical(name) for name in samples.pollutants or ()] if samples else []
    measured, variograms = {}, {}
    if samples and table:
        xy, ids = places(table), sample_names(table, samples)
        sampled = sampled or _find_pollutants(table, samples, keys)
        for name in [name for name in dict.fromkeys(sampled) if name not in rasters]:
            given = keys.get(name, Measured())
            with reader.problems.gather():
                measured[name] = _read_pollutant(name, given, table, samples)
                if given.variogram:
                    with concerning(f"[pollutant.{name}]"):
                        variograms[name] = Variogram(**dict(given.variogram))
    names = list(dict.fromkeys([*sampled, *rasters]))
    if (table or not samples) and not reader.broken & {"samples", "pollutant"}:
        reader.collect_errors(_check_names, names, [name for name in keys if name not in elsewhere])
    unnamed = frozenset(() if samples and samples.pollutants else names) - set(keys)
    if covariates and not samples:
        warn(about("[[covariates]]", "there are no samples to krige, so they are not used."))
    drifts = read_covariates(covariates, reader)
    return Pollution(names, measured, rasters, variograms, options, xy, ids, unnamed, drifts), table


def _read_table(samples: Samples, reader: InputReader) -> Table:
    table = reader.layer(samples, POINTS, FAR_M)
    if reader.area is None:
        return table
    west, south, east, north = reader.cells.grid.bounds
    gap_m = shapely.distance(shapely.box(west, south, east, north), shapely.points(places(table)))
    far = gap_m > max(FAR_M, east - west, north - south)
    if far.any():
        warn(
            about(
                samples,
                "{count} samples lie {lowest:,.0f} km or more from the study area and are left out. "
                "Check the coordinates of rows {rows}.",
                count=far.sum(),
                lowest=gap_m[far].min() / 1000,
                rows=table.row_numbers(far),
            )
        )
    if gap_m.min() > reader.cells.grid.cell_size:
        raise problem(
            samples,
            "no sample lies in the study area; the nearest is {lowest:,.1f} km away. Check crs, x and y.",
            lowest=gap_m.min() / 1000,
        )
    return table.take(~far)


def _find_pollutants(table: Table, samples: Samples, keys: Mapping[str, Measured]) -> list[str]:
    columns = {name: given.column for name, given in keys.items() if given.column}
    sampled = [*pollutants_in(table), *columns]
    note(about(samples, "the pollutants found are {sampled}.", sampled=listed(sampled, 50)))
    warn_of_unknown_concentrations(table, list(columns.values()))
    return sampled


def _read_pollutant(name: str, given: Measured, table: Table, samples: Samples) -> Concentrations:
    return read_concentrations(
        table,
        pollutant_column(table, name, given.column, f"[pollutant.{name}] column"),
        unit=given.unit,
        default_unit=samples.unit,
        rule=samples.non_detects,
        detection_limit=given.detection_limit,
        negative_is_non_detect=samples.negative_is_non_detect,
    )


def _check_names(names: list[str], keys: list[str]) -> None:
    if not names:
        raise InputError(
            tr("The study has no pollutant. Give [samples] with pollutants, or a [pollutant.NAME] concentration.")
        )
    if strays := [name for name in keys if name not in names]:
        raise problem(
            f"[pollutant.{strays[0]}]",
            "this is not among the study's pollutants, {names}. Add it to pollutants, or remove it.",
            names=listed(names),
        )
    if len({layer_suffix(name).casefold() for name in names} - {""}) < len(names):
        raise problem(listed(names), "two names differ only in case or signs. Rename one.")
