"""An inventory study from its inputs to its findings."""

from functools import partial
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from soilgrid.grid.lattice import Cells
from soilgrid.inputs.wind import load_wind
from soilgrid.messages import Words, about, concerning, listed, note, tr, warn
from soilgrid.models.releases import Released
from soilgrid.outputs import charts, soil_charts
from soilgrid.outputs.catalogue import pollutant_words
from soilgrid.outputs.findings import Chart, Findings
from soilgrid.outputs.scales import by_year
from soilgrid.standards.deposition import deposition_range
from soilgrid.standards.limits import gb36600
from soilgrid.workflows.concentrations import suffix
from soilgrid.workflows.inventory.entries import Plant
from soilgrid.workflows.inventory.footprints import Deposition, Footprints
from soilgrid.workflows.inventory.monitoring import Monitor
from soilgrid.workflows.inventory.monte_carlo import Chosen, monte_carlo
from soilgrid.workflows.inventory.plume import Plume
from soilgrid.workflows.inventory.report import inventory_report
from soilgrid.workflows.inventory.schema import InventoryStudy
from soilgrid.workflows.inventory.vadose import Fate, Load, Vadose
from soilgrid.workflows.survey import Area, Progress, Survey

ARRIVED = 0.01  # the share of a cell's input that has reached the water table


