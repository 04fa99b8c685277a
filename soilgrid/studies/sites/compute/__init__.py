"""A study of sites from its inputs to its ranking."""

from functools import partial
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from soilgrid.inputs.tables.columns import CNY
from soilgrid.messages import Words, about, listed, note, tr, warn
from soilgrid.models import benefits
from soilgrid.outputs.contents import Chart
from soilgrid.outputs.figures import site_charts
from soilgrid.outputs.figures.scales import Scale
from soilgrid.outputs.findings import Findings
from soilgrid.studies.shared.area import Progress
from soilgrid.studies.shared.read.administrative_units import read_units
from soilgrid.studies.shared.read.reader import InputReader
from soilgrid.studies.sites.compute.land_revenue import LandMarket
from soilgrid.studies.sites.compute.risk import SiteRisk
from soilgrid.studies.sites.compute.splits import split
from soilgrid.studies.sites.compute.uplift import Estates
from soilgrid.studies.sites.present.advice import ADVICE, ZONES, advice_for
from soilgrid.studies.sites.present.report import sites_report
from soilgrid.studies.sites.read.amenities import Questionnaire, Services
from soilgrid.studies.sites.read.costs import treatment_costs
from soilgrid.studies.sites.read.parcels import BENEFITS, PLAN_WORDS, Parcels
from soilgrid.studies.sites.schema import SitesStudy

YEARLY = ("jobs", "recreation", "ecosystem")
ZONE_COLOURS = ("#c81e28", "#2b6ca3", "#fdae61", "#a6cee3")


