"""One pollutant on the cells: its map, and the chance that a sample exceeds a limit."""

from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from soilgrid.geostats.forecasts import CellForecast
from soilgrid.geostats.interpolator import Interpolator, mean_by_place
from soilgrid.geostats.posterior import Posterior
from soilgrid.geostats.verification import ExceedanceCheck, check_exceedances
from soilgrid.grid.lattice import Cells
from soilgrid.messages import about, warn
from soilgrid.outputs.catalogue import label

ON_THE_LIMIT = 1 + 1e-12  # a value on the limit must not pass it through a change of unit


@dataclass(frozen=True, eq=False)
class Sampled:
    """The samples that have a value of one pollutant."""

    rows: np.ndarray  # of the table
    xy: np.ndarray
    mg_kg: np.ndarray  # a non-detect by the study's rule
    limit_mg_kg: np.ndarray  # of a non-detect; NaN for the rest

    @property
    def is_detected(self) -> np.ndarray:
        return np.isnan(self.limit_mg_kg)

    def nearest(self, cells: Cells) -> np.ndarray:
        """The sample nearest to each cell."""
        return KDTree(self.xy).query(cells.centres)[1]

    @cached_property
    def by_place(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The places, their means, and where nothing was detected: there the mean is that of the limits."""
        means = mean_by_place(self.xy, self.mg_kg, self.limit_mg_kg, self.is_detected)
        censored = means[:, 4] == 0
        return means[:, :2].copy(), np.where(censored, means[:, 3], means[:, 2]), censored


@dataclass(frozen=True, eq=False)
class Chances:
    by_cell: np.ndarray  # NaN where it cannot be known
    check: ExceedanceCheck | None = None

    @property
    def limit_factor(self) -> float:
        return self.check.limit_factor if self.check else 1.0

    def rows(self, **place: Any) -> list[dict[str, Any]]:
        """For the table of checks."""
        return [place | asdict(self.check) | {"agrees": int(self.check.agrees)}] if self.check else []


@dataclass(frozen=True, eq=False)
class Estimate:
    """A raster has only its cells. Without a posterior there are no probabilities, unless all samples are alike."""

    label: str  # for messages
    cells: Cells
    mg_kg: np.ndarray
    error_mg_kg: np.ndarray | None = None  # the standard deviation of each cell's mean
    sampled: Sampled | None = None
    kriged: Interpolator | None = None  # None if the map is the posterior's
    posterior: Posterior | None = None
    forecast: CellForecast | None = None  # of the posterior

    @property
    def is_never_detected(self) -> bool:
        return self.sampled is not None and not self.sampled.is_detected.any()

    @property
    def is_uniform(self) -> bool:
        return self.sampled is not None and (self.is_never_detected or np.ptp(self.sampled.mg_kg) == 0)

    @property
    def has_chances(self) -> bool:
        return self.posterior is not None or self.is_uniform

    def against(self, limit_mg_kg: Any) -> np.ndarray:
        """The map, but NaN where a pollutant that was never detected might still be over the limit."""
        if self.sampled is None or not self.is_never_detected:
            return self.mg_kg
        is_blind = self.sampled.limit_mg_kg[self.sampled.nearest(self.cells)] > limit_mg_kg
        return np.where(is_blind, np.nan, np.minimum(self.mg_kg, limit_mg_kg))

    def chances(self, limit_mg_kg: Any, limit_name: str) -> Chances:
        """Checked against the samples, and corrected if they contradict it. The limit may vary by cell."""
        limits = np.broadcast_to(limit_mg_kg, len(self.cells))
        if self.posterior is None or self.forecast is None or self.sampled is None:
            mg_kg = self.against(limits)
            return Chances(np.where(self.is_uniform & ~np.isnan(mg_kg + limits), mg_kg > limits * ON_THE_LIMIT, np.nan))
        xy, mg_kg, censored = self.sampled.by_place
        check = check_exceedances(self.posterior.validation, mg_kg, censored, limits[self.cells.nearest(xy)])
        if not check.agrees:
            value = label(f"value_{limit_name}")
            warn(
                about(
                    self.label,
                    f"{check.observed} of {check.samples} places are over {value}, but the model expects "
                    f"{check.expected:.2g}. Its probabilities and ranges are rescaled to that count, and are rough.",
                    f"{check.samples} 个点位中有 {check.observed} 个超过{value}，而模型预期为 {check.expected:.2g} 个。"
                    "超标概率和区间已按实测个数校正，仅供参考。",
                )
            )
        return Chances(self.forecast.exceedance(limits * check.limit_factor), check)
