"""The tables, maps and charts of a study of sites."""

from functools import partial

import geopandas as gpd
import pandas as pd
import shapely

from soilgrid.messages import Words, tr
from soilgrid.outputs.contents import Chart, Contents
from soilgrid.outputs.figures import site_charts
from soilgrid.outputs.figures.scales import Scale
from soilgrid.outputs.findings import Presentation
from soilgrid.studies.sites.compute import Results
from soilgrid.studies.sites.compute.land_revenue import Basis
from soilgrid.studies.sites.compute.net_benefit import Appraisal, times_counted
from soilgrid.studies.sites.inputs import Inputs
from soilgrid.studies.sites.present.advice import ADVICE, ZONES, advice_for
from soilgrid.studies.sites.present.report import sites_report
from soilgrid.studies.sites.schema import Ranking, SitesStudy
from soilgrid.studies.sites.uses import use_words

ZONE_SCALE = Scale((1, 2, 3, 4), ("#c81e28", "#2b6ca3", "#fdae61", "#a6cee3"), ZONES, categorical=True)
MAPPED = ("zone_class", "risk", "net_benefit_cny", "source_strength", "vulnerability")


def present(study: SitesStudy, inputs: Inputs, results: Results) -> Presentation:
    table, plans = _site_table(results), _with_basis_in_words(results.appraisal.plans.drop(columns="parcel"))
    layers = [name for name in table if table[name].dtype.kind == "f" and table[name].notna().any()]
    thresholds = {name: split.threshold for name, split in results.splits.items()}
    set_by = {name: split.set_by for name, split in results.splits.items() if split.set_by}
    contents = Contents(
        tables={"sites": table, "zones": _zones(table), "plans": plans},
        vectors=_vectors(inputs),
        scales={"zone_class": ZONE_SCALE},
        charts=_charts(table, thresholds, inputs.options) if "zone_class" in layers else {},
        summary={"ranges": results.ranges},
        mapped=[name for name in MAPPED if name in layers],
        marks={"source_strength": ["enterprises"]},
    )
    contents |= _valuations(inputs, results.appraisal)
    contents |= Contents(summary={"thresholds": thresholds, "splits_set_by": set_by})
    if "unit" in table:
        contents |= Contents(tables={"zones_by_unit": _zones_by_unit(table)})
    sites = gpd.GeoDataFrame(table, geometry=inputs.parcels.shapes[results.ranking.index], crs=inputs.parcels.crs)
    return Presentation(contents, partial(sites_report, inputs.options, results), sites, layers)


def _site_table(results: Results) -> pd.DataFrame:
    table = _with_basis_in_words(results.ranking).reset_index(drop=True)
    swayed = results.splits["risk"].swayed | results.splits["net_benefit_cny"].swayed
    return table.assign(
        zone=[str(ZONES[int(number) - 1]) if number > 0 else "" for number in table["zone_class"]],
        advice=[advice_for(parcel, is_swayed=parcel["name"] in swayed) for parcel in table.to_dict("records")],
    )


def _with_basis_in_words(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(land_price_basis=[_basis_words(basis) if basis else "" for basis in table["land_price_basis"]])


def _basis_words(basis: Basis) -> str:
    kind = tr("use not stated") if basis.use is None else use_words(basis.use)
    if basis.compared is None:
        return tr("model: {kind}", kind=kind)
    return tr("{count} sale(s): {kind}", count=basis.compared, kind=kind)


def _zones(table: pd.DataFrame) -> pd.DataFrame:
    groups = table.groupby("zone_class")
    sums = groups[["area_m2", "control_cost_cny", "net_benefit_cny"]].sum(min_count=1).reindex(range(1, 5))
    zones = pd.DataFrame(
        {"zone": map(str, ZONES), "sites": groups.size().reindex(sums.index, fill_value=0)}, sums.index
    )
    return zones.join(sums).assign(advice=list(map(str, ADVICE))).reset_index()


def _zones_by_unit(table: pd.DataFrame) -> pd.DataFrame:
    return table.groupby(["unit", "zone_class", "zone"], as_index=False).agg(
        sites=("name", "size"), control_cost_cny=("control_cost_cny", partial(pd.Series.sum, min_count=1))
    )


def _valuations(inputs: Inputs, appraisal: Appraisal) -> Contents:
    """The models and unit values behind the benefits."""
    tables, summary = {}, dict[str, object]()
    if appraisal.uplift and (hedonic := appraisal.uplift.hedonic):
        tables["hedonic"] = hedonic.coefficients.reset_index()
        summary["hedonic"] = {"form": hedonic.form, "rows": hedonic.rows, **hedonic.coefficients.attrs}
    if appraisal.land_prices and appraisal.land_prices.models:
        by_use = {use: model.summary for use, model in appraisal.land_prices.models.items()}
        summary |= {"land_value_by_use": by_use, "land_value": next(iter(by_use.values()))}
    if visit := appraisal.visit:
        if visit.demand is not None:
            tables["visit_demand"] = visit.demand.reset_index()
        summary["recreation"] = {
            "respondents": visit.respondents,
            "mean_travel_cost_cny": visit.cost_cny,
            "consumer_surplus_cny": visit.surplus_cny,
        }
    if inputs.ecosystems:
        summary["ecosystem_unit_value_cny_m2"] = inputs.ecosystems.unit_value_cny_m2
    return Contents(tables=tables, summary=summary)


def _vectors(inputs: Inputs) -> dict[str, gpd.GeoDataFrame]:
    vectors, indicators = {}, inputs.indicators
    if inputs.administrative_units is not None:
        vectors["administrative_units"] = inputs.administrative_units
    if indicators.sensitive_points is not None:
        vectors["sensitive_sites"] = indicators.sensitive_points
    if indicators.enterprises is not None:
        points = shapely.point_on_surface(indicators.enterprises)
        vectors["enterprises"] = gpd.GeoDataFrame(geometry=points, crs=inputs.parcels.crs)
    return vectors


def _charts(table: pd.DataFrame, thresholds: dict[str, float], options: Ranking) -> dict[str, Chart]:
    times = times_counted(options.horizon_years, options.discount_rate) | {"control_cost": -1.0}
    amounts_cny = pd.DataFrame({name: table[f"{name}_cny"] * factor for name, factor in times.items()})
    quadrants = partial(site_charts.quadrants, table, thresholds, ZONE_SCALE)
    breakdown = partial(site_charts.breakdown, table["name"], amounts_cny)
    return {
        "quadrants": Chart(Words("Risk and net benefit"), quadrants),
        "breakdown": Chart(Words("Benefits and cost of the leading parcels"), breakdown),
    }
