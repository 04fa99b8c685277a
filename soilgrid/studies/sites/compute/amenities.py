"""The benefits of a park: recreation, and ecosystem services."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from soilgrid.grid.zonal import zone_means
from soilgrid.messages import about, concerning, listed, warn
from soilgrid.models import benefits
from soilgrid.models.regressions import fit_visits
from soilgrid.studies.sites.inputs import Correction, Ecosystems, Questionnaire


@dataclass(frozen=True, eq=False)
class Visit:
    """The mean travel cost of a visit, and its consumer surplus."""

    cost_cny: float
    surplus_cny: float
    respondents: int
    demand: pd.DataFrame | None  # its coefficients; None if nobody came twice


def value_visit(answers: Questionnaire) -> Visit:
    is_complete = np.isfinite(answers.visits) & answers.terms.notna().all(axis=1).to_numpy()
    if blank := int((~is_complete).sum()):
        warn(about(answers.source, "{blank} incomplete questionnaires are left out.", blank=blank))
    terms, visits = answers.terms[is_complete], answers.visits[is_complete]
    mean_cny = float(terms["cost_cny"].mean())
    most_cny = float(np.nan_to_num(np.fmax.reduce(answers.most_cny), nan=np.inf))
    demand, surplus_cny = None, 0.0
    if (visits > 1).any() or not len(visits):
        with concerning(answers.source):
            demand = fit_visits(visits, terms.loc[:, (terms.nunique() > 1) | (terms.columns == "cost_cny")])
    if demand is not None and demand.at["cost_cny", "coefficient"] < 0 and demand.at["cost_cny", "p"] < 0.05:
        surplus_cny = benefits.consumer_surplus(demand.at["cost_cny", "coefficient"], mean_cny, most_cny)
    else:
        warn(about(answers.source, "visits do not clearly fall with cost, so no consumer surplus is counted."))
    return Visit(mean_cny, surplus_cny, len(terms), demand)


def ecosystem_services_cny(
    ecosystems: Ecosystems, area_m2: np.ndarray, names: np.ndarray, wanted: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A year's, for each plan; and whether it lacks a local correction. `wanted` are the plans to warn of."""
    equivalents = ecosystems.equivalents[ecosystems.row]
    is_valued = wanted & np.isfinite(area_m2 + equivalents.sum(axis=1))
    ratios = {}
    for name, correction in ecosystems.corrections.items():
        ratios[name] = _ratio(correction, ecosystems.outlines)[ecosystems.row]
        if blank := listed(pd.unique(names[is_valued & np.isnan(ratios[name])]), 6):
            warn(
                about(
                    name,
                    "there is no value for {blank}, so the national mean is used for ecosystem services.",
                    blank=blank,
                )
            )
    ndvi, rain = (np.nan_to_num(ratios[name], nan=1) for name in ("ndvi", "rain_mm"))
    yearly_cny = benefits.ecosystem_value(
        area_m2, equivalents, ecosystems.unit_value_cny_m2, ndvi_ratio=ndvi, rain_ratio=rain
    )
    return np.asarray(yearly_cny), is_valued & np.isnan(ratios["ndvi"] + ratios["rain_mm"])


def _ratio(correction: Correction, outlines: gpd.GeoSeries) -> np.ndarray:
    """NaN where the local value is not known."""
    if not correction.national_mean:
        return np.ones(len(outlines))
    around = gpd.GeoDataFrame(geometry=shapely.buffer(outlines.to_numpy(), 1), crs=outlines.crs)  # a point has no area
    local = np.where(np.isnan(correction.given), zone_means(around, correction.field), correction.given)
    return local.clip(0) / correction.national_mean
