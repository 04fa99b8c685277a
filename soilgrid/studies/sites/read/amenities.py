"""The benefits of a park: recreation, and ecosystem services."""

import re

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from soilgrid.grid.zonal import zone_means
from soilgrid.inputs.rasters.fields import MM, YEARLY_WATER, Quantity
from soilgrid.inputs.tables.columns import CNY, HOURS, PLAIN, Columns
from soilgrid.inputs.tables.files import load_table
from soilgrid.messages import Bilingual, about, concerning, listed, note, problem, tr, warn
from soilgrid.models import benefits
from soilgrid.models.regressions import fit_visits
from soilgrid.outputs.findings import Findings
from soilgrid.standards.pollutants import name_key
from soilgrid.standards.tables import table
from soilgrid.studies.shared.read.reader import InputReader
from soilgrid.studies.sites.read.parcels import SEPARATORS, Parcels
from soilgrid.studies.sites.schema import Ecosystem, Recreation

NDVI = Quantity({"1": 1, "0.0001": 1e-4}, -1, 1)
ANSWERS = {
    "spending_cny": (("园内花费",), CNY),
    "one_way_fare_cny": (("单程交通费",), CNY),
    "one_way_km": (("单程自驾里程",), {"km": 1}),
    "one_way_hours": (("单程时间",), HOURS),
    "visit_hours": (("游玩时间",), HOURS),
    "monthly_income_cny": (("月收入",), CNY),
    "most_cny": (("最高愿付",), CNY),
    "visits": (("近半年游览次数", "游览次数"), PLAIN),
}


class Questionnaire:
    def __init__(self, source: Recreation) -> None:
        self.source, sheet = source, load_table(source)
        columns = Columns(sheet, {name: usual for name, (usual, _) in ANSWERS.items()}, source.columns)
        for name in ("visits", "one_way_hours", "visit_hours", "monthly_income_cny", "spending_cny"):
            columns.need(name)
        if not columns.find("one_way_km"):
            columns.need("one_way_fare_cny")
        answers = {name: columns.numbers(name, units) for name, (_, units) in ANSWERS.items()}
        self.visits, self.most_cny = answers.pop("visits"), answers.pop("most_cny")
        sheet.refuse(self.visits < 1, columns.find("visits") or "", tr("must count this visit too."))
        for name in ("one_way_fare_cny", "one_way_km"):  # a visitor rides, drives or walks
            answers[name] = np.nan_to_num(answers[name])
            if not columns.find(name):
                warn(
                    about(
                        source,
                        "there is no column {name}, so that cost is 0. Name it under columns, or add one of zeros.",
                        name=name,
                    )
                )
        terms = {"cost_cny": benefits.travel_cost(**answers), "monthly_income_cny": answers["monthly_income_cny"]}
        self.terms = pd.DataFrame(
            terms | {name: sheet.numbers(sheet.column(name, "covariates")) for name in source.covariates}
        )

    def per_visit_cny(self, found: Findings) -> tuple[float, float]:
        """The mean travel cost, and the consumer surplus."""
        whole = np.isfinite(self.visits) & self.terms.notna().all(axis=1).to_numpy()
        if blank := int((~whole).sum()):
            warn(about(self.source, "{blank} incomplete questionnaires are left out.", blank=blank))
        terms, visits, surplus = self.terms[whole], self.visits[whole], 0.0
        mean_cny, most_cny = (
            float(terms["cost_cny"].mean()),
            float(np.nan_to_num(np.fmax.reduce(self.most_cny), nan=np.inf)),
        )
        with concerning(self.source):
            fit = (
                fit_visits(visits, terms.loc[:, (terms.nunique() > 1) | (terms.columns == "cost_cny")])
                if (visits > 1).any() or not len(visits)
                else None
            )
        if fit is not None:
            found.tables["visit_demand"] = fit.reset_index()
        if fit is not None and fit.at["cost_cny", "coefficient"] < 0 and fit.at["cost_cny", "p"] < 0.05:
            surplus = benefits.consumer_surplus(fit.at["cost_cny", "coefficient"], mean_cny, most_cny)
        else:
            warn(about(self.source, "visits do not clearly fall with cost, so no consumer surplus is counted."))
        found.summary["recreation"] = {
            "respondents": len(terms),
            "mean_travel_cost_cny": mean_cny,
            "consumer_surplus_cny": surplus,
        }
        return mean_cny, surplus


