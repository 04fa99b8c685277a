"""The parcels, and the plans that each may have."""

import re

import numpy as np
import pandas as pd
import shapely

from soilgrid.inputs.tables.columns import M2, Columns
from soilgrid.inputs.vectors.layers import POINTS
from soilgrid.messages import about, listed, note, problem, tr
from soilgrid.studies.shared.read.reader import InputReader, features
from soilgrid.studies.sites.schema import SitesStudy
from soilgrid.studies.sites.uses import PLAN_WORDS, plan_of

BENEFITS = ("uplift", "land_revenue", "jobs", "recreation", "ecosystem")
SOLD, GREEN = ["uplift", "land_revenue"], ["uplift", "jobs", "recreation", "ecosystem"]
PLANS = {"residential": SOLD, "commercial": SOLD, "industrial": SOLD, "park": GREEN}
PLANNED = ("规划用地类型", "规划用地性质", "规划用地类别", "规划土地用途", "规划用地", "规划类型", "planned_land_use")


def _counts(*things: str) -> tuple[str, ...]:
    return tuple(thing + ending for ending in ("数", "数量", "个数", "种类数", "种数") for thing in things)


USUAL = {
    "name": ("名称", "地块名称", "地块", "site"),
    "plan": ("规划用途", *PLANNED, "用途", "planned_use"),
    "area_m2": ("面积", "地块面积"),
    "enterprises": _counts("企业", "重点企业"),
    "soil_pollutants": (*_counts("土壤污染物"), "土壤污染物"),
    "groundwater_pollutants": (*_counts("地下水污染物"), "地下水污染物"),
    "population_density": ("人口密度",),
    "sensitive_sites": (*_counts("敏感点", "敏感目标"), "敏感点"),
    "ecological_zones": (*_counts("生态功能区"), "生态功能区"),
    "control_cost_cny": ("管控成本", "修复费用"),
    "uplift_cny": ("房产增值",),
    "land_revenue_cny": ("地块收益", "土地收益"),
    "jobs_cny": ("就业效益",),
    "recreation_cny": ("休憩价值",),
    "ecosystem_cny": ("生态服务价值",),
    "jobs": ("就业人数",),
    "visitors": ("年访客量",),
    "ecosystem": ("生态系统",),
    "ndvi": (),
    "rain_mm": ("降水量",),
}
SEPARATORS = r"\s*[;,、|]\s*"


class Parcels:
    """`plans` has a row for each parcel and plan, with its `site` among the parcels and its `row` in the table."""

    def __init__(self, study: SitesStudy, reader: InputReader) -> None:
        self.table = table = reader.layer(study.sites, POINTS)
        self.columns = columns = Columns(table, USUAL, study.sites.columns, study.sites.unit)
        names = columns.texts("name")
        names = names.where(names != "", table.row_labels())
        site, distinct = pd.factorize(names)
        self.names, self.first_row = np.asarray(distinct), np.unique(site, return_index=True)[1]
        everywhere = features(table).geometry.to_numpy()
        self.shapes = everywhere[self.first_row]
        self._site_of_row = site
        drawn_m2, given_m2 = shapely.area(everywhere), self.filled(columns.numbers("area_m2", M2))
        self.area_m2 = np.where(np.isnan(given_m2), np.where(drawn_m2 > 0, drawn_m2, np.nan), given_m2)
        plans = pd.DataFrame({"site": site, "plan": columns.texts("plan").map(lambda text: re.split(SEPARATORS, text))})
        plans = plans.explode("plan").rename_axis("row").reset_index()
        uses = {text: plan_of(text, study.plan) for text in plans["plan"]}
        plans["use"] = plans["plan"].map(uses)
        self._refuse(
            plans["row"][plans["use"].isna()],
            "plan",
            tr(
                "has a use that is not known. Use {plans}, or describe it under [plan.NAME].",
                plans=listed(PLANS | study.plan),
            ),
        )
        if taken := listed(f"{text} → {use}" for text, use in uses.items() if text != use):
            note(about(table.place, "planned uses are read as: {taken}.", taken=taken))
        plans = plans.drop_duplicates(["row", "use"], ignore_index=True)  # R1 and R2 are one plan
        elsewhere = shapely.distance(everywhere, self.shapes[site]) > 1
        repeated = plans.duplicated(["site", "use"]) | elsewhere[plans["row"]]
        self._refuse(
            plans["row"][repeated],
            "name",
            tr(
                "is the name of another parcel too. Rename one; a name may repeat only for another plan in the same "
                "place."
            ),
        )
        self.plans, self.benefits = plans, {"": list(BENEFITS), **PLANS}
        for name, plan in study.plan.items():
            use = PLAN_WORDS.get(name, name)
            if plan.benefits is None and use not in PLANS:
                raise problem(f"[plan.{name}]", "say which benefits apply, with benefits.")
            self.benefits[name] = PLANS[use] if plan.benefits is None else list(plan.benefits)
        if len(self.names) == 1 and None in (study.ranking.risk_threshold, study.ranking.benefit_threshold_cny):
            reader.require(
                None,
                "[ranking] ranges, risk_threshold, benefit_threshold_cny",
                tr("A lone parcel, with nothing to compare it with,"),
            )

    def _refuse(self, rows: pd.Series, name: str, fault: str) -> None:
        if len(rows):
            self.table.refuse(
                np.isin(np.arange(len(self.table)), rows),
                str(self.columns.find(name) or self.columns.find("plan")),
                fault,
            )

    def __len__(self) -> int:
        return len(self.names)

    def of_sites(self, by_row: np.ndarray) -> np.ndarray:
        """The first value that each parcel's rows give."""
        return pd.Series(by_row[self.plans["row"]]).groupby(self.plans["site"]).first().to_numpy()

    def filled(self, by_row: np.ndarray) -> np.ndarray:
        """What is true of the ground need stand on only one of a parcel's rows."""
        values = pd.Series(by_row)
        return values.fillna(values.groupby(self._site_of_row).transform("first")).to_numpy()

    def near(self, shapes: np.ndarray, distance_m: float) -> tuple[np.ndarray, np.ndarray]:
        """Pairs of a parcel and a shape within this distance of its outline."""
        site, shape = shapely.STRtree(shapes).query(self.shapes, predicate="dwithin", distance=distance_m)
        return site, shape
