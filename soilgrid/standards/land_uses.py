"""Which standard a land use is held against, and its values there."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from soilgrid.standards.limits import LIMITS, PH_BANDS, Limit, gb15618, gb36600, is_excused_by_background

# Besides these: built; other, which no standard covers; development, if a study says so of all its land; and unknown.
FARM_USES = ("paddy", "cropland", "orchard")


@dataclass(frozen=True)
class Standards:
    land_class: int = 1  # of built land
    own: Mapping[str, Mapping[Limit, float | None]] = field(default_factory=dict)  # a study's values, by pollutant
    backgrounds: Mapping[str, float | None] = field(default_factory=dict)

    def name(self, use: str) -> str:
        if use in FARM_USES:
            return "GB15618"
        return "GB36600_reference" if use == "other" else f"GB36600_{self.land_class}"

    def is_borrowed(self, pollutant: str) -> bool:
        """Whether farmland must be held against GB 36600's class 1, for want of a value of its own."""
        has_value = self.own.get(pollutant, {}).get("screening") or gb15618(pollutant, 7) is not None
        return not has_value and gb36600(pollutant) is not None

    def value(self, pollutant: str, use: str, limit: Limit, ph: np.ndarray) -> np.ndarray:
        """For each pH, and NaN if there is none. A pH of NaN takes the highest of all bands."""
        if stated := self.own.get(pollutant, {}).get(limit):
            return np.full(len(ph), stated)
        if use in FARM_USES and not self.is_borrowed(pollutant):
            land_type = "other" if use == "cropland" else use
            bands = gb15618(pollutant, [*PH_BANDS, 14], land_type, limit)
            if bands is None:
                return np.full(len(ph), np.nan)
            return np.where(np.isnan(ph), bands.max(), bands[np.searchsorted(PH_BANDS, ph.round(6))])
        land_class = 2 if use == "other" else 1 if use in FARM_USES else self.land_class
        return np.full(len(ph), gb36600(pollutant, land_class, limit) or np.nan)

    def limits(self, pollutant: str, use: str, ph: np.ndarray) -> np.ndarray:
        """The screening and the intervention values, with GB 36600's footnote on backgrounds.

        >>> Standards(backgrounds={"As": 35}).limits("As", "built", np.array([7.0])).ravel()
        array([ 35., 120.])
        """
        screening, intervention = (self.value(pollutant, use, limit, ph) for limit in LIMITS)
        if use not in FARM_USES and is_excused_by_background(pollutant):
            screening = np.fmax(screening, self.backgrounds.get(pollutant) or 0)
        return np.array([screening, intervention])