class Sites:
    """Making one reads and checks the inputs; `compute` does the rest."""

    def __init__(self, study: SitesStudy, reader: InputReader) -> None:
        self.study, self.reader, self.options, attempt = study, reader, study.ranking, reader.attempt
        self.estates = attempt(Estates, study.housing, reader, self.options.buffer_m) if study.housing else None
        self.market = attempt(LandMarket, study.land_prices, reader) if study.land_prices else None
        self.answers = attempt(Questionnaire, study.recreation) if study.recreation else None
        self.units = (
            attempt(read_units, study.administrative_units, reader, cut=bool(study.study.boundary))
            if study.administrative_units
            else None
        )
        self.parcels = parcels = attempt(Parcels, study, reader)
        if parcels is None:
            return
        self.risk = SiteRisk(study, parcels, reader)
        self.given = {name: attempt(self._given, name) for name in (*BENEFITS, "control_cost")}
        self.jobs, self.visitors = (attempt(parcels.columns.numbers, name) for name in ("jobs", "visitors"))
        self.costs = (
            attempt(treatment_costs, study.treatments, parcels, self.options.bulk_density, reader)
            if study.treatments
            else None
        )
        self.services = attempt(Services, study.ecosystem, parcels, reader) if study.ecosystem else None
        if self.jobs is not None and np.isfinite(self.jobs).any():
            reader.require(self.options.salary_cny, "[ranking] salary_cny", tr("The column of jobs"))

    def _given(self, name: str) -> np.ndarray:
        columns = self.parcels.columns
        is_other = name in ("jobs", "ecosystem") and columns.find(f"{name}_cny") == columns.find(
            name
        )  # a count or a type
        return np.full(len(self.parcels.table), np.nan) if is_other else columns.numbers(f"{name}_cny", CNY)

    def compute(self, found: Findings, progress: Progress) -> None:
        progress(tr("Risk"), 0.15)
        risk, found.summary["ranges"] = self.risk.compute()
        progress(tr("Benefits"), 0.4)
        plans = self._plans(found)
        best = (
            plans.sort_values("net_benefit_cny", ascending=False, kind="stable")
            .drop_duplicates("site")
            .set_index("site")
            .sort_index()
        )
        table = pd.concat([best[["name", "plan"]], risk, best.drop(columns=["name", "plan"])], axis=1)
        table = self._zoned(table, found)
        sites = gpd.GeoDataFrame(
            table, geometry=self.parcels.shapes[table.index], crs=self.reader.cells.crs
        ).reset_index(drop=True)
        if self.units is not None:
            found.vectors["administrative_units"] = self.units
            inside = gpd.sjoin(
                gpd.GeoDataFrame(geometry=shapely.point_on_surface(sites.geometry.to_numpy()), crs=sites.crs),
                self.units,
                how="left",
            )
            sites.insert(2, "unit", inside["name"].groupby(level=0).first().fillna(""))
        found.sites, table = sites, pd.DataFrame(sites.drop(columns="geometry"))
        found.site_layers = [name for name in table if table[name].dtype.kind == "f" and table[name].notna().any()]
        found.tables = {"sites": table, "zones": _zones(table), "plans": plans.drop(columns="site"), **found.tables}
        if "unit" in table:
            found.tables["zones_by_unit"] = table.groupby(["unit", "zone_class", "zone"], as_index=False).agg(
                sites=("name", "size"), control_cost_cny=("control_cost_cny", partial(pd.Series.sum, min_count=1))
            )
        found.vectors |= self.risk.points
        scale = found.scales["zone_class"] = Scale((1, 2, 3, 4), ZONE_COLOURS, ZONES, categorical=True)
        found.mapped = [
            name
            for name in ("zone_class", "risk", "net_benefit_cny", "source_strength", "vulnerability")
            if name in found.site_layers
        ]
        found.marks = {"source_strength": ["enterprises"]}
        if "zone_class" in found.site_layers:
            found.charts["quadrants"] = Chart(
                Words("Risk and net benefit"), partial(site_charts.quadrants, table, found.summary["thresholds"], scale)
            )
            amounts = {name: table[f"{name}_cny"] * self._times(name) for name in BENEFITS} | {
                "control_cost": -table["control_cost_cny"]
            }
            found.charts["breakdown"] = Chart(
                Words("Benefits and cost of the leading parcels"),
                partial(site_charts.breakdown, table["name"], pd.DataFrame(amounts)),
            )
        found.report = sites_report

    def _times(self, benefit: str) -> float:
        return benefits.annuity(self.options.horizon_years, self.options.discount_rate) if benefit in YEARLY else 1.0

    def _estimates(self, wanted: dict[str, np.ndarray], found: Findings) -> tuple[dict[str, Any], pd.DataFrame]:
        """For each parcel and plan, what the layers and tables give, and the columns that say how good that is.

        `wanted` has, for each benefit, the plans that it applies to and that have no typed value.
        """
        parcels, study = self.parcels, self.study
        site, row, estimates = parcels.plans["site"], parcels.plans["row"], dict[str, Any]()
        incomplete, basis = pd.DataFrame(False, parcels.plans.index, ["uplift", "ecosystem"]), ""
        if self.estates:
            further = {PLAN_WORDS.get(name, name): plan.redevelopment_uplift for name, plan in study.plan.items()}
            extra = parcels.plans["use"].map(lambda use: further.get(PLAN_WORDS.get(use) or use, 0)).to_numpy(float)
            wanting = np.isin(np.arange(len(parcels)), site[wanted["uplift"]])
            uplift_cny, lacks_estates = self.estates.uplift_cny(parcels, wanting, found)
            estimates["uplift"] = uplift_cny[site] * (1 + extra)
            incomplete["uplift"] = lacks_estates[site] & wanted["uplift"]
        if self.market:
            prices = self.market.prices(parcels, wanted["land_revenue"], found)
            estimates["land_revenue"], basis = prices["cny_m2"].to_numpy() * parcels.area_m2[row], prices["basis"]
        estimates["jobs"] = benefits.jobs_value(self.jobs[row], self.options.salary_cny or np.nan)
        if self.answers:
            mean_cny, surplus_cny = self.answers.per_visit_cny(found)
            estimates["recreation"] = benefits.recreation_value(mean_cny, surplus_cny, self.visitors[row])
        if self.services:
            estimates["ecosystem"], incomplete["ecosystem"] = self.services.yearly_cny(wanted["ecosystem"])
            found.summary["ecosystem_unit_value_cny_m2"] = self.services.unit_value
        if self.costs is not None:
            estimates["control_cost"] = self.costs[site]
        return estimates, pd.DataFrame({"incomplete": _flagged_names(incomplete), "land_price_basis": basis})

    def _plans(self, found: Findings) -> pd.DataFrame:
        """A benefit that does not apply is 0. One that applies but has no data is NaN, and is listed under missing."""
        parcels = self.parcels
        uses, row = parcels.plans["use"], parcels.plans["row"]
        plans = parcels.plans[["site", "plan"]].assign(
            name=parcels.names[parcels.plans["site"]], area_m2=parcels.area_m2[row]
        )
        applies = pd.DataFrame(
            {name: uses.map(lambda use, name=name: name in parcels.benefits[use]) for name in BENEFITS}
        ).assign(control_cost=True)
        wanted = {name: applies[name].to_numpy() & np.isnan(self.given[name][row]) for name in BENEFITS}
        estimates, quality = self._estimates(wanted, found)
        amounts = pd.DataFrame(
            {
                name: np.where(np.isnan(given[row]), estimates.get(name, np.nan), given[row])
                for name, given in self.given.items()
            }
        )
        lacking = amounts.isna() & applies
        has_data = (amounts.notna() & applies).any()
        for name in amounts:
            if has_data[name] and (names := listed(plans["name"][lacking[name]].unique(), 6)):
                outcome = tr("has no net benefit") if name == "control_cost" else tr("has too low a net benefit")
                warn(
                    about(
                        f"{name}_cny",
                        "there are no data for {names}, and each {outcome}.",
                        names=names,
                        outcome=outcome,
                    )
                )
        if unknown := listed(f"{name}_cny" for name in amounts if lacking[name].any() and not has_data[name]):
            warn(tr("No parcel has data for {unknown}; the net benefit leaves that out.", unknown=unknown))
        if self.options.horizon_years == 1 and has_data[list(YEARLY)].any():
            note(tr("As in the guideline, one year of the yearly benefits is added to the one-off amounts."))
        gains = (amounts.where(applies)[list(BENEFITS)] * [self._times(name) for name in BENEFITS]).sum(
            axis=1, min_count=1
        )
        gains = gains.where(applies[list(BENEFITS)].any(axis=1), 0)
        plans = plans.join(amounts.where(applies, 0).add_suffix("_cny"))
        plans["net_benefit_cny"] = gains - (amounts["control_cost"] if has_data["control_cost"] else 0)
        plans["missing"] = _flagged_names(lacking)
        return plans[["site", "name", "plan", *plans.columns[3:]]].join(quality)

    def _zoned(self, table: pd.DataFrame, found: Findings) -> pd.DataFrame:
        """In the order of action: by zone; within one, by risk where that is high, and else by benefit."""
        splits = {name: split(table, name, self.options) for name in ("risk", "net_benefit_cny")}
        thresholds = found.summary["thresholds"] = {name: own.threshold for name, own in splits.items()}
        found.summary["splits_set_by"] = {name: own.set_by for name, own in splits.items() if own.set_by}
        swayed = splits["risk"].swayed | splits["net_benefit_cny"].swayed
        risky, rewarding = (table[name] > threshold for name, threshold in thresholds.items())
        known = table[list(thresholds)].notna().all(axis=1) & pd.notna(list(thresholds.values())).all()
        table["zone_class"] = (4.0 - risky - 2 * rewarding).where(known)
        table["zone"] = [str(ZONES[int(number) - 1]) if number > 0 else "" for number in table["zone_class"]]
        table["advice"] = [
            advice_for(parcel, is_swayed=parcel["name"] in swayed) for parcel in table.to_dict("records")
        ]
        first = table["risk"].where(risky | ~known, table["net_benefit_cny"])
        table = table.iloc[np.lexsort([-table["net_benefit_cny"], -first, table["zone_class"]])]
        table.insert(0, "rank", np.arange(1, len(table) + 1))
        return table


def _flagged_names(flags: pd.DataFrame) -> list[str]:
    return [" ".join(flags.columns[row]) for row in flags.to_numpy()]


def _zones(table: pd.DataFrame) -> pd.DataFrame:
    groups = table.groupby("zone_class")
    sums = groups[["area_m2", "control_cost_cny", "net_benefit_cny"]].sum(min_count=1).reindex(range(1, 5))
    zones = pd.DataFrame(
        {"zone": map(str, ZONES), "sites": groups.size().reindex(sums.index, fill_value=0)}, sums.index
    )
    return zones.join(sums).assign(advice=list(map(str, ADVICE))).reset_index()
