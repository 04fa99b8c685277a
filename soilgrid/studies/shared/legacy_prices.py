"""Land value today and after control, from a table of sales."""

from dataclasses import dataclass, replace

import numpy as np

from soilgrid.inputs.tables.dates import year_in
from soilgrid.inputs.tables.table import Table
from soilgrid.inputs.vectors.layers import POINTS
from soilgrid.messages import about, concerning, note, problem, tr, warn
from soilgrid.models.land_value import (
    GUIDELINE_UPLIFT,
    LandValueModel,
    check_sales,
    fit_land_value,
    value_after_control,
)
from soilgrid.studies.shared.area import Layers
from soilgrid.studies.shared.read.reader import InputReader, places
from soilgrid.studies.shared.schema import LandPrices, Prices

CNY_M2 = {"cny/m2": 1, "元/m2": 1, "元/平方m": 1, "rmb/m2": 1, "yuan/m2": 1, "万元/m2": 1e4, "万元/平方m": 1e4}
CNY_M2 |= {"万元/亩": 15, "元/亩": 0.0015, "万元/公顷": 1, "万元/hm2": 1, "万元/ha": 1}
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


def read_prices(table: Table, source: Prices) -> np.ndarray:
    """In CNY/m²."""
    column = table.column(source.price, "price", ["price", "unit_price", "单价", "地价", "成交单价"])
    if source.log_price:
        logs = table.numbers(column)
        table.refuse(np.abs(logs) > 25, column, tr("is not a logarithm. Remove log_price."))
        return np.exp(logs)
    price = table.measure(column, CNY_M2, source.unit)
    table.refuse(price <= 0, column, tr("is not a price above 0. Correct it, or set nodata."))
    if not source.unit and np.nanmax(price, initial=0) < 15:
        raise problem(
            source,
            'no price in {column} reaches 15 CNY/m². Set log_price = true, or unit, such as "万元/亩" or "CNY/m2".',
            column=column,
        )
    return price


class Sales:
    def __init__(self, source: LandPrices, reader: InputReader, *, reach_m: float = 0, for_model: bool = True) -> None:
        self.source, self.reader = source, reader
        self.table = table = reader.layer(source, POINTS, reach_m)
        self.xy, self.price, self.year = places(table), read_prices(table, source), np.zeros(len(table))
        if for_model:
            with concerning(source):
                check_sales(self.xy[np.isfinite(self.price)])
        if source.date:
            column = table.column(source.date, "date")
            texts = table.texts(column)
            self.year = texts.map(year_in).to_numpy(float)
            table.refuse(np.isnan(self.year) & ~table.is_missing(texts), column, tr("is not a year or a date."))

    def usable(self, layers: Layers) -> np.ndarray:
        cell = self.reader.cells.locate(*self.xy.T)
        known = sum(layers[name][cell] for name in ("hazard", *FEATURES) if name in layers)
        usable = (cell >= 0) & np.isfinite(self.price + self.year + known)
        with concerning(self.source):
            check_sales(self.xy[usable])
        return usable

    def value(self, layers: Layers) -> Valuation:
        cells, hazard, risk_class = self.reader.cells, layers["hazard"], layers["risk_class"]
        names = [name for name in FEATURES if name in layers]
        features = np.column_stack([np.empty((len(cells), 0)), *(layers[name] for name in names)])
        cell, usable = cells.locate(*self.xy.T), self.usable(layers)
        if lost := int((~usable).sum()):
            warn(
                about(
                    self.source,
                    "{lost} of {count} sales lack a price or date, or lie outside the cells with data; they are left "
                    "out.",
                    lost=lost,
                    count=len(cell),
                )
            )
        with concerning(self.source):
            sold = cell[usable]
            model = fit_land_value(self.xy[usable], self.price[usable], features[sold], hazard[sold], self.year[usable])
        beyond = model.extrapolates(cells.centres, features)
        today = np.where(beyond, np.nan, model.predict(cells.centres, features, hazard))
        self._comment(model, beyond)
        clean = float(np.median(hazard[risk_class == np.nanmin(risk_class)]))
        return Valuation(today, beyond, hazard, clean, model, names)

    def _comment(self, model: LandValueModel, beyond: np.ndarray) -> None:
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
            warn(
                tr("The land-value model predicts unseen places little better than the mean price. Do not rely on it.")
            )
        if beyond.any():
            (warn if beyond.mean() > 0.25 else note)(
                tr(
                    "{count:,} cells ({mean:.0%}) are too far from any comparable sale, and have no land value or "
                    "priority.",
                    count=beyond.sum(),
                    mean=beyond.mean(),
                )
            )
