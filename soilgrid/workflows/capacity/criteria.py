"""What a pollutant is judged against: standard values, background, F1 and F2."""

import re
from functools import cached_property
from typing import Any

import numpy as np

from soilgrid.geostats.interpolator import fit_interpolator
from soilgrid.geostats.surface import Surface
from soilgrid.grid.zonal import zone_means
from soilgrid.inputs.fields import PH
from soilgrid.inputs.samples import censored_numbers
from soilgrid.inputs.table import Table
from soilgrid.messages import about, concerning, note, problem, tr, warn
from soilgrid.models.capacity import buffer_coefficient, entropy_weights, risk_coefficient
from soilgrid.standards.limits import Limit, gb15618, gb36600, is_excused_by_background, regional_background
from soilgrid.standards.pollutants import is_organic
from soilgrid.workflows.capacity.schema import CapacityStudy, SitePollutant
from soilgrid.workflows.concentrations import Pollution
from soilgrid.workflows.ground import Ground
from soilgrid.workflows.survey import Survey

PROPERTIES = {
    "ph": ("pH", "pH值", "酸碱度", "土壤pH", "土壤pH值", "soil_pH", "pH(H2O)", "pH_H2O"),
    "clay": ("clay", "黏粒", "粘粒", "黏粒含量", "粘粒含量"),
    "cec": ("CEC", "阳离子交换量"),
    "organic_matter": ("organic_matter", "SOM", "OM", "有机质", "有机质含量"),
}
HAZARD_SCORES = {
    "Hg": 0.3,
    "hexachlorobenzene": 0.3,
    "chlorobenzene": 0.1,
}  # the only ones that the method's paper gives
LIMITS: tuple[Limit, Limit] = ("screening", "intervention")


