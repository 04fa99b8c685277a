"""The price of a parcel's land, from sales of the use that is planned for it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from soilgrid.messages import InputError, about, concerning, listed, note, tr, warn
from soilgrid.models.land_value import LandValueModel, check_sales, fit_land_value
from soilgrid.studies.shared.inputs import Sales
from soilgrid.studies.sites.inputs import LandMarket, Parcels, Plans
from soilgrid.studies.sites.uses import ANY_USE, USE_PATTERNS, use_of, use_words

FEWEST_COMPARABLES = 3


@dataclass(frozen=True)
class Basis:
    """The sales behind a price."""

    use: str | None  # blank for every use; None for the sales that state none
    compared: int | None  # how many; None if a model is fitted to them


@dataclass(frozen=True, eq=False)
class LandPrices:
    cny_m2: np.ndarray  # by plan; NaN if it is not wanted, or no sale is comparable
    basis: np.ndarray  # by plan: a Basis, or None where there is no price
    models: Mapping[str, LandValueModel]  # by use


def price_land(market: LandMarket, parcels: Parcels, plans: Plans, wanted: np.ndarray) -> LandPrices:
    xy = shapely.get_coordinates(shapely.point_on_surface(parcels.shapes))[plans.parcel]
    names = parcels.names[plans.parcel]
    uses = _planned_uses(market, plans, names, wanted)
    cny_m2, basis, models = np.full(len(xy), np.nan), np.full(len(xy), None), {}
    for use in pd.unique(uses[wanted]):
        chosen = wanted & (uses == use)
        matching = market.is_usable & (market.uses == use) if use else market.is_usable
        if market.is_modelled and (not use or _suffice_for_model(market.sales, matching, use)):
            cny_m2[chosen], models[use or ANY_USE] = _modelled(market.sales, matching, xy[chosen])
            basis[chosen] = Basis(use, None)
        else:
            cny_m2[chosen], basis[chosen] = _comparable(market, matching, use, xy[chosen], names[chosen])
    basis[np.isnan(cny_m2)] = None
    return LandPrices(cny_m2, basis, models)


def _planned_uses(market: LandMarket, plans: Plans, names: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Blank for a plan that is priced by every sale, whatever its use."""
    source, column, sold_uses = market.sales.source, market.use_column, market.uses[market.is_usable]
    planned, sold = plans.use.map(use_of).to_numpy(object), set(sold_uses) - {""}
    if not sold & {*USE_PATTERNS, *planned}:
        if sold:
            warn(
                about(
                    source,
                    "no use in {use_column} is known ({sold}), so sales of every use are pooled. "
                    "Write residential, commercial or industrial.",
                    use_column=column,
                    sold=listed(sorted(sold), 6),
                )
            )
        elif wanted.any():
            note(
                about(
                    source, "the sales state no land use, so each is compared whatever the plan. use names that column."
                )
            )
        return np.full(len(planned), "", object)
    counts = pd.Series(sold_uses).value_counts()
    tally = listed((use_words(use) if use else tr("not stated")) + f" ({count:,})" for use, count in counts.items())
    note(about(source, "sales are matched to each plan by {use_column}: {tally}.", use_column=column, tally=tally))
    unplanned = listed(names[wanted & (planned == "")], 6)
    if unplanned and len(sold) > 1:
        warn(
            about(
                source,
                "sales of every use are pooled for {unplanned}, for want of a plan. Give each its planned use.",
                unplanned=unplanned,
            )
        )
    return planned


def _comparable(
    market: LandMarket, matching: np.ndarray, use: str, xy: np.ndarray, names: np.ndarray
) -> tuple[np.ndarray, list[Basis]]:
    cny_m2, counts = _median_of_nearest(market, matching, xy)
    uses, kind = np.full(len(xy), use, object), use_words(use)
    if use:
        # Another use is no stand-in: housing land can fetch ten times the price of industrial land.
        unmatched, unstated = np.flatnonzero(counts == 0), market.is_usable & (market.uses == "")
        cny_m2[unmatched], counts[unmatched] = _median_of_nearest(market, unstated, xy[unmatched])
        uses[unmatched] = None
        _warn_of_unmatched(market, kind, names[unmatched], counts[unmatched] > 0)
    fewest = min(FEWEST_COMPARABLES, market.nearest)
    if few := listed(names[(counts > 0) & (counts < fewest)], 6):
        warn(
            about(
                market.sales.source,
                "fewer than {fewest} sales ({kind}) lie within {within_m:g} m of {few}. "
                "Those few set the price, which is uncertain. Add sales, or raise within_m.",
                fewest=fewest,
                kind=kind,
                within_m=market.within_m,
                few=few,
            )
        )
    return cny_m2, list(map(Basis, uses, counts))


def _warn_of_unmatched(market: LandMarket, kind: str, names: np.ndarray, is_priced: np.ndarray) -> None:
    outcomes = {
        tr("Sales that state no use are compared instead."): names[is_priced],
        tr("Other uses do not compare, so the land revenue is left out."): names[~is_priced],
    }
    for outcome, parcels in outcomes.items():
        if len(parcels):
            warn(
                about(
                    market.sales.source,
                    "no {kind} sale lies within {within_m:g} m of {parcels}. "
                    "{outcome} Add sales, raise within_m, or fill in land_revenue_cny.",
                    kind=kind,
                    within_m=market.within_m,
                    parcels=listed(parcels, 6),
                    outcome=outcome,
                )
            )


def _median_of_nearest(market: LandMarket, chosen: np.ndarray, xy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of the prices of the chosen sales; and how many are near enough."""
    sales, ranks = market.sales, list(range(1, market.nearest + 1))
    nearest = KDTree(sales.xy[chosen]).query(xy, ranks, distance_upper_bound=market.within_m)[1]
    if len(xy) and pd.Series(sales.year[chosen]).nunique() > 1:
        warn(about(sales.source, 'comparable sales are not adjusted for their dates; method = "model" is.'))
    compared = pd.DataFrame(np.append(sales.price_cny_m2[chosen], np.nan)[nearest])
    return compared.median(axis=1).to_numpy(copy=True), compared.count(axis=1).to_numpy(copy=True)


def _suffice_for_model(sales: Sales, chosen: np.ndarray, use: str) -> bool:
    try:
        check_sales(sales.xy[chosen])
    except InputError:
        warn(
            about(
                sales.source,
                "{count} {kind} sales are too few for a model, so the nearest of them are compared instead.",
                count=chosen.sum(),
                kind=use_words(use),
            )
        )
        return False
    return True


def _modelled(sales: Sales, chosen: np.ndarray, xy: np.ndarray) -> tuple[np.ndarray, LandValueModel]:
    count, no_features = int(chosen.sum()), np.empty((len(xy), 0))
    with concerning(sales.source):
        model = fit_land_value(
            sales.xy[chosen], sales.price_cny_m2[chosen], np.empty((count, 0)), np.zeros(count), sales.year[chosen]
        )
    cny_m2 = model.predict(xy, no_features, np.zeros(len(xy)))
    return np.where(model.extrapolates(xy, no_features), np.nan, cny_m2), model
