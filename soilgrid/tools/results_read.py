"""What is read from a laboratory's files, as a table with a row for each sample and pollutant."""

from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from soilgrid.inputs.laboratory.delivery import load_samples
from soilgrid.inputs.laboratory.screening import sample_names
from soilgrid.inputs.places.systems import parse_system
from soilgrid.inputs.source import key
from soilgrid.inputs.tables.accounts import accounting
from soilgrid.inputs.tables.depths import sample_depths_cm
from soilgrid.inputs.tables.samples import (
    pollutant_column,
    pollutants_in,
    read_concentrations,
    warn_of_unknown_concentrations,
)
from soilgrid.inputs.tables.table import Table
from soilgrid.messages import InputError, Problems, listed, problem, tr, warn
from soilgrid.standards.pollutants import canonical
from soilgrid.studies.capacity.schema import SiteSamples
from soilgrid.tools.arguments import Keys, Outcome, parse_argument


class ResultsArgument(SiteSamples):
    detection_limit: float | None = key(None, "In mg/kg, for non-detects that state none.", gt=0)


def results_read(paths: list[Path], locations: Path | None, crs: str | None, keys: Keys) -> Outcome:
    if crs:
        parse_system(crs)
    source = parse_argument(ResultsArgument, paths, keys, crs=crs, locations=locations and {"path": locations})
    with accounting() as accounts:
        table, _ = load_samples(source, placed=False)
        samples = pd.DataFrame({"sample": sample_names(table, source), **_places(table), **_depths(table, source)})
        names = [canonical(name) for name in source.pollutants or pollutants_in(table)]
        if not names:
            columns = listed(table.columns, 30)
            raise problem(
                source,
                "no pollutant was found among {columns}. Name some with --key pollutants=NAME, or set the layout.",
                columns=columns,
            )
        if not source.pollutants:
            warn_of_unknown_concentrations(table)
        parts, problems = [], Problems()
        for name in names:
            with problems.gather():
                parts.append(samples.assign(pollutant=name, **_results(table, name, source)).dropna(subset="mg_kg"))
        problems.raise_any()
    for account in accounts:
        account.report()
    return Outcome(pd.concat(parts).sort_index(kind="stable").reset_index(drop=True), [])


def _places(table: Table) -> dict[str, np.ndarray | float]:
    if table.shapes is None:
        return {"x": np.nan, "y": np.nan}
    points = shapely.point_on_surface(table.shapes.to_numpy())
    return {"x": shapely.get_x(points), "y": shapely.get_y(points)}


def _depths(table: Table, source: SiteSamples) -> dict[str, np.ndarray | float]:
    """Depths that cannot be read are worth a warning, since the results can be."""
    try:
        depths_cm = sample_depths_cm(table, source.top, source.bottom, source.depth, source.depth_unit, blanks=True)
    except InputError as error:
        warn(tr("The depths are left blank: {error}", error=error))
        depths_cm = None
    return dict(zip(("top_cm", "bottom_cm"), depths_cm or (np.nan, np.nan), strict=True))


def _results(table: Table, name: str, source: ResultsArgument) -> dict[str, np.ndarray]:
    measured = read_concentrations(
        table,
        pollutant_column(table, name, None, f"[pollutant.{name}] column"),
        default_unit=source.unit,
        rule=source.non_detects,
        detection_limit=source.detection_limit,
        negative_is_non_detect=source.negative_is_non_detect,
    )
    mg_kg, limit_mg_kg = (
        [float(f"{value:.12g}") for value in values] for values in (measured.mg_kg, measured.limit_mg_kg)
    )
    return {"mg_kg": np.array(mg_kg), "detected": np.isnan(limit_mg_kg), "limit_mg_kg": np.array(limit_mg_kg)}
