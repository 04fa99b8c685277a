"""The rise in the price of the housing around a parcel."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from soilgrid.messages import about, concerning, listed, note, warn
from soilgrid.models.benefits import housing_uplift
from soilgrid.models.land_value import GUIDELINE_UPLIFT
from soilgrid.models.regressions import Form, fit_hedonic
from soilgrid.studies.sites.inputs import Estates, Parcels

NEAR = "near_a_parcel"


@dataclass(frozen=True, eq=False)
class Hedonic:
    form: Form
    rows: int
    coefficients: pd.DataFrame


@dataclass(frozen=True, eq=False)
class Uplift:
    cny: np.ndarray  # by parcel
    lacks_estates: np.ndarray  # whether some of its estates have no data
    hedonic: Hedonic | None


def estimate_uplift(estates: Estates, parcels: Parcels, wanted: np.ndarray, buffer_m: float) -> Uplift:
    """`wanted` has the indices of the parcels to warn of."""
    parcel, estate = parcels.near(estates.shapes, buffer_m)
    parcels_near = np.bincount(estate, minlength=len(estates.shapes))
    hedonic = _fit(estates, estates.hedonic_form, parcels_near > 0) if estates.hedonic_form else None
    rate = _rate(estates, hedonic) if hedonic else GUIDELINE_UPLIFT
    gain_cny = np.asarray(housing_uplift(estates.price_cny_m2, estates.floor_area_m2, rate=rate))
    if shared := int((parcels_near > 1).sum()):
        note(
            about(
                estates.source,
                "{shared} estates count for more than one parcel; do not add up the uplifts.",
                shared=shared,
            )
        )
    is_known = np.isfinite(gain_cny[estate])
    known, blank = (np.bincount(parcel[chosen], minlength=len(parcels)) for chosen in (is_known, ~is_known))
    if (is_left_out := ~is_known & np.isin(parcel, wanted)).any():
        shares = (f"{parcels.names[i]} ({blank[i]}/{blank[i] + known[i]})" for i in np.unique(parcel[is_left_out]))
        warn(
            about(
                estates.source,
                "estates without a price or a floor area are left out (rows {rows}), so the uplift is too low for "
                "these parcels (estates left out/nearby): {shares}.",
                rows=listed(estates.row_numbers[np.unique(estate[is_left_out])], 8),
                shares=listed(shares, 6),
            )
        )
    total_cny = np.bincount(parcel[is_known], gain_cny[estate[is_known]], len(parcels))
    return Uplift(np.where((blank > 0) & (known == 0), np.nan, total_cny), (blank > 0) & (known > 0), hedonic)


def _fit(estates: Estates, form: Form, is_near: np.ndarray) -> Hedonic:
    price, terms = estates.price_cny_m2, estates.features.assign(**{NEAR: is_near})
    is_complete = np.isfinite(price) & terms.notna().all(axis=1).to_numpy()
    if blank := int((~is_complete).sum()):
        warn(
            about(
                estates.source,
                "{blank} of {count} estates lack a price or a feature, and are not in the hedonic model.",
                blank=blank,
                count=len(price),
            )
        )
    with concerning(estates.source):
        coefficients = fit_hedonic(price[is_complete], terms[is_complete], form, estates.place[is_complete])
    return Hedonic(form, int(is_complete.sum()), coefficients)


def _rate(estates: Estates, hedonic: Hedonic) -> float | np.ndarray:
    effect, p = hedonic.coefficients.loc[NEAR, ["coefficient", "p"]]
    if effect < 0 and p < 0.05:
        return -effect / estates.price_cny_m2 if hedonic.form == "linear" else float(np.expm1(-effect))
    warn(about(estates.source, "prices are not clearly lower near the parcels, so the guideline's 8.18% is used."))
    return GUIDELINE_UPLIFT