class Services:
    def __init__(self, keys: Ecosystem, parcels: Parcels, reader: InputReader) -> None:
        self.keys, self.parcels, self.reader = keys, parcels, reader
        self.unit_value = self._unit_value()
        self.local = {
            "ndvi": reader.field(keys.ndvi, NDVI, "[ecosystem] ndvi"),
            "rain_mm": reader.field(keys.rain_mm, YEARLY_WATER, "[ecosystem] rain_mm"),
        }
        self.typed = {"ndvi": parcels.columns.numbers("ndvi"), "rain_mm": parcels.columns.numbers("rain_mm", MM)}
        parcels.table.refuse(
            self.typed["ndvi"] > NDVI.high,
            parcels.columns.find("ndvi") or "",
            tr("is above 1. Divide a scaled NDVI by 10,000."),
        )
        self.national = {"ndvi": keys.national_ndvi, "rain_mm": keys.national_rain_mm}
        for name, national in self.national.items():
            if getattr(keys, name) is not None or np.isfinite(self.typed[name]).any():
                reader.require(national, f"[ecosystem] national_{name}", name)
            elif national:
                reader.require(None, f"[ecosystem] {name}", f"national_{name}")
            else:
                note(tr("Ecosystem services are not corrected for {name}.", name=name))
        rows = table("ecosystem_services", "ecosystem")
        known = {
            name_key(word): row.iloc[1:].to_numpy(float)
            for name, row in rows.iterrows()
            for word in (name, row["name_zh"], row["name_zh"] + "林")
        }
        known |= {name_key(name): np.array(values) for name, values in keys.types.items()}
        texts = parcels.columns.texts("ecosystem")
        mixes = {text: _mix(text, known) for text in set(texts)}
        names = listed([*(Bilingual(name, chinese) for name, chinese in rows["name_zh"].items()), *keys.types], 30)
        parcels.table.refuse(
            np.array([mixes[text] is None for text in texts]),
            parcels.columns.find("ecosystem") or "",
            tr(
                'is not a known ecosystem, or a mix within 100% such as "shrub 60%; wetland 20%". '
                "Use {names}, or add it to [ecosystem] types.",
                names=names,
            ),
        )
        self.equivalents = np.array([mixes[text] for text in texts])

    def _unit_value(self) -> float:
        crops, given = pd.DataFrame(map(dict, self.keys.crops), dtype=float), self.keys.unit_value_cny_m2
        if given and crops.empty:
            return given
        if not given and not crops.empty and crops["profit_cny_m2"].notna().all():
            given = benefits.unit_value_from_profit(crops["sown"], crops["profit_cny_m2"])
        elif not given and not crops.empty:
            given = benefits.unit_value_from_yield(crops["sown"], crops["price_cny_t"], crops["yield_t_ha"])
        else:
            given = None
        if not (given or 0) > 0:
            raise problem(
                "[ecosystem]",
                "give either unit_value_cny_m2, or crops that all have a profit (above 0 on the whole) or all a price "
                "and a yield.",
            )
        return float(given or 0)

    def _ratio(self, name: str) -> np.ndarray:
        """For each row of the table; NaN where the local value is not known."""
        if not (national := self.national[name]):
            return np.ones(len(self.typed[name]))
        around = gpd.GeoDataFrame(
            geometry=shapely.buffer(np.asarray(self.parcels.table.shapes), 1), crs=self.reader.cells.crs
        )
        typed = self.parcels.filled(self.typed[name])
        return np.where(np.isnan(typed), zone_means(around, self.local[name]), typed).clip(0) / national

    def yearly_cny(self, wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each plan, and whether it lacks a local correction. `wanted` are the plans to warn of."""
        parcels, row = self.parcels, self.parcels.plans["row"]
        area_m2, equivalents = parcels.area_m2[row], self.equivalents[row]
        ratios = {name: self._ratio(name)[row] for name in self.national}
        is_valued = wanted & np.isfinite(area_m2 + equivalents.sum(axis=1))
        for name, ratio in ratios.items():
            if blank := listed(parcels.names[parcels.plans["site"][is_valued & np.isnan(ratio)].unique()], 6):
                warn(
                    about(
                        name,
                        "there is no value for {blank}, so the national mean is used for ecosystem services.",
                        blank=blank,
                    )
                )
        ndvi, rain = (np.nan_to_num(ratios[name], nan=1) for name in ("ndvi", "rain_mm"))
        yearly = benefits.ecosystem_value(area_m2, equivalents, self.unit_value, ndvi_ratio=ndvi, rain_ratio=rain)
        return np.asarray(yearly), is_valued & np.isnan(ratios["ndvi"] + ratios["rain_mm"])


def _mix(text: str, known: dict[str, np.ndarray]) -> np.ndarray | None:
    """The equivalents of one type, or of several with their shares of the parcel. None if they cannot be read."""
    if not text:
        return np.full(7, np.nan)
    total, shares = np.zeros(7), 0.0
    for part in re.split(SEPARATORS, text):
        found = re.fullmatch(r"(.+?)[\s:=]*(?:(\d+(?:\.\d+)?)\s*(%)?)?", part)
        if not found or name_key(found[1]) not in known:
            return None
        share = float(found[2] or 1) / (100 if found[3] else 1)
        total, shares = total + share * known[name_key(found[1])], shares + share
    return total if shares <= 1.001 else None