class Criteria:
    def __init__(self, study: CapacityStudy, pollution: Pollution, survey: Survey, ground: Ground | None) -> None:
        self.study, self.options, self.pollution, self.survey, self.ground = (
            study,
            study.capacity,
            pollution,
            survey,
            ground,
        )
        self.keys = {name: study.pollutant.get(name, SitePollutant()) for name in pollution.names}
        self.is_farmland, table = self.options.standard == "GB15618", pollution.table
        self.has_limit = {name: self._check_limits(name) for name in self.keys}
        self.background = {name: survey.attempt(self._background, name) for name in self.keys}
        self.risk = {name: self._risk(name) for name in self.keys if self.has_limit[name]}
        self.sample_ph, self.properties = None, None
        self.summary: dict[str, Any] = {}
        if table and self.is_farmland:
            if study.samples.ph or table.find(PROPERTIES["ph"], "ph"):
                self.sample_ph = survey.attempt(self._property, table, "ph")
            else:
                survey.require(study.soil.ph, tr("a column of pH, or [soil] ph", "pH 列或 [soil] ph"), "GB15618")
                if doubtful := [name for name in table.columns if "pH" in name or "PH" in re.split(r"[^A-Z]", name)]:
                    warn(
                        about(
                            table.place,
                            f"the column {doubtful[0]} is not used. If it is the pH, set [samples] ph.",
                            f"未采用 {doubtful[0]} 列。若它是 pH，请设置 [samples] ph。",
                        )
                    )
            self.given_ph = survey.field(study.soil.ph, PH, "[soil] ph")
            survey.require(
                self.options.land_type or study.land_cover,
                tr("[capacity] land_type, or [land_cover]", "[capacity] land_type 或 [land_cover]"),
                "GB15618",
            )
        if table and isinstance(self.options.buffer_coefficient, str) and "capacity" not in survey.broken:
            self.properties = survey.attempt(self._properties, table)
        if self.keys and not any(self.has_limit.values()):
            survey.require(
                None,
                tr("a pollutant with a standard value, or its own screening", "有标准值（或自定 screening）的污染物"),
                "[capacity]",
            )

    def _check_limits(self, name: str) -> bool:
        screening, intervention = (self.limit(name, limit, np.array([7.0]), "other") for limit in LIMITS)
        standard = self.options.standard
        if screening is None:
            chromium = tr(" Total chromium is not Cr(VI).", "总铬不同于六价铬。") * name.startswith("Cr")
            warn(
                tr(
                    f"{standard} has no value for {name}, so it gets no capacity, target or volume.{chromium} "
                    f"Set [pollutant.{name}] screening to use your own.",
                    f"{standard} 没有 {name} 的标准值，因此不计算其承载力、目标值和土方量。"
                    f"{chromium}可用 [pollutant.{name}] screening 自行指定。",
                )
            )
        elif intervention is None:
            note(
                about(
                    name,
                    "there is no intervention value, and so no optimistic scenario.",
                    "没有管制值，因此没有乐观情景。",
                )
            )
        elif intervention < screening:
            self.survey.require(None, f"[pollutant.{name}] intervention ≥ screening", name)
        return screening is not None

    def limit(self, name: str, limit: Limit, ph: np.ndarray, land_type: Any) -> Any:
        """One number, a value for each pH, or None."""
        if own := getattr(self.keys[name], limit):
            return own
        return (
            gb15618(name, ph, land_type, limit) if self.is_farmland else gb36600(name, self.options.land_class, limit)
        )

    def _background(self, name: str) -> float:
        value = self.keys[name].background
        if value is None and is_organic(name):
            note(about(name, "its background is taken as 0.", "背景值按 0 计。"))
            return 0.0
        if value is None:
            with concerning("[capacity] background_region"):
                value = regional_background(name, self.options.background_region)
        if self.has_limit[name]:
            self.survey.require(value, f"[pollutant.{name}] background", tr("The target", "修复目标值"))
            if not self.is_farmland and (value or 0) > self.limit(name, "screening", np.array([]), ""):
                excused = tr(
                    " GB 36600 does not count soil up to its background as contaminated.",
                    "GB 36600 规定不高于背景值的土壤不纳入污染地块管理。",
                )
                warn(
                    about(name, "its background is above the screening value.", "背景值高于筛选值。")
                    + excused * is_excused_by_background(name)
                )
        return np.nan if value is None else value

    def _risk(self, name: str) -> float:
        own, options = self.keys[name], self.options
        if (given := options.risk_coefficient if own.risk_coefficient is None else own.risk_coefficient) is not None:
            return given
        if "capacity" in self.survey.broken:
            return np.nan
        hazard, vegetation, people = (
            own.hazard_score or HAZARD_SCORES.get(name),
            options.vegetation_percent,
            options.people_km2,
        )
        needer = tr("F1, unless given as risk_coefficient,", "F1（未用 risk_coefficient 直接给定时）")
        self.survey.require(hazard, f"[pollutant.{name}] hazard_score", needer)
        self.survey.require(vegetation, "[capacity] vegetation_percent", needer)
        self.survey.require(people, "[capacity] people_km2", needer)
        if hazard is None or vegetation is None or people is None:
            return np.nan
        land_use = 0.3 if self.is_farmland else 0.2 if options.land_class == 1 else 0.1
        return risk_coefficient(
            hazard,
            vegetation_percent=vegetation,
            land_use_score=land_use,
            people_km2=people,
            diverse_supply=options.diverse_supply,
        )

    def _property(self, table: Table, name: str) -> np.ndarray:
        column = table.column(getattr(self.study.samples, name), f"[samples] {name}", PROPERTIES[name])
        values = censored_numbers(table, column)[0]
        impossible = (values < PH.low) | (values > PH.high) if name == "ph" else values <= 0
        table.refuse(
            impossible, column, "is not possible. Correct it, or set nodata.", "不是可能的取值。请更正，或设置 nodata。"
        )
        if np.isnan(values).all():
            raise problem(
                table.place, f"the column {column} has no values. Fill it in.", f"{column} 列没有数值。请填写。"
            )
        return values

    def _properties(self, table: Table) -> np.ndarray:
        if lacking := [
            name
            for name, usual in PROPERTIES.items()
            if not (getattr(self.study.samples, name) or table.find(usual, name))
        ]:
            raise problem(
                table.place,
                f"F2 needs columns of {', '.join(lacking)}. Name them under [samples], "
                "or set [capacity] buffer_coefficient to a number.",
                f"计算 F2 需要 {'、'.join(lacking)} 列。请在 [samples] 下指定，"
                "或将 [capacity] buffer_coefficient 设为数值。",
            )
        properties = np.column_stack([self._property(table, name) for name in PROPERTIES])
        if np.isfinite(properties).all(axis=1).sum() < 3:
            raise problem(
                table.place,
                "F2 needs three samples with all four properties.",
                "计算 F2 至少需要 3 个四项性质齐全的样品。",
            )
        return properties

    def _spread(self, values: np.ndarray, rows: np.ndarray, name: str) -> np.ndarray:
        """A layer with none of the property's samples borrows those of all layers."""
        rows = rows if np.isfinite(values[rows]).any() else np.ones(len(values), bool)
        fitted = fit_interpolator(self.pollution.xy[rows], values[rows], transform="none", name=name)
        return Surface.of(fitted, self.survey.cells).mean.clip(np.nanmin(values), np.nanmax(values))

    def ph(self, rows: np.ndarray) -> np.ndarray:
        if not self.is_farmland:
            return np.array([np.nan])
        return (
            zone_means(self.survey.cells, self.given_ph)
            if self.sample_ph is None
            else self._spread(self.sample_ph, rows, "pH")
        )

    @cached_property
    def land_type(self) -> np.ndarray:
        """The commonest kind of farmland in each cell."""
        if self.options.land_type or self.ground is None:
            return np.array([self.options.land_type or "other"])
        areas = self.ground.areas_km2.reindex(columns=["cropland", "paddy", "orchard"], fill_value=0).fillna(0)
        if self.is_farmland and not areas["paddy"].any():
            warn(
                tr(
                    "The land cover has no paddy, so the values for other farmland apply.",
                    "土地覆盖中没有水田，一律采用“其他”农用地的标准值。",
                )
            )
        return np.array(["other", "paddy", "orchard"])[areas.to_numpy().argmax(axis=1)]

    def buffer(self, rows: np.ndarray) -> Any:
        """F2: one number, or one for each cell."""
        if self.properties is None:
            self.summary["buffer_coefficient"] = self.options.buffer_coefficient
            return self.options.buffer_coefficient
        whole, by_sample = np.isfinite(self.properties).all(axis=1), np.full(len(self.properties), np.nan)
        by_sample[whole] = buffer_coefficient(self.properties[whole])
        self.summary["buffer_coefficient"] = float(np.nanmean(by_sample))
        self.summary["entropy_weights"] = dict(zip(PROPERTIES, entropy_weights(self.properties[whole]), strict=True))
        return (
            self.summary["buffer_coefficient"]
            if self.options.buffer_coefficient == "site"
            else self._spread(by_sample, rows, "F2")
        )
