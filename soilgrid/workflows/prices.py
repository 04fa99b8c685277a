"""Land value today and after control, from a table of sales."""

import re
from dataclasses import dataclass

import numpy as np

from soilgrid.inputs.layers import POINTS
from soilgrid.inputs.table import Table
from soilgrid.messages import about, concerning, note, problem, tr, warn
from soilgrid.models.land_value import (
    GUIDELINE_UPLIFT,
    LandValueModel,
    check_sales,
    fit_land_value,
    value_after_control,
)
from soilgrid.workflows.schema import LandPrices, Prices
from soilgrid.workflows.survey import Layers, Survey, places

CNY_M2 = {"cny/m2": 1, "元/m2": 1, "元/平方m": 1, "rmb/m2": 1, "yuan/m2": 1, "万元/m2": 1e4, "万元/平方m": 1e4}
CNY_M2 |= {"万元/亩": 15, "元/亩": 0.0015, "万元/公顷": 1, "万元/hm2": 1, "万元/ha": 1}
FEATURES = ("population_density", "sensitive_sites", "road_km", "farmland_km2", "ecological_zone")
EXCEL_DAYS = range(20_000, 70_000)


@dataclass(frozen=True, eq=False)
class Valuation:
    layers: Layers
    model: LandValueModel
    features: list[str]


def _year(text: str) -> float:
    """
    >>> [_year(text) for text in ("2019", "2019-03-05", "5/3/2019", "20190305", "2019年3月", "43529", "3", "spring")]
    [2019.0, 2019.0, 2019.0, 2019.0, 2019.0, 2019.0, 3.0, nan]
    """
    if text.isdecimal() and int(text) in EXCEL_DAYS:
        return float(str(np.datetime64("1899-12-30") + int(text))[:4])
    found = re.match(r"(?:19|20)\d\d|\d\d?$", text) or re.search(r"(?<!\d)(?:19|20)\d\d(?!\d)", text)
    return float(found[0]) if found else np.nan


def read_prices(table: Table, source: Prices) -> np.ndarray:
    """In CNY/m²."""
    column = table.column(source.price, "price", ["price", "unit_price", "单价", "地价", "成交单价"])
    if source.log_price:
        logs = table.numbers(column)
        table.refuse(
            np.abs(logs) > 25, column, "is not a logarithm. Remove log_price.", "不是对数值。请去掉 log_price。"
        )
        return np.exp(logs)
    price = table.measure(column, CNY_M2, source.unit)
    table.refuse(
        price <= 0,
        column,
        "is not a price above 0. Correct it, or set nodata.",
        "不是大于 0 的价格。请更正，或设置 nodata。",
    )
    if not source.unit and np.nanmax(price, initial=0) < 15:
        raise problem(
            source,
            f'no price in {column} reaches 15 CNY/m². Set log_price = true, or unit, such as "万元/亩" or "CNY/m2".',
            f'{column} 列的价格均不足 15 元/m²。请设置 log_price = true，或用 unit 注明单位，如 "万元/亩"、"元/m2"。',
        )
    return price


class Sales:
    def __init__(self, source: LandPrices, survey: Survey, *, reach_m: float = 0, for_model: bool = True) -> None:
        self.source, self.survey = source, survey
        table = survey.layer(source, POINTS, reach_m)
        self.xy, self.price, self.year = places(table), read_prices(table, source), np.zeros(len(table))
        if for_model:
            with concerning(source):
                check_sales(self.xy[np.isfinite(self.price)])
        if source.date:
            column = table.column(source.date, "date")
            texts = table.texts(column)
            self.year = texts.map(_year).to_numpy(float)
            table.refuse(
                np.isnan(self.year) & ~table.is_missing(texts), column, "is not a year or a date.", "不是年份或日期。"
            )

    def value(self, layers: Layers, risk_classes: int) -> Valuation:
        cells, hazard, risk_class = self.survey.cells, layers["hazard"], layers["risk_class"]
        names = [name for name in FEATURES if name in layers]
        features = np.column_stack([np.empty((len(cells), 0)), *(layers[name] for name in names)])
        cell = cells.locate(*self.xy.T)
        usable = (cell >= 0) & np.isfinite(self.price + self.year + hazard[cell] + features[cell].sum(axis=1))
        if lost := int((~usable).sum()):
            warn(
                about(
                    self.source,
                    f"{lost} of {len(cell)} sales lack a price or date, or lie outside the cells with data; "
                    "they are left out.",
                    f"{len(cell)} 条交易记录中有 {lost} 条缺少价格或日期，或位于有数据的网格之外，未采用。",
                )
            )
        with concerning(self.source):
            sold = cell[usable]
            model = fit_land_value(self.xy[usable], self.price[usable], features[sold], hazard[sold], self.year[usable])
        beyond = model.extrapolates(cells.centres, features)
        today = np.where(beyond, np.nan, model.predict(cells.centres, features, hazard))
        clean = float(np.median(hazard[risk_class == 1]))
        after = value_after_control(
            today, hazard, (risk_class == risk_classes) & (risk_classes > 1), clean, model.effect
        )
        self._comment(model, beyond)
        found = {"land_value": today, "land_value_controlled": np.where(np.isnan(risk_class), np.nan, after)}
        return Valuation(found | {"land_value_extrapolated": beyond.astype(float)}, model, names)

    def _comment(self, model: LandValueModel, beyond: np.ndarray) -> None:
        if periods := list(model.summary["price_index"]):
            note(tr(f"Land values are at the prices of {periods[-1]}.", f"土地价值按 {periods[-1]} 年价格水平计。"))
        if not model.effect:
            warn(
                tr(
                    "The sales show no effect of contamination on price, so controlled cells gain the guideline's "
                    f"{GUIDELINE_UPLIFT:.2%}.",
                    f"交易记录未显示污染对价格有显著影响，管控网格按指南推荐值增值 {GUIDELINE_UPLIFT:.2%}。",
                )
            )
        if model.summary["skill"] <= 0.05:
            warn(
                tr(
                    "The land-value model predicts unseen places little better than the mean price. Do not rely on it.",
                    "土地价值模型对未知位置的预测并不明显优于平均价格，请勿据此决策。",
                )
            )
        if beyond.any():
            (warn if beyond.mean() > 0.25 else note)(
                tr(
                    f"{beyond.sum():,} cells ({beyond.mean():.0%}) are too far from any comparable sale, and have no "
                    "land value or priority.",
                    f"{beyond.sum():,} 个网格（{beyond.mean():.0%}）附近没有可比交易，未给出土地价值和优先级。",
                )
            )
