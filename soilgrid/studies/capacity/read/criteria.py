"""What a pollutant is judged against: standard values, background, F1 and F2."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from soilgrid.inputs.tables.table import Table
from soilgrid.messages import about, concerning, note, problem, tr, warn
from soilgrid.models.capacity import buffer_coefficient, entropy_weights, risk_coefficient
from soilgrid.standards.land_uses import FARM_USES, Standards
from soilgrid.standards.limits import LIMITS, Limit, gb15618, gb36600, is_excused_by_background, regional_background
from soilgrid.standards.pollutants import is_organic
from soilgrid.studies.capacity.schema import CapacityStudy, SitePollutant
from soilgrid.studies.shared.compute.compliance import UNNAMED, of_one_kind
from soilgrid.studies.shared.compute.estimates import Sampled
from soilgrid.studies.shared.legacy_concentrations import Pollution
from soilgrid.studies.shared.legacy_land_cover import Ground, use_shares
from soilgrid.studies.shared.legacy_soil_properties import PROPERTIES, Acidity, map_property, read_property
from soilgrid.studies.shared.read.reader import InputReader

HAZARD_SCORES = {
    "Hg": 0.3,
    "hexachlorobenzene": 0.3,
    "chlorobenzene": 0.1,
}  # the only ones that the method's paper gives
MISCOUNTED = 0.2  # of the farmland, by taking whole cells


class Criteria:
    def __init__(self, study: CapacityStudy, pollution: Pollution, reader: InputReader, ground: Ground | None) -> None:
        self.study, self.options, self.pollution, self.reader, self.ground = (
            study,
            study.capacity,
            pollution,
            reader,
            ground,
        )
        self.keys = {name: study.pollutant.get(name, SitePollutant()) for name in pollution.names}
        self.is_farmland, table = self.options.standard == "GB15618", pollution.table
        self.has_limit = {name: self._check_limits(name) for name in self.keys}
        self.background = {name: reader.attempt(self._background, name) for name in self.keys}
        self.risk = {name: self._risk(name) for name in self.keys if self.has_limit[name]}
        own = {name: {limit: getattr(keys, limit) for limit in LIMITS} for name, keys in self.keys.items()}
        self.standards = Standards(self.options.land_class, own, self.background)
        self.properties = None
        self.summary: dict[str, Any] = {}
        self.named = self.options.standard if "standard" in self.options.model_fields_set else None
        may_farm = self.is_farmland or (self.named is None and study.land_cover)
        self.acidity = (
            Acidity(table, study.samples.ph, study.soil.ph, reader, needed=self.is_farmland) if may_farm else None
        )
        if table and self.is_farmland:
            reader.require(
                self.options.land_type or study.land_cover, tr("[capacity] land_type, or [land_cover]"), "GB15618"
            )
        if table and isinstance(self.options.buffer_coefficient, str) and "capacity" not in reader.broken:
            self.properties = reader.attempt(self._properties, table)
        if self.keys and not any(self.has_limit.values()):
            reader.require(None, tr("a pollutant with a standard value, or its own screening"), "[capacity]")

    def _check_limits(self, name: str) -> bool:
        screening, intervention = (self.limit(name, limit, np.array([7.0]), np.array(["cropland"])) for limit in LIMITS)
        standard = self.options.standard
        if screening is None and self.is_farmland and gb36600(name):
            warn(
                about(
                    name,
                    "GB15618 has no value for it, so it gets no capacity. "
                    "It is outlined by GB 36600, with class 1 as a reference on farmland.",
                )
            )
        elif screening is None:
            chromium = tr(" Total chromium is not Cr(VI).") * name.startswith("Cr")
            warn(
                tr(
                    "{standard} has no value for {name}, so it gets no capacity, target or volume.{chromium} Set "
                    "[pollutant.{name}] screening to use your own.",
                    standard=standard,
                    name=name,
                    chromium=chromium,
                )
            )
        elif intervention is None:
            note(about(name, "there is no intervention value, and so no optimistic scenario."))
        elif intervention < screening:
            self.reader.require(None, f"[pollutant.{name}] intervention ≥ screening", name)
        return screening is not None

    def limit(self, name: str, limit: Limit, ph: np.ndarray, uses: np.ndarray) -> Any:
        """One number, a value for each pH and use, or None. GB 15618 gives way to GB 36600 off farmland."""
        if own := getattr(self.keys[name], limit):
            return own
        if not self.is_farmland:
            return gb36600(name, self.options.land_class, limit)
        values = gb15618(name, ph, np.where(np.isin(uses, ("paddy", "orchard")), uses, "other"), limit)
        if values is None:
            return None
        for use, land_class in (("built", self.options.land_class), ("other", 2)):
            values = np.where(uses == use, gb36600(name, land_class, limit) or np.nan, values)
        return values

    def limit_for_outline(self, name: str, limit: Limit, ph: np.ndarray, uses: np.ndarray) -> np.ndarray:
        """Under GB 15618, a value for all ground, as `standard_class` has one. Infinite where there is none."""
        values = np.select(
            [uses == use for use in self.shares], [self.standards.value(name, use, limit, ph) for use in self.shares]
        )
        return np.nan_to_num(values, nan=np.inf)

    def strictness(self, name: str, limit: Limit, sampled: Sampled, cell_ph: np.ndarray) -> np.ndarray:
        """For each sample, its cell's value over that at its own pH; at least 1."""
        if self.sample_ph is None or not self.is_farmland:
            return np.ones(len(sampled.rows))
        cell = self.reader.cells.nearest(sampled.xy)
        of_cell, own = (
            self.limit_for_outline(name, limit, ph, self.uses[cell])
            for ph in (cell_ph[cell], self.sample_ph[sampled.rows])
        )
        return np.divide(of_cell, own, np.ones(len(cell)), where=own < of_cell)

    def _background(self, name: str) -> float:
        value = self.keys[name].background
        if value is None and is_organic(name):
            note(about(name, "its background is taken as 0."))
            return 0.0
        if value is None:
            with concerning("[capacity] background_region"):
                value = regional_background(name, self.options.background_region)
        if self.has_limit[name]:
            self.reader.require(value, f"[pollutant.{name}] background", tr("The target"))
            if not self.is_farmland and (value or 0) > self.limit(name, "screening", np.array([]), np.array([])):
                excused = tr(" GB 36600 does not count soil up to its background as contaminated.")
                warn(
                    about(name, "its background is above the screening value.")
                    + excused * is_excused_by_background(name)
                )
        return np.nan if value is None else value

    def _risk(self, name: str) -> float:
        own, options = self.keys[name], self.options
        if (given := options.risk_coefficient if own.risk_coefficient is None else own.risk_coefficient) is not None:
            return given
        if "capacity" in self.reader.broken:
            return np.nan
        hazard, vegetation, people = (
            own.hazard_score or HAZARD_SCORES.get(name),
            options.vegetation_percent,
            options.people_km2,
        )
        needer = tr("F1, unless given as risk_coefficient,")
        self.reader.require(hazard, f"[pollutant.{name}] hazard_score", needer)
        self.reader.require(vegetation, "[capacity] vegetation_percent", needer)
        self.reader.require(people, "[capacity] people_km2", needer)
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

    def _properties(self, table: Table) -> np.ndarray:
        if lacking := [
            name
            for name, usual in PROPERTIES.items()
            if not (getattr(self.study.samples, name) or table.find(usual, name))
        ]:
            raise problem(
                table.place,
                "F2 needs columns of {lacking}. Name them under [samples], or set [capacity] buffer_coefficient to a "
                "number.",
                lacking=tr(", ").join(lacking),
            )
        properties = np.column_stack(
            [read_property(table, name, getattr(self.study.samples, name)) for name in PROPERTIES]
        )
        if np.isfinite(properties).all(axis=1).sum() < 3:
            raise problem(table.place, "F2 needs three samples with all four properties.")
        return properties

    @cached_property
    def shares(self) -> pd.DataFrame:
        """Of each cell, by the use that it is judged as."""
        ground = None if self.named == "GB36600" else self.ground
        shares = use_shares(self.reader, ground, None, UNNAMED[self.named])
        if not self.is_farmland and "land_class" in self.options.model_fields_set:  # a cleared site is for that use
            shares = shares.rename(columns={"other": "development"})
        return of_one_kind(shares, self.options.land_type)

    @cached_property
    def farm_shares(self) -> pd.DataFrame:
        return self.shares.filter(FARM_USES)

    @property
    def sample_ph(self) -> np.ndarray | None:
        return self.acidity.by_sample if self.acidity else None

    def ph(self, rows: np.ndarray) -> np.ndarray:
        if self.acidity and (self.is_farmland or len(self.farm_shares.columns)):
            return self.acidity.by_cell(rows)
        return np.full(len(self.reader.cells), np.nan)

    @cached_property
    def uses(self) -> np.ndarray:
        """The use by which each cell gets its target: the commonest, with all farmland counted together."""
        shares = self.shares.copy()
        is_commonest = self.farm_shares.eq(self.farm_shares.max(axis=1), axis=0)
        shares[self.farm_shares.columns] = is_commonest.mul(self.farm_shares.sum(axis=1), axis=0)
        return shares.columns.to_numpy(str)[shares.to_numpy().argmax(axis=1)]

    def land_use_verdict(self) -> list[str]:
        """Where the targets and the land cover part ways. Each is a warning too."""
        area_km2 = self.reader.cells.area_km2
        share = area_km2 @ self.farm_shares.sum(axis=1) / area_km2.sum()
        counted = area_km2[np.isin(self.uses, FARM_USES)].sum() / area_km2.sum()
        sentences = []
        if share and not self.is_farmland:
            sentences.append(
                tr(
                    "{share:.0%} of the ground is farmland, which standard_class holds against GB 15618, but the "
                    "targets and volumes are for development land. Set [capacity] standard to the one that applies.",
                    share=share,
                )
            )
        if not self.is_farmland and "other" in self.shares:
            sentences.append(
                tr(
                    "The targets and volumes take all land as class 1, which is stricter than standard_class is with "
                    "land that is not built on. Set [capacity] land_class to the planned use."
                )
            )
        if self.is_farmland and counted < 1 - 1e-9:
            sentences.append(
                tr(
                    "The targets of GB 15618 apply to the {counted:.0%} of the ground that is farmland, and those of "
                    "GB 36600 to the rest.",
                    counted=counted,
                )
            )
        if self.is_farmland and abs(counted - share) > MISCOUNTED * share:
            sentences.append(
                tr(
                    "By the land cover {share:.0%} is farmland, but cells go by their commonest use. "
                    "Set a smaller cell_size.",
                    share=share,
                )
            )
        for sentence in sentences:
            warn(sentence)
        if self.is_farmland and self.ground and not self.options.land_type and "paddy" not in self.shares:
            warn(tr("The land cover has no paddy, so the values for other farmland apply."))
        return sentences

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
            else map_property(self.pollution.xy, by_sample, rows, self.reader.cells, "F2")
        )
