"""One pollutant on the cells: its map, and the chance that a sample exceeds a limit."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from soilgrid.geostats.comparison import Comparison
from soilgrid.geostats.interpolator import Interpolator, mean_by_place
from soilgrid.geostats.posterior import FEWEST_PLACES, Forecast, Posterior
from soilgrid.geostats.verification import ExceedanceCheck, check_exceedances
from soilgrid.grid.lattice import Cells
from soilgrid.messages import Topic, Words, about, regarding, warn
from soilgrid.standards.limits import ON_THE_LIMIT

BLIND_NEIGHBOURS = 5
LIMIT_NAMES = {
    "general": Words("the general target"),
    "optimistic": Words("the optimistic target"),
    "screening": Words("the screening value"),
    "intervention": Words("the intervention value"),
    "health": Words("the health-based value"),
    "unheld": Words("the target before it is held"),
}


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
    forecast: Forecast | None = None  # of the posterior, at points in each cell
    comparison: Comparison | None = None  # if there are covariates
    unsupported: np.ndarray | None = None  # the cells where the samples do not show what a covariate does

    @property
    def places(self) -> int:
        return 0 if self.sampled is None else len(self.sampled.by_place[0])

    @property
    def is_never_detected(self) -> bool:
        return self.sampled is not None and not self.sampled.is_detected.any()

    @property
    def is_uniform(self) -> bool:
        if self.sampled is None or self.is_never_detected:
            return self.is_never_detected
        return np.ptp(self.sampled.mg_kg) == 0 and self.places >= FEWEST_PLACES

    @property
    def has_chances(self) -> bool:
        return self.posterior is not None or self.is_uniform

    @cached_property
    def _nearest_limits(self) -> np.ndarray:
        """(cells, BLIND_NEIGHBOURS): the detection limits at the nearest places; 0 where something was detected."""
        assert self.sampled is not None
        xy, mg_kg, censored = self.sampled.by_place
        nearest = KDTree(xy).query(self.cells.centres, list(range(1, min(BLIND_NEIGHBOURS, len(xy)) + 1)))[1]
        return np.where(censored, mg_kg, 0)[nearest]

    def against(self, limit_mg_kg: np.ndarray | float) -> np.ndarray:
        """The map, but NaN among non-detects whose own limits are too high to tell whether this one is passed.

        A kriged map takes a share of such a limit for a result, which must not count as exceeding.
        """
        lowest_mg_kg = np.nanmin(np.asarray(limit_mg_kg, float), initial=np.inf)
        if self.sampled is None or not (self.sampled.limit_mg_kg > lowest_mg_kg).any():
            return self.mg_kg
        is_blind = self._nearest_limits > np.reshape(limit_mg_kg, (-1, 1))
        if self.kriged is None:
            return np.where(is_blind[:, 0] & (is_blind.mean(axis=1) > 0.5), np.nan, self.mg_kg)
        highest = np.fmax(limit_mg_kg, self.sampled.mg_kg[self.sampled.is_detected].max(initial=0))
        return np.where(is_blind[:, 0], np.nan, np.minimum(self.mg_kg, highest))

    @regarding(Topic.CONCENTRATIONS)
    def chances(self, limit_mg_kg: np.ndarray | float, limit_name: str) -> Chances:
        """Checked against the samples, and corrected if they contradict it. The limit may vary by cell."""
        limits = np.broadcast_to(limit_mg_kg, len(self.cells))
        mg_kg, posterior = self.against(limits), self.posterior
        if posterior is None or self.forecast is None:
            return Chances(np.where(self.is_uniform & ~np.isnan(mg_kg + limits), mg_kg > limits * ON_THE_LIMIT, np.nan))
        at_samples = limits[self.cells.nearest(posterior.xy)]
        check = check_exceedances(posterior.validation, posterior.mg_kg, posterior.censored, at_samples)
        if not check.agrees:
            value = LIMIT_NAMES[limit_name]
            warn(
                about(
                    self.label,
                    "{observed} of {samples} samples are over {value}, but the model expects {expected:.2g}. "
                    "Its probabilities and ranges are rescaled to that count, and are rough.",
                    observed=check.observed,
                    samples=check.samples,
                    value=value,
                    expected=check.expected,
                )
            )
        return Chances(np.where(np.isnan(mg_kg), np.nan, self.forecast.exceedance(limits * check.limit_factor)), check)

    def in_order(self, limits: Mapping[str, np.ndarray | float], chances: Mapping[str, Chances]) -> dict[str, Chances]:
        """Where a correction takes a higher limit below a lower one, the lower follows it down.

        Soil could otherwise be likelier to pass the intervention value than the screening value.
        """
        ordered = dict(chances)
        for name, chance in chances.items():
            factor = chance.limit_factor
            for other in chances:
                with np.errstate(invalid="ignore", divide="ignore"):
                    ratios = np.atleast_1d(np.divide(limits[other], limits[name]))
                ratios = ratios[np.isfinite(ratios)]
                if len(ratios) and ratios.min() >= 1:
                    factor = min(factor, float(ratios.min()) * chances[other].limit_factor)
            if chance.check and self.forecast and factor < chance.limit_factor:
                by_cell = self.forecast.exceedance(np.broadcast_to(limits[name], len(self.cells)) * factor)
                check = replace(chance.check, limit_factor=factor)
                ordered[name] = Chances(np.where(np.isnan(chance.by_cell), np.nan, by_cell), check)
        return ordered
