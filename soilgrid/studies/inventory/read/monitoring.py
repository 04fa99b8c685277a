"""Soil samples to compare with the model."""

from typing import Any

import numpy as np
import pandas as pd

from soilgrid.inputs.tables.depths import DEPTH, interval_cm
from soilgrid.inputs.tables.samples import pollutant_column, pollutants_in, read_concentrations
from soilgrid.inputs.vectors.layers import POINTS
from soilgrid.messages import Topic, about, listed, problem, regarding, tr, warn
from soilgrid.standards.pollutants import canonical
from soilgrid.studies.inventory.inputs import Observations, Ranges, VadoseZone
from soilgrid.studies.inventory.schema import Monitoring
from soilgrid.studies.shared.read.reader import InputReader, places


@regarding(Topic.MONITORING, Topic.ACCUMULATION)
def read_observations(
    source: Monitoring,
    years: range,
    vadose: VadoseZone | None,
    pollutants: list[str],
    ranges: Ranges,
    reader: InputReader,
) -> Observations:
    if unknown := listed(name for name in source.calibrate if name not in ranges):
        known = listed(ranges, 30) or "-"
        raise problem(
            "[monitoring] calibrate", "{unknown} is not a range. The ranges are {known}.", unknown=unknown, known=known
        )
    table = reader.layer(source, POINTS)
    when, deep = table.column(None, "year", ["year", "年份"]), table.column(None, "depth", DEPTH)
    year, (top_cm, bottom_cm) = table.numbers(when), interval_cm(table, deep, None)
    depth_cm = (top_cm + bottom_cm) / 2
    table.refuse(~np.isin(year, years), when, tr("is not a simulated year. Correct it, or widen the years."))
    cell = reader.cells.locate(*places(table).T) if reader.area else np.zeros(len(table), int)
    if vadose:
        table.refuse(
            (cell >= 0) & (depth_cm > vadose.water_table_cm[cell]),
            deep,
            tr("is below the water table. Remove the row."),
        )
    if (cell < 0).any():
        warn(about(source, "rows {rows} lie outside the grid, and are left out.", rows=table.row_numbers(cell < 0)))
    reading: dict[str, Any] = {
        "default_unit": source.unit,
        "rule": source.non_detects,
        "negative_is_non_detect": source.negative_is_non_detect,
    }
    names = [name for name in map(canonical, source.pollutants or pollutants_in(table)) if name in pollutants]
    if not names:
        raise problem(source, "it has no column for {pollutants}. Add one.", pollutants=listed(pollutants))
    place = pd.DataFrame(
        {
            "cell_id": cell + 1,
            "year": year.astype(int),
            "depth_cm": depth_cm,
            "top_cm": top_cm,
            "bottom_cm": bottom_cm,
        }
    )
    parts = [
        place.assign(
            pollutant=name,
            observed=read_concentrations(table, pollutant_column(table, name, None, "pollutants"), **reading).mg_kg,
        )
        for name in names
    ]
    samples = pd.concat(parts).query("cell_id > 0").dropna().reset_index(drop=True)
    if samples.empty:
        raise problem(source, "no sample with a value lies on the grid. Check its crs.")
    return Observations(samples, source.calibrate)
