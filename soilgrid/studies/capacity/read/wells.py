"""Samples of groundwater: their results, their wells, and the depth to the water."""

import numpy as np
import pandas as pd

from soilgrid.inputs.laboratory.delivery import load_samples
from soilgrid.inputs.laboratory.media import GROUNDWATER
from soilgrid.inputs.laboratory.screening import column_for, sample_names
from soilgrid.inputs.tables.samples import censored_numbers
from soilgrid.inputs.tables.table import Table
from soilgrid.inputs.units import METRES, MG_L, factor, split_header, unit_key
from soilgrid.inputs.vectors.layers import POINTS
from soilgrid.messages import Topic, about, listed, note, problem, regarding, tr, warn
from soilgrid.standards.pollutants import display_name, name_key
from soilgrid.studies.capacity.inputs import WaterSamples
from soilgrid.studies.capacity.schema import GROUND_LEVEL, WATER_DEPTH, WATER_LEVEL, Groundwater
from soilgrid.studies.shared.read.reader import InputReader, places

NEARBY_M = 5000.0
DEEPEST_M = 100  # a deeper water table under a site is more likely an elevation, or in cm


@regarding(Topic.GROUNDWATER)
def read_water_samples(source: Groundwater, reader: InputReader) -> WaterSamples:
    table = load_samples(source, placed=False)[0]
    if table.shapes is not None:
        table = reader.layer(source, POINTS, NEARBY_M)
    results = _results(table, source)
    has_results = np.isin(np.arange(len(table)), results["row"])
    if not has_results.all():
        rows = table.row_numbers(~has_results)
        note(about(table.place, "rows {rows} have no result of groundwater.", rows=rows))
    names = sample_names(table, source)
    xy = np.full((len(table), 2), np.nan) if table.shapes is None else places(table)
    date = column_for(table, "date", source)
    samples = pd.DataFrame(
        {
            "well": _well_names(table, source, names, xy),
            "sample": names,
            "date": table.texts(date, "date").str.removesuffix(" 00:00:00") if date else "",
            "x": xy[:, 0],
            "y": xy[:, 1],
            "water_depth_m": _water_depths_m(table, source),
        }
    )
    return WaterSamples(str(source), samples[has_results], results, samples["water_depth_m"].dropna().to_numpy())


def _well_names(table: Table, source: Groundwater, names: np.ndarray, xy: np.ndarray) -> np.ndarray:
    """Without a column of wells, the samples of one place are called after the first."""
    if column := column_for(table, "location", source):
        wells = table.texts(column, "location")
        return np.where(wells == "", names, wells)
    if table.shapes is None:
        return names
    _, first, place = np.unique(xy.round(2), axis=0, return_index=True, return_inverse=True)
    return names[first][place.ravel()]


def _chosen_columns(table: Table, source: Groundwater) -> list[tuple[str, str]]:
    known = GROUNDWATER.columns_in(table)
    if source.pollutants is None:
        per_litre = (name for name in table.columns if unit_key(split_header(name)[1] or "") in MG_L)
        used = {column for account in table.accounts for column in account.used} | {column for _, column in known}
        if unknown := listed((split_header(name)[0] for name in per_litre if name not in used), 20):
            warn(
                about(
                    table.place,
                    "these are not known pollutants, and are not used: {names}. To use one, list it under pollutants.",
                    names=unknown,
                )
            )
        return known
    chosen = []
    for name in dict.fromkeys(map(GROUNDWATER.pollutant_of, source.pollutants)):
        columns = [column for pollutant, column in known if name_key(pollutant) == name_key(name)]
        chosen += [(name, column) for column in columns or [table.column(name, "[groundwater] pollutants")]]
    return chosen


def _results(table: Table, source: Groundwater) -> pd.DataFrame:
    """Of two results of one pollutant in a sample, such as total and dissolved, the higher detection counts."""
    columns = [(name, column) for name, column in _chosen_columns(table, source) if not table.is_blank(column)]
    if not columns:
        raise problem(
            table.place,
            "it has no results of groundwater. Give a column for each pollutant, such as benzene (μg/L), or set sheet.",
        )
    results = pd.concat([_read_column(table, column, source).assign(pollutant=name) for name, column in columns])
    found = listed(map(display_name, results["pollutant"].unique()), 50)
    note(about(table.place, "the pollutants found in groundwater are {found}.", found=found))
    if twice := listed(results.loc[results.duplicated(["row", "pollutant"]), "pollutant"].unique()):
        note(about(table.place, "{twice} stands in two columns. The higher detection is used.", twice=twice))
    preference = results["mg_l"].where(results["non_detect"] == 0, -results["mg_l"]).fillna(-np.inf)
    is_best = preference.groupby([results["row"], results["pollutant"]]).rank(method="first", ascending=False) == 1
    return results[is_best.to_numpy()].sort_values("row", kind="stable", ignore_index=True)


def _read_column(table: Table, column: str, source: Groundwater) -> pd.DataFrame:
    scale = factor(GROUNDWATER.unit_of(table, column, None, source.unit), MG_L, f"{table.place}, {column}")
    values, limits = censored_numbers(table, column, None, None, source.negative_is_non_detect)
    table.refuse(
        values < 0,
        column,
        tr("is negative. If it means below that limit, set negative_is_non_detect = true; if no data, set nodata."),
    )
    table.refuse(values * scale > 1e6, column, tr("is more than the whole sample. Check the unit."))
    mg_l = np.where(limits == 0, np.nan, values) * scale
    read = pd.DataFrame({"row": np.arange(len(table)), "mg_l": mg_l, "non_detect": np.isfinite(limits).astype(int)})
    return read[np.isfinite(values)]


def _water_depths_m(table: Table, source: Groundwater) -> np.ndarray:
    """Below the ground; NaN where not given."""
    if source.water_depth or table.find(WATER_DEPTH, "water_depth"):
        depths_m = table.measure(table.column(source.water_depth, "water_depth", WATER_DEPTH), METRES)
    elif (ground := table.find(GROUND_LEVEL, "water_depth")) and (water := table.find(WATER_LEVEL, "water_depth")):
        note(about(table.place, "the depth to the water is {ground} less {water}.", ground=ground, water=water))
        depths_m = (table.measure(ground, METRES) - table.measure(water, METRES)).round(6)
    else:
        return np.full(len(table), np.nan)
    if (is_deep := depths_m > DEEPEST_M).any():
        warn(
            about(
                table.place,
                "in rows {rows} the water is over {deepest} m deep. Check that this is a depth, not an elevation, and "
                "its unit.",
                rows=table.row_numbers(is_deep),
                deepest=DEEPEST_M,
            )
        )
    return depths_m
