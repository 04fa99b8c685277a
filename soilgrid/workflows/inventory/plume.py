"""The plume that the leached mass makes in the aquifer."""

from dataclasses import replace

import numpy as np
import pandas as pd

from soilgrid.grid.crs import true_north_deg
from soilgrid.inputs.layers import POINTS
from soilgrid.models.aquifer import Aquifer
from soilgrid.workflows.inventory.schema import Groundwater
from soilgrid.workflows.survey import Survey, features, places


class Plume:
    def __init__(self, keys: Groundwater, survey: Survey) -> None:
        self.survey, self.aquifer, self.wells = survey, Aquifer(**keys.model_dump(exclude={"wells"})), None
        if keys.wells:
            table = survey.layer(keys.wells, POINTS, 10_000)
            self.wells, self.xy = (
                features(table, name=table.texts(table.column(None, "name", ["name", "名称", "id", "编号"]))),
                places(table),
            )

    def compute(
        self, leached_kg: np.ndarray, retardation: float, years: np.ndarray
    ) -> tuple[np.ndarray, pd.DataFrame | None]:
        """From kg (cells, years): mg/L under each cell in the last year, and at the wells in every year."""
        from scipy.signal import fftconvolve  # slow to load

        cells, grid = self.survey.cells, self.survey.cells.grid
        north_deg = float(true_north_deg(grid.x[:1], grid.y[:1], cells.crs)[0])
        aquifer = replace(self.aquifer, retardation=retardation, bearing_deg=self.aquifer.bearing_deg + north_deg)
        south, east = np.mgrid[1 - grid.shape[0] : grid.shape[0], 1 - grid.shape[1] : grid.shape[1]] * grid.cell_size
        last, ages = np.zeros(grid.shape), range(len(years))
        for age in ages:
            if (source := leached_kg[:, -1 - age]).sum() > 1e-9:
                last += fftconvolve(
                    aquifer.response_mg_l(east, -south, age, grid.cell_size),
                    np.nan_to_num(cells.spread(source)),
                    "valid",
                )
        mapped = np.where(cells.pick(last) > 1e-9 * last.max(), cells.pick(last), 0)  # the rest is rounding
        if self.wells is None:
            return mapped, None
        feeding, series = leached_kg.sum(axis=1) > 0, np.zeros((len(self.xy), len(years)))
        offsets = self.xy[:, None] - cells.centres[feeding]
        for age in ages:
            series[:, age:] += (
                aquifer.response_mg_l(offsets[..., 0], offsets[..., 1], age, grid.cell_size)
                @ leached_kg[feeding, : len(years) - age]
            )
        return mapped, pd.DataFrame(
            {
                "name": self.wells["name"].to_numpy().repeat(len(years)),
                "year": np.resize(years, series.size),
                "mg_l": series.ravel(),
            }
        )
