"""Land value today and after control, from sales."""

from dataclasses import dataclass, replace

import numpy as np

from soilgrid.grid.lattice import Cells
from soilgrid.messages import Topic, about, concerning, note, regarding, tr, warn
from soilgrid.models.land_value import (
    GUIDELINE_UPLIFT,
    LandValueModel,
    check_sales,
    fit_land_value,
    value_after_control,
)
from soilgrid.studies.shared.area import Layers
from soilgrid.studies.shared.inputs import Sales

HAZARD_DECIMALS = 7
FEATURES = ("population_density", "sensitive_sites", "road_km", "farmland_km2", "ecological_zone")


@dataclass(frozen=True, eq=False)
class Valuation:
    today: np.ndarray
    extrapolated: np.ndarray
    hazard: np.ndarray  # on the scale that the model was fitted to
    clean_hazard: float
    model: LandValueModel
    features: list[str]

    def at(self, cells: np.ndarray) -> "Valuation":
        return replace(self, today=self.today[cells], extrapolated=self.extrapolated[cells], hazard=self.hazard[cells])

    def layers(self, risk_class: np.ndarray, risk_classes: int) -> Layers:
        controlled = (risk_class == risk_classes) & (risk_classes > 1)
        after = value_after_control(self.today, self.hazard, controlled, self.clean_hazard, self.model.effect)
        return {
            "land_value": self.today,
            "land_value_controlled": np.where(np.isnan(risk_class), np.nan, after),
            "land_value_extrapolated": self.extrapolated.astype(float),
        }


def usable_sales(sales: Sales, layers: Layers, cells: Cells) -> np.ndarray:
    cell = cells.locate(*sales.xy.T)
    known = sum(layers[name][cell] for name in ("hazard", *FEATURES) if name in layers)
    usable = (cell >= 0) & np.isfinite(sales.price_cny_m2 + sales.year + known)
    with concerning(sales.source):
        check_sales(sales.xy[usable])
    return usable


@regarding("land_value", Topic.LAND_PRICES)
def value_land(sales: Sales, layers: Layers, cells: Cells) -> Valuation:
    hazard, risk_class = layers["hazard"], layers["risk_class"]
    names = [name for name in FEATURES if name in layers]
    features = np.column_stack([np.empty((len(cells), 0)), *(layers[name] for name in names)])
    cell, usable = cells.locate(*sales.xy.T), usable_sales(sales, layers, cells)
    if lost := int((~usable).sum()):
        warn(
            about(
                sales.source,
                "{lost} of {count} sales lack a price or date, or lie outside the cells with data; they are left out.",
                lost=lost,
                count=len(cell),
            )
        )
    with concerning(sales.source):
        sold = cell[usable]
        # A forest breaks its ties by the last digits, which differ with the size of the tiles.
        sold_hazard = hazard[sold].round(HAZARD_DECIMALS)
        model = fit_land_value(
            sales.xy[usable], sales.price_cny_m2[usable], features[sold], sold_hazard, sales.year[usable]
        )
    beyond = model.extrapolates(cells.centres, features)
    today = np.where(beyond, np.nan, model.predict(cells.centres, features, hazard))
    _comment(model, beyond)
    clean = float(np.median(hazard[risk_class == np.nanmin(risk_class)]))
    return Valuation(today, beyond, hazard, clean, model, names)


def _comment(model: LandValueModel, beyond: np.ndarray) -> None:
    if periods := list(model.summary["price_index"]):
        note(tr("Land values are at the prices of {last}.", last=periods[-1]))
    if not model.effect:
        warn(
            tr(
                "The sales show no effect of contamination on price, so controlled cells gain the guideline's "
                "{guideline_uplift:.2%}.",
                guideline_uplift=GUIDELINE_UPLIFT,
            )
        )
    if model.summary["skill"] <= 0.05:
        warn(tr("The land-value model predicts unseen places little better than the mean price. Do not rely on it."))
    if beyond.any():
        (warn if beyond.mean() > 0.25 else note)(
            tr(
                "{count:,} cells ({mean:.0%}) are too far from any comparable sale, and have no land value or "
                "priority.",
                count=beyond.sum(),
                mean=beyond.mean(),
            )
        )
