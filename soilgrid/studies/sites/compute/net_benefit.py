"""The benefits of each plan, less the cost of control."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from soilgrid.messages import Topic, about, listed, note, regarding, tr, warn
from soilgrid.models import benefits
from soilgrid.studies.sites.compute.amenities import Visit, ecosystem_services_cny, value_visit
from soilgrid.studies.sites.compute.land_revenue import LandPrices, price_land
from soilgrid.studies.sites.compute.uplift import Uplift, estimate_uplift
from soilgrid.studies.sites.inputs import BENEFITS, Inputs
from soilgrid.studies.sites.schema import Ranking

YEARLY = ("jobs", "recreation", "ecosystem")


@dataclass(frozen=True, eq=False)
class Appraisal:
    """In `plans`, a benefit that does not apply is 0. One that applies but has no data is NaN, and is `missing`."""

    plans: pd.DataFrame
    uplift: Uplift | None
    land_prices: LandPrices | None
    visit: Visit | None


def times_counted(horizon_years: int, discount_rate: float) -> dict[str, float]:
    """By benefit: what turns its amount into a present value."""
    annuity = benefits.annuity(horizon_years, discount_rate)
    return {name: annuity if name in YEARLY else 1.0 for name in BENEFITS}


@regarding(Topic.BENEFITS)
def appraise(inputs: Inputs) -> Appraisal:
    """An amount that the table of parcels gives comes before an estimate."""
    parcels, plans, options = inputs.parcels, inputs.plans, inputs.options
    names = parcels.names[plans.parcel]
    wanted = {name: (plans.applies[name] & plans.given_cny[name].isna()).to_numpy() for name in BENEFITS}
    estimates = {"jobs": benefits.jobs_value(plans.jobs, options.salary_cny or np.nan)}
    incomplete = pd.DataFrame(False, plans.use.index, ["uplift", "ecosystem"])
    uplift = land_prices = visit = None
    if inputs.estates:
        uplift = estimate_uplift(inputs.estates, parcels, plans.parcel[wanted["uplift"]], options.buffer_m)
        estimates["uplift"] = uplift.cny[plans.parcel] * (1 + plans.redevelopment_uplift)
        incomplete["uplift"] = uplift.lacks_estates[plans.parcel] & wanted["uplift"]
    if inputs.land_market:
        land_prices = price_land(inputs.land_market, parcels, plans, wanted["land_revenue"])
        estimates["land_revenue"] = land_prices.cny_m2 * plans.area_m2
    if inputs.questionnaire:
        visit = value_visit(inputs.questionnaire)
        estimates["recreation"] = benefits.recreation_value(visit.cost_cny, visit.surplus_cny, plans.yearly_visitors)
    if inputs.ecosystems:
        services = ecosystem_services_cny(inputs.ecosystems, plans.area_m2, names, wanted["ecosystem"])
        estimates["ecosystem"], incomplete["ecosystem"] = services
    if inputs.treatments is not None:
        estimates["control_cost"] = _control_costs_cny(inputs.treatments, len(parcels))[plans.parcel]

    amounts_cny = plans.given_cny.fillna(pd.DataFrame(estimates))
    table = pd.DataFrame({"parcel": plans.parcel, "name": names, "plan": plans.title, "area_m2": plans.area_m2})
    table = table.join(_balance(amounts_cny, plans.applies, names, options))
    table["incomplete"] = _flagged_names(incomplete)
    table["land_price_basis"] = land_prices.basis if land_prices else None
    return Appraisal(table, uplift, land_prices, visit)


def _control_costs_cny(treatments: pd.DataFrame, parcel_count: int) -> np.ndarray:
    """NaN for a parcel without a treatment."""
    costs_cny = np.full(parcel_count, np.nan)
    for parcel, rows in treatments.groupby("parcel"):
        costs_cny[parcel] = benefits.control_cost(rows["volume_m3"], rows["price_cny_m3"])
    return costs_cny


def _balance(amounts_cny: pd.DataFrame, applies: pd.DataFrame, names: np.ndarray, options: Ranking) -> pd.DataFrame:
    lacking, has_data = amounts_cny.isna() & applies, (amounts_cny.notna() & applies).any()
    _warn_of_gaps(lacking, has_data, names)
    if options.horizon_years == 1 and has_data[list(YEARLY)].any():
        note(tr("As in the guideline, one year of the yearly benefits is added to the one-off amounts."))
    times = pd.Series(times_counted(options.horizon_years, options.discount_rate))
    gains_cny = (amounts_cny.where(applies)[times.index] * times).sum(axis=1, min_count=1)
    gains_cny = gains_cny.where(applies[times.index].any(axis=1), 0)
    cost_cny = amounts_cny["control_cost"] if has_data["control_cost"] else 0
    balance = amounts_cny.where(applies, 0).add_suffix("_cny")
    return balance.assign(net_benefit_cny=gains_cny - cost_cny, missing=_flagged_names(lacking))


def _warn_of_gaps(lacking: pd.DataFrame, has_data: pd.Series, names: np.ndarray) -> None:
    for item in lacking:
        if has_data[item] and lacking[item].any():
            parcels = listed(pd.unique(names[lacking[item]]), 6)
            outcome = tr("has no net benefit") if item == "control_cost" else tr("has too low a net benefit")
            warn(
                about(
                    f"{item}_cny", "there are no data for {names}, and each {outcome}.", names=parcels, outcome=outcome
                )
            )
    if unknown := listed(f"{item}_cny" for item in lacking if lacking[item].any() and not has_data[item]):
        warn(tr("No parcel has data for {unknown}; the net benefit leaves that out.", unknown=unknown))


def _flagged_names(flags: pd.DataFrame) -> list[str]:
    return [" ".join(flags.columns[row]) for row in flags.to_numpy()]
