"""The parcels, and the plans that each may have."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from soilgrid.inputs.tables.columns import CNY, M2, Columns
from soilgrid.inputs.vectors.layers import POINTS
from soilgrid.messages import about, listed, note, problem, tr
from soilgrid.studies.shared.read.reader import InputReader, features
from soilgrid.studies.sites.inputs import BENEFITS, Parcels, Plans
from soilgrid.studies.sites.schema import Plan, SitesStudy
from soilgrid.studies.sites.uses import PLAN_WORDS, plan_of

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


@dataclass(frozen=True, eq=False)
class ParcelSheet:
    """The table of parcels. A parcel may have several rows, and a row several plans."""

    columns: Columns
    parcels: Parcels
    parcel_of_row: np.ndarray
    area_m2: np.ndarray  # by row
    plans: pd.DataFrame  # row, parcel, title, use
    benefits: Mapping[str, list[str]]  # by use

    def by_parcel(self, by_row: np.ndarray) -> np.ndarray:
        """The first value that each parcel's rows give."""
        return pd.Series(by_row).groupby(self.parcel_of_row).first().to_numpy()


def filled(by_row: np.ndarray, parcel_of_row: np.ndarray) -> np.ndarray:
    """What is true of the land need stand on only one of a parcel's rows."""
    values = pd.Series(by_row)
    return values.fillna(values.groupby(parcel_of_row).transform("first")).to_numpy()


def read_parcels(study: SitesStudy, reader: InputReader) -> ParcelSheet:
    table = reader.layer(study.sites, POINTS)
    columns = Columns(table, USUAL, study.sites.columns, study.sites.unit)
    names, layer = columns.texts("name"), features(table)
    parcel_of_row, distinct = pd.factorize(names.where(names != "", table.row_labels()))
    shapes, first_row = layer.geometry.to_numpy(), np.unique(parcel_of_row, return_index=True)[1]
    parcels = Parcels(np.asarray(distinct), shapes[first_row], layer.crs)
    drawn_m2, given_m2 = shapely.area(shapes), filled(columns.numbers("area_m2", M2), parcel_of_row)
    area_m2 = np.where(np.isnan(given_m2), np.where(drawn_m2 > 0, drawn_m2, np.nan), given_m2)

    plans = _planned_uses(columns, parcel_of_row, study.plan)
    is_elsewhere = shapely.distance(shapes, parcels.shapes[parcel_of_row]) > 1
    is_repeated = plans.duplicated(["parcel", "use"]) | is_elsewhere[plans["row"]]
    fault = tr(
        "is the name of another parcel too. Rename one; a name may repeat only for another plan in the same place."
    )
    _refuse(columns, plans["row"][is_repeated], "name", fault)
    benefits = _benefits_by_use(study.plan)
    if len(parcels) == 1 and None in (study.ranking.risk_threshold, study.ranking.benefit_threshold_cny):
        needed = "[ranking] ranges, risk_threshold, benefit_threshold_cny"
        reader.require(None, needed, tr("A lone parcel, with nothing to compare it with,"))
    return ParcelSheet(columns, parcels, parcel_of_row, area_m2, plans, benefits)


def _planned_uses(columns: Columns, parcel_of_row: np.ndarray, described: Mapping[str, Plan]) -> pd.DataFrame:
    titles = columns.texts("plan").map(lambda text: re.split(SEPARATORS, text))
    plans = pd.DataFrame({"parcel": parcel_of_row, "title": titles}).explode("title").rename_axis("row").reset_index()
    uses = {title: plan_of(title, described) for title in plans["title"]}
    plans["use"] = plans["title"].map(uses)
    fault = tr(
        "has a use that is not known. Use {plans}, or describe it under [plan.NAME].",
        plans=listed({**PLANS, **described}),
    )
    _refuse(columns, plans["row"][plans["use"].isna()], "plan", fault)
    if taken := listed(f"{title} → {use}" for title, use in uses.items() if title != use):
        note(about(columns.table.place, "planned uses are read as: {taken}.", taken=taken))
    return plans.drop_duplicates(["row", "use"], ignore_index=True)  # R1 and R2 are one plan


def _benefits_by_use(described: Mapping[str, Plan]) -> dict[str, list[str]]:
    benefits = {"": list(BENEFITS), **PLANS}
    for name, plan in described.items():
        use = PLAN_WORDS.get(name, name)
        if plan.benefits is None and use not in PLANS:
            raise problem(f"[plan.{name}]", "say which benefits apply, with benefits.")
        benefits[name] = PLANS[use] if plan.benefits is None else list(plan.benefits)
    return benefits


def _refuse(columns: Columns, rows: pd.Series, name: str, fault: str) -> None:
    if len(rows):
        is_bad = np.isin(np.arange(len(columns.table)), rows)
        columns.table.refuse(is_bad, str(columns.find(name) or columns.find("plan")), fault)


def read_plans(study: SitesStudy, sheet: ParcelSheet, reader: InputReader) -> Plans:
    columns, row, uses = sheet.columns, sheet.plans["row"], sheet.plans["use"]

    def by_plan(read: Callable[[str], np.ndarray], name: str) -> np.ndarray:
        by_row = reader.collect_errors(read, name)
        return np.full(len(row), np.nan) if by_row is None else by_row[row]

    def money_cny(name: str) -> np.ndarray:
        is_count_or_type = name in ("jobs", "ecosystem") and columns.find(f"{name}_cny") == columns.find(name)
        return np.full(len(columns.table), np.nan) if is_count_or_type else columns.numbers(f"{name}_cny", CNY)

    applies = pd.DataFrame({name: [name in sheet.benefits[use] for use in uses] for name in BENEFITS})
    further = {name: plan.redevelopment_uplift for name, plan in study.plan.items()}
    return Plans(
        parcel=sheet.plans["parcel"].to_numpy(),
        title=sheet.plans["title"],
        use=uses,
        area_m2=sheet.area_m2[row],
        applies=applies.assign(control_cost=True),
        given_cny=pd.DataFrame({name: by_plan(money_cny, name) for name in (*BENEFITS, "control_cost")}),
        redevelopment_uplift=np.array([further.get(use, 0) for use in uses], float),
        jobs=by_plan(columns.numbers, "jobs"),
        yearly_visitors=by_plan(columns.numbers, "visitors"),
    )