class Inventory:
    """Making one reads and checks the inputs; `compute` does the rest."""

    def __init__(self, study: InventoryStudy, survey: Survey) -> None:
        self.study, self.survey, attempt = study, survey, survey.attempt
        self.site = survey.area.outline if survey.area else None
        self.rose = attempt(load_wind, study.wind) if study.wind else None
        self.range_m = attempt(self._widen) or 0.0
        self.plant = Plant(study, self.site, survey)
        self.entries = self.plant.entries
        self.names = list(dict.fromkeys(entry.pollutant for entry in self.entries))
        plots = {plot.name: attempt(Deposition, plot, survey) for plot in study.aermod}
        runs = [plot.name for plot in study.aermod]
        if twice := listed(name for name in plots if runs.count(name) > 1):
            survey.problems.found.append(
                about("[[aermod]]", f"more than one is named {twice}. Rename them.", f"名称 {twice} 重复。请改名。")
            )
        self.footprints = Footprints(self.entries, plots, study.wind, self.range_m, survey)
        self.vadose: Any = (
            attempt(Vadose, study.accumulation, study, self.names, survey) if study.accumulation else None
        )
        self.ranges = self.plant.ranges | (self.vadose.ranges if self.vadose else {})
        self.plume: Any = attempt(Plume, study.aquifer, survey) if study.aquifer else None
        self.monitor = (
            attempt(Monitor, study.monitoring, self.vadose, self.ranges, survey)
            if study.monitoring and self.vadose and self.entries
            else None
        )
        for section in ("soil_zone", "paving", "aquifer", "monitoring"):
            if getattr(study, section):
                survey.require(study.accumulation, "[accumulation]", f"[{section}]")
        for name in study.pollutant.keys() - set(self.names) if not survey.problems.found else ():
            survey.require(None, tr("a release", "相应的排放项"), f"[pollutant.{name}]")

    def _widen(self) -> float:
        keys, rose, area = self.study.surroundings, self.rose, self.survey.area
        range_m = keys.range_m or 0.0
        if keys.range_m is None and keys.industry:
            with concerning("[surroundings]"):
                wind = {"wind_m_s": rose.mean_speed_m_s, "prevailing_wind": rose.has_prevailing_wind} if rose else {}
                tabled = deposition_range(
                    keys.industry, age_years=keys.age_years, size=keys.size, rain_mm=keys.rain_mm, **wind
                )
            range_m = tabled.range_m
            note(tr(f"The grid reaches {range_m:g} m beyond the boundary.", f"网格向厂界外延伸 {range_m:g} 米。"))
            if tabled.unknown:
                warn(
                    about(
                        "[surroundings]",
                        f"the range is not adjusted for {listed(tabled.unknown)}.",
                        f"影响范围未按 {listed(tabled.unknown)} 调整。",
                    )
                )
        if area and range_m:
            outline = area.outline.buffer(range_m)
            self.survey.area = Area(outline, Cells.overlapping(outline, area.cells.grid.cell_size, area.cells.crs))
        return range_m

    def _amounts(self, chosen: Chosen) -> list[tuple[Released, float]]:
        """What each entry releases, and the kg of it that reach soil."""
        amounts = (entry.amounts(chosen) for entry in self.entries)
        return [
            (released, where.input_kg(released.kg, share))
            for (released, share), where in zip(amounts, self.where, strict=True)
        ]

    def _loads(self, chosen: Chosen) -> list[Load]:
        parts = zip(self.entries, self._amounts(chosen), self.where, strict=True)
        return [
            Load(entry, kg * where.shares, released.water_m3 * where.shares) for entry, (released, kg), where in parts
        ]

    def compute(self, found: Findings, progress: Progress) -> None:
        progress(tr("Releases", "排放核算"), 0.1)
        found.pollutants, chosen, fates = (
            {suffix(name): pollutant_words(name) for name in self.names},
            Chosen(),
            list[Fate](),
        )
        self.where = [self.footprints.of(entry, self.rose) for entry in self.entries]
        if self.monitor and self.monitor.source.calibrate:
            progress(tr("Calibration", "参数率定"), 0.15)
            chosen = found.summary["calibrated"] = self.monitor.calibrate(self._loads)
        loads = self._loads(chosen)
        self._sources(found, loads, chosen)
        if self.vadose:
            progress(tr("Soil columns", "土柱模拟"), 0.25)
            fates = self.vadose.fates(loads, chosen)
            self._accumulation(found, loads, fates, chosen)
        if self.monitor:
            both = found.tables["monitoring"] = self.monitor.compare(loads, chosen)
            for name, rows in both.groupby("pollutant"):
                title, log = pollutant_words(name), bool((rows[["observed", "predicted"]] > 0).all(axis=None))
                draw = partial(charts.validation, rows, Words("mg/kg", "mg/kg"), log)
                found.charts[f"monitoring_{suffix(name)}"] = Chart(
                    Words(f"Model and monitoring: {title.english}", f"{title.chinese}：模拟值与监测值"), draw
                )
        if (
            ranges := {name: span for name, span in self.ranges.items() if name not in chosen}
        ) and self.study.uncertainty.runs:
            progress(tr("Monte Carlo", "蒙特卡洛模拟"), 0.45)
            found.tables |= monte_carlo(
                loads,
                lambda values: np.array([kg for _, kg in self._amounts(values)]),
                ranges,
                chosen,
                self.vadose,
                fates,
                self.study.uncertainty,
            )
        kinds = ("input", "accident", "accumulated", "exceedance_year", "groundwater")
        found.mapped = [
            name
            for kind in kinds
            for short in found.pollutants
            if np.nan_to_num(found.values.get(name := f"{kind}_{short}", 0)).any()
        ]
        found.mapped = found.mapped or [f"input_{suffix(self.names[0])}"]
        found.vectors["facilities"] = self.plant.layer.set_geometry(self.plant.layer.representative_point())
        if self.range_m:
            found.vectors["works"] = gpd.GeoDataFrame(geometry=[self.site], crs=found.cells.crs)
        found.marks = {name: ["facilities", *["wells"] * name.startswith("groundwater")] for name in found.values}
        found.summary |= {"site_m2": self.site.area if self.site else 0, "range_m": self.range_m}
        found.report = inventory_report

    def _sources(self, found: Findings, loads: list[Load], chosen: Chosen) -> None:
        rows = []
        for load, (released, kg), where in zip(loads, self._amounts(chosen), self.where, strict=True):
            entry, keys, yearly = load.entry, load.entry.keys, load.entry.pathway != "accident"
            row = {
                "facility": keys.facility,
                "pathway": entry.pathway,
                "pollutant": entry.pollutant,
                "input_kg_a": kg * yearly,
                "accident_kg": kg * (not yearly),
            }
            years = (keys.start_year or np.nan, keys.end_year or np.nan) if yearly else (keys.date.year,) * 2
            row |= {
                "emitted_kg": released.kg,
                "water_m3": released.water_m3,
                "on_grid_kg": load.kg.sum(),
                "outside_kg": load.outside(kg),
            }
            rows.append(row | {"start_year": years[0], "end_year": years[1], "method": where.method})
            if kg > released.kg * (1 + 1e-9):
                warn(
                    about(
                        entry.place,
                        "its AERMOD file deposits more than is emitted. Check unit and modelled_kg_a.",
                        "AERMOD 文件的沉降量大于排放量。请核对 unit 和 modelled_kg_a。",
                    )
                )
            for layer, kept in (
                (f"input_{suffix(entry.pollutant)}", yearly),
                *[(f"accident_{suffix(entry.pollutant)}", True)] * (not yearly),
            ):
                found.values[layer] = found.values.get(layer, 0) + load.kg * kept
            if yearly:
                layer = f"input_{entry.pathway}_{suffix(entry.pollutant)}"
                found.values[layer] = found.values.get(layer, 0) + load.kg
        table = pd.DataFrame(rows)
        if table.query("pathway != 'accident'").pipe(lambda rows: rows["start_year"].max() > rows["end_year"].min()):
            warn(
                tr(
                    "Some releases never ran at the same time; the yearly inputs add them all.",
                    "部分排放项的年份互不重叠；年输入量按全部相加。",
                )
            )
        sums = table.assign(input_kg=table["input_kg_a"] + table["accident_kg"]).groupby(
            "pollutant", as_index=False, sort=False
        )
        if unrated := listed(name for name, limit in self._limits().items() if np.isnan(limit)):
            warn(
                tr(
                    f"{unrated} has no screening value, and so no weight in the ranking. Check the name, "
                    "or set [pollutant.NAME] screening.",
                    f"{unrated} 没有筛选值，排序时未计入。请核对名称，或设置 [pollutant.名称] screening。",
                )
            )
        found.tables |= {
            "releases": table,
            "balance": sums[["input_kg", "on_grid_kg", "outside_kg"]].sum(),
            "ranking": _ranking(table, self._limits()),
        }

    def _limits(self) -> dict[str, float]:
        land_class = self.study.accumulation.land_class if self.study.accumulation else 2
        own = {name: keys.screening for name, keys in self.study.pollutant.items()}
        return {name: own.get(name) or gb36600(name, land_class) or np.nan for name in self.names}

    def _accumulation(self, found: Findings, loads: list[Load], fates: list[Fate], chosen: Chosen) -> None:
        vadose, values, wells = self.vadose, found.values, []
        years, edges = vadose.years, vadose.edges_cm
        ledgers = [
            vadose.ledger(load, fate, kg)
            for load, fate, (_, kg) in zip(loads, fates, self._amounts(chosen), strict=True)
        ]
        if early := listed(
            load.entry.place
            for load in loads
            if (
                load.entry.keys.date.year
                if load.entry.pathway == "accident"
                else load.entry.keys.start_year or years[0]
            )
            < years[0]
        ):
            warn(
                tr(
                    f"What {early} released before {years[0]} is not in the soil. Start earlier.",
                    f"{early} 在 {years[0]} 年之前的排放未计入。请提前起始年份。",
                )
            )
        ledger = pd.concat(ledgers).groupby(["pollutant", "year"], as_index=False, sort=False).sum()
        ledger["error_share"] = (ledger.iloc[:, 3:].sum(axis=1) / ledger["input_kg"] - 1).abs().fillna(0)
        found.tables |= {
            "balance": ledger[ledger["year"] == years[-1]].reset_index(drop=True),
            "balance_by_year": ledger,
        }
        found.years, found.depth_edges_cm = years, edges
        dry = edges[:-1] < vadose.water_table_cm[:, None]

        def first_year(happened: np.ndarray) -> np.ndarray:
            return np.where(happened.any(axis=1), years[happened.argmax(axis=1)], 0).astype(float)

        for name, limit in self._limits().items():
            short, mine, title = suffix(name), [fate for fate in fates if fate.pollutant == name], pollutant_words(name)
            mg_kg = found.cubes[f"soil_{short}"] = np.where(
                dry[:, None], sum(fate.at(slice(-3)) for fate in mine), np.float32("nan")
            )
            stored, leached, decayed = (np.sum([fate.at(part) for fate in mine], axis=0) for part in (-3, -2, -1))
            flux, highest = np.diff(leached, axis=1, prepend=0).clip(0), np.nanmax(mg_kg, axis=2).astype(float)
            values |= {
                f"accumulated_{short}": highest[:, -1],
                f"stored_{short}": stored[:, -1],
                f"leached_{short}": flux[:, -1],
            }
            values[f"arrival_year_{short}"] = first_year(leached > ARRIVED * (stored + leached + decayed))
            if np.isfinite(limit):
                values[f"exceedance_year_{short}"] = first_year(highest + vadose.behaviour[name].background > limit)
            else:
                warn(
                    about(
                        name,
                        "GB 36600 has no value for it, so it has no year of exceedance. Set its screening.",
                        "GB 36600 没有其标准值，无法给出超标年份。可自定 screening。",
                    )
                )
            found.scales |= {
                layer: by_year(values[layer])
                for kind in ("arrival", "exceedance")
                if (layer := f"{kind}_year_{short}") in values
            }
            if highest.any():
                draw = partial(soil_charts.slices, found.cells, mg_kg, years, edges)
                found.charts[f"slices_{short}"] = Chart(
                    Words(f"Added {title.english} by depth and year", f"{title.chinese}累积量的分层、分年分布"), draw
                )
                draw = partial(soil_charts.sections, found.cells, mg_kg[:, -1], edges)
                found.charts[f"sections_{short}"] = Chart(
                    Words(
                        f"Sections of added {title.english} in {years[-1]}", f"{years[-1]} 年{title.chinese}累积量剖面"
                    ),
                    draw,
                )
            if self.plume:
                values[f"groundwater_{short}"], series = self.plume.compute(
                    flux, vadose.behaviour[name].aquifer_retardation, years
                )
                wells += [] if series is None else [series.assign(pollutant=name)]
        if wells:
            found.tables["wells"], found.vectors["wells"] = pd.concat(wells, ignore_index=True), self.plume.wells


def _ranking(releases: pd.DataFrame, limits: dict[str, float]) -> pd.DataFrame:
    """By the tonnes of clean soil that a year's input would bring to its screening value."""
    weighed = releases.assign(soil_t_a=1000 * releases["input_kg_a"] / releases["pollutant"].map(limits))
    parts = [
        weighed.groupby(kind)[["input_kg_a", "accident_kg", "soil_t_a"]]
        .sum(min_count=1)
        .sort_values(["soil_t_a", "input_kg_a"], ascending=False)
        .rename_axis("name")
        .reset_index()
        .assign(kind=kind)
        for kind in ("pollutant", "facility", "pathway")
    ]
    table = pd.concat(parts).rename_axis("rank").reset_index()
    return table.assign(rank=table["rank"] + 1)[["kind", "rank", "name", "input_kg_a", "accident_kg", "soil_t_a"]]
