"""The inventory beside monitoring of the soil, and calibrating it to that."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from soilgrid.inputs.depths import DEPTH, interval_cm
from soilgrid.inputs.layers import POINTS
from soilgrid.inputs.samples import pollutant_column, pollutants_in, read_concentrations
from soilgrid.messages import about, listed, note, problem, warn
from soilgrid.standards.pollutants import canonical
from soilgrid.workflows.inventory.monte_carlo import Chosen, Ranges
from soilgrid.workflows.inventory.schema import Monitoring
from soilgrid.workflows.inventory.vadose import Load, Vadose
from soilgrid.workflows.survey import Survey, places


class Monitor:
    def __init__(self, source: Monitoring, vadose: Vadose, ranges: Ranges, survey: Survey) -> None:
        self.source, self.vadose, self.ranges = source, vadose, ranges
        if unknown := listed(name for name in source.calibrate if name not in ranges):
            known = listed(ranges, 30) or "-"
            raise problem(
                "[monitoring] calibrate",
                f"{unknown} is not a range. The ranges are {known}.",
                f"{unknown} 不是以范围给出的参数。现有：{known}。",
            )
        table = survey.layer(source, POINTS)
        when, deep = table.column(None, "year", ["year", "年份"]), table.column(None, "depth", DEPTH)
        year, (top_cm, bottom_cm) = table.numbers(when), interval_cm(table, deep, None)
        depth_cm = (top_cm + bottom_cm) / 2
        table.refuse(
            ~np.isin(year, vadose.years),
            when,
            "is not a simulated year. Correct it, or widen the years.",
            "不在模拟年份内。请更正或扩大年份范围。",
        )
        cell = survey.cells.locate(*places(table).T) if survey.area else np.zeros(len(table), int)
        zones_read = survey.area and not survey.problems.found
        table.refuse(
            (cell >= 0) & (depth_cm > (vadose.water_table_cm[cell] if zones_read else vadose.edges_cm[-1])),
            deep,
            "is below the water table. Remove the row.",
            "低于潜水面。请删除该行。",
        )
        if (cell < 0).any():
            warn(
                about(
                    source,
                    f"rows {table.row_numbers(cell < 0)} lie outside the grid, and are left out.",
                    f"第 {table.row_numbers(cell < 0)} 行在网格之外，未采用。",
                )
            )
        reading: dict[str, Any] = {
            "default_unit": source.unit,
            "rule": source.non_detects,
            "negative_is_non_detect": source.negative_is_non_detect,
        }
        names = [name for name in map(canonical, source.pollutants or pollutants_in(table)) if name in vadose.behaviour]
        if not names:
            raise problem(
                source,
                f"it has no column for {listed(vadose.behaviour)}. Add one.",
                f"其中没有 {listed(vadose.behaviour)} 列。请补充。",
            )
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
        self.samples = pd.concat(parts).query("cell_id > 0").dropna().reset_index(drop=True)
        if self.samples.empty:
            raise problem(
                source,
                "no sample with a value lies on the grid. Check its crs.",
                "网格内没有带检测值的样品。请核对 crs。",
            )

    def compare(self, loads: Sequence[Load], chosen: Chosen) -> pd.DataFrame:
        vadose, samples = self.vadose, self.samples
        cells, which = np.unique(samples["cell_id"] - 1, return_inverse=True)
        year = samples["year"] - vadose.years[0]
        shares = np.array([vadose.sampled(row.cell_id - 1, row.top_cm, row.bottom_cm) for row in samples.itertuples()])
        predicted = (
            samples["pollutant"].map({name: own.background for name, own in vadose.behaviour.items()}).astype(float)
        )
        for fate in vadose.fates(loads, chosen, cells, of=set(samples["pollutant"])):
            per_kg = (fate.response[fate.flow[which], year, : shares.shape[1]] * shares).sum(axis=1)
            predicted += (samples["pollutant"] == fate.pollutant) * fate.kg[which] * per_kg
        return samples.assign(predicted=predicted)

    def calibrate(self, loads_with: Callable[[Chosen], Sequence[Load]]) -> Chosen:
        """Least squares on logarithms, within each range."""
        names = self.source.calibrate
        low, high = np.array([self.ranges[name] for name in names]).T

        def values(shares: np.ndarray) -> Chosen:
            return dict(zip(names, (low + (shares - 1) * (high - low)).tolist(), strict=True))

        def misses(shares: np.ndarray) -> np.ndarray:
            both = self.compare(loads_with(values(shares)), values(shares))
            floor = 1e-3 * both.groupby("pollutant")["observed"].transform("max") + 1e-12
            return np.log((both["predicted"] + floor) / (both["observed"] + floor)).to_numpy()

        fit = least_squares(
            misses, np.full(len(names), 1.5), bounds=(1, 2), diff_step=3e-3, xtol=1e-3, ftol=1e-4, max_nfev=25
        )
        for (name, value), share, slopes in zip(values(fit.x).items(), fit.x, fit.jac.T, strict=True):
            note(about(name, f"calibrated to {value:.4g}.", f"率定值为 {value:.4g}。"))
            if not 1.01 < share < 1.99 or np.abs(slopes).max() < 0.02:
                warn(
                    about(name, "the samples do not settle it within its range.", "实测值无法在给定范围内确定该参数。")
                )
        return values(fit.x)
