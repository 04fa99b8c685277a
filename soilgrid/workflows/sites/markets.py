"""The benefits that come from prices: nearby housing, and the land itself."""

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from soilgrid.inputs.columns import M2, Columns
from soilgrid.inputs.layers import POINTS
from soilgrid.messages import about, concerning, note, warn
from soilgrid.models.benefits import housing_uplift
from soilgrid.models.land_value import GUIDELINE_UPLIFT, fit_land_value
from soilgrid.models.regressions import fit_hedonic
from soilgrid.outputs.findings import Findings
from soilgrid.workflows.prices import Sales, read_prices
from soilgrid.workflows.sites.parcels import Parcels
from soilgrid.workflows.sites.schema import Housing, SiteSales
from soilgrid.workflows.survey import Survey, features, places

NEAR = "near_a_parcel"


class Estates:
    def __init__(self, source: Housing, survey: Survey, buffer_m: float) -> None:
        self.source, self.buffer_m = source, buffer_m
        table = survey.layer(source, POINTS, buffer_m)
        self.shapes, self.price = features(table).geometry.to_numpy(), read_prices(table, source)
        columns = Columns(
            table,
            {"floor_area_m2": ("建筑面积", "总建筑面积")},
            {"floor_area_m2": source.floor_area} if source.floor_area else {},
        )
        columns.need("floor_area_m2")
        self.floor_m2 = columns.numbers("floor_area_m2", M2)
        self.features = pd.DataFrame(
            {name: table.numbers(table.column(name, "features")) for name in source.features}, range(len(table))
        )
        self.place = np.unique(places(table), axis=0, return_inverse=True)[1]

    def _rate(self, near: np.ndarray, found: Findings) -> float | np.ndarray:
        form, terms = self.source.hedonic, self.features.assign(**{NEAR: near})
        if form is None:
            return GUIDELINE_UPLIFT
        whole = np.isfinite(self.price) & terms.notna().all(axis=1).to_numpy()
        with concerning(self.source):
            table = fit_hedonic(self.price[whole], terms[whole], form, self.place[whole])
        found.tables["hedonic"], found.summary["hedonic"] = (
            table.reset_index(),
            {"form": form, "rows": int(whole.sum()), **table.attrs},
        )
        effect, p = table.loc[NEAR, ["coefficient", "p"]]
        if effect < 0 and p < 0.05:
            return -effect / self.price if form == "linear" else float(np.expm1(-effect))
        warn(
            about(
                self.source,
                "prices are not clearly lower near the parcels, so the guideline's 8.18% is used.",
                "地块周边房价未显著偏低，改按指南的 8.18% 计。",
            )
        )
        return GUIDELINE_UPLIFT

    def uplift_cny(self, parcels: Parcels, found: Findings) -> np.ndarray:
        site, estate = parcels.near(self.shapes, self.buffer_m)
        parcels_near = np.bincount(estate, minlength=len(self.shapes))
        gain = np.asarray(housing_uplift(self.price, self.floor_m2, rate=self._rate(parcels_near > 0, found)))
        if shared := int((parcels_near > 1).sum()):
            note(
                about(
                    self.source,
                    f"{shared} estates count for more than one parcel; do not add up the uplifts.",
                    f"{shared} 个小区同时计入多个地块，各地块的增值不可相加。",
                )
            )
        return np.bincount(site, gain[estate], len(parcels))


def land_price_cny_m2(sales: Sales, source: SiteSales, parcels: Parcels, found: Findings) -> np.ndarray:
    """NaN where no sale is comparable."""
    xy, whole = shapely.get_coordinates(shapely.point_on_surface(parcels.shapes)), np.isfinite(sales.price + sales.year)
    if source.method == "comparable":
        if len(np.unique(sales.year[whole])) > 1:
            warn(
                about(
                    source,
                    'comparable sales are not adjusted for their dates; method = "model" is.',
                    '比较法未做交易日期修正；method = "model" 会修正。',
                )
            )
        nearest = KDTree(sales.xy[whole]).query(
            xy, list(range(1, source.nearest + 1)), distance_upper_bound=source.within_m
        )[1]
        return pd.DataFrame(np.append(sales.price[whole], np.nan)[nearest]).T.quantile(0.5).to_numpy()
    none = np.empty((len(xy), 0))
    with concerning(source):
        model = fit_land_value(
            sales.xy[whole], sales.price[whole], np.empty((whole.sum(), 0)), np.zeros(whole.sum()), sales.year[whole]
        )
    found.summary["land_value"] = model.summary
    return np.where(model.extrapolates(xy, none), np.nan, model.predict(xy, none, np.zeros(len(xy))))
