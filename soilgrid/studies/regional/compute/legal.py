"""A regional study's soil against the standards: what is read for it, and the chance of exceeding."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from soilgrid.messages import about, listed, note
from soilgrid.outputs.findings import Findings
from soilgrid.standards.land_uses import FARM_USES, Standards
from soilgrid.standards.limits import LIMITS
from soilgrid.standards.pollutants import layer_suffix
from soilgrid.studies.regional.schema import RegionalStudy
from soilgrid.studies.shared.compute.compliance import UNNAMED, Compliance, Layer, judge, of_one_kind, strictest
from soilgrid.studies.shared.compute.estimates import Estimate
from soilgrid.studies.shared.legacy_concentrations import Pollution
from soilgrid.studies.shared.legacy_land_cover import Ground, use_shares
from soilgrid.studies.shared.legacy_soil_properties import Acidity


@dataclass(frozen=True, eq=False)
class Judged:
    compliance: Compliance
    limits: Mapping[str, tuple[np.ndarray, np.ndarray]]  # screening and intervention values by cell, by layer suffix

    @property
    def lacking_screening(self) -> set[str]:
        """In some cell."""
        return {short for short, (screening, _) in self.limits.items() if np.isnan(screening).any()}

    def within(self, index: np.ndarray, outline: shapely.Geometry) -> "Judged":
        limits = {short: (screening[index], severe[index]) for short, (screening, severe) in self.limits.items()}
        return Judged(self.compliance.within(index, outline), limits)


class LegalValues:
    def __init__(self, study: RegionalStudy, pollution: Pollution, ground: Ground | None) -> None:
        self.study, self.pollution, self.ground, reader = study, pollution, ground, pollution.reader
        options, keys = study.standard, study.pollutant
        self.standards = Standards(
            options.land_class,
            {name: {limit: getattr(own, limit) for limit in LIMITS} for name, own in keys.items()},
            {name: own.background for name, own in keys.items()},
        )
        for name, own in keys.items():
            if own.screening and own.intervention and own.intervention < own.screening:
                reader.require(None, f"[pollutant.{name}] intervention ≥ screening", name)
        may_farm = options.name == "GB15618" or (options.name is None and bool(study.land_cover or study.farmland))
        column = study.samples.ph if study.samples else None
        self.acidity = Acidity(pollution.table, column, study.soil.ph, reader, needed=False) if may_farm else None

    def _shares(self, farmland_km2: np.ndarray | None) -> pd.DataFrame:
        options, reader = self.study.standard, self.pollution.reader
        if options.name == "GB36600":
            return use_shares(reader, None, None, UNNAMED[options.name])
        shares = use_shares(reader, self.ground, farmland_km2, UNNAMED[options.name])
        if options.name == "GB15618":
            shares = of_one_kind(shares, "other", among=("built", "other"))
        return of_one_kind(shares, options.land_type)

    def judge(self, found: Findings, estimates: Mapping[str, Estimate], farmland_km2: np.ndarray | None) -> Judged:
        """Also adds the layers of chances, and the table of their checks. The farmland is that inside the boundary."""
        shares, cells = self._shares(farmland_km2), found.cells
        layer = Layer(estimates, np.full(len(cells), np.nan))
        if self.acidity and len(shares.filter(FARM_USES).columns):
            layer = Layer(estimates, self.acidity.by_cell(), self.acidity.by_sample)
            if not np.isnan(layer.cell_ph).all():
                found.values["ph"] = layer.cell_ph
            if borrowed := listed(name for name in estimates if self.standards.is_borrowed(name)):
                note(
                    about(
                        borrowed,
                        "GB 15618 has no value, so farmland is held against class 1 of GB 36600 as a reference.",
                    )
                )
        limits, checks = {}, []
        for name, estimate in estimates.items():
            limits[layer_suffix(name)] = by_cell = strictest(self.standards, shares, name, layer.cell_ph)
            for limit, prefix, values in zip(LIMITS, ("exceedance", "exceedance_intervention"), by_cell, strict=True):
                if estimate.has_chances and np.isfinite(values).any():
                    chances = estimate.chances(values, limit)
                    found.values[f"{prefix}_{layer_suffix(name)}"] = chances.by_cell
                    checks += chances.rows(pollutant=name, scenario=limit)
            if not estimate.has_chances:
                note(about(name, "its chance of exceeding is not assessed."))
        if checks:
            found.tables["exceedance_checks"] = pd.DataFrame(checks)
        return Judged(judge(self.standards, shares, [layer], self.pollution.sample_names, cells), limits)
