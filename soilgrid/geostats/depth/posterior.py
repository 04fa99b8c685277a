"""Many models of a pollutant in three dimensions that its boreholes make plausible."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from soilgrid.engine.cache import cached
from soilgrid.engine.workers import one_blas_thread
from soilgrid.geostats.depth.chain import VolumeChain
from soilgrid.geostats.depth.covariance import VolumeCovariance
from soilgrid.geostats.depth.neighbours import borehole_numbers
from soilgrid.geostats.depth.validation import leave_out_boreholes
from soilgrid.geostats.posterior import Draw, Forecast, bounded_logs, draws_of
from soilgrid.geostats.variogram import Variogram, isotropic
from soilgrid.geostats.warping import Warp


@dataclass(frozen=True, eq=False)
class Cores:
    """The samples of one pollutant, each at the middle of its interval."""

    rows: np.ndarray  # of the table
    points: np.ndarray
    mg_kg: np.ndarray  # where `censored`, the limit
    censored: np.ndarray

    @classmethod
    def sorted(cls, rows: np.ndarray, points: np.ndarray, mg_kg: np.ndarray, censored: np.ndarray) -> "Cores":
        """By borehole and depth, so that the order of the table cannot change a result."""
        order = np.lexsort((censored, mg_kg, *points.T[::-1]))
        return cls(rows[order], points[order], mg_kg[order], censored[order])

    @cached_property
    def borehole(self) -> np.ndarray:
        return borehole_numbers(self.points[:, :2])


@dataclass(frozen=True, eq=False)
class VolumePosterior:
    cores: Cores
    draws: tuple[Draw, ...]  # whose covariances are VolumeCovariance
    angle_deg: float = 0.0
    ratio: float = 1.0
    uses_all: bool = False  # samples for every target, however many there are

    @classmethod
    def given(cls, cores: Cores, logs: np.ndarray, variogram: Variogram, vertical_range_m: float) -> "VolumePosterior":
        """A study's own variogram of ln(mg/kg), taken as certain."""
        draw = Draw(Warp(), VolumeCovariance((variogram,), (vertical_range_m,)), logs)
        return cls(cores, (draw,), variogram.angle_deg, variogram.ratio)

    def stretched(self, points: np.ndarray) -> np.ndarray:
        """Coordinates in which the covariances are the same in every horizontal direction."""
        return _stretched(points, self.cores.points.mean(axis=0), self.angle_deg, self.ratio)

    def some(self, count: int) -> tuple[Draw, ...]:
        """At most so many draws, from all along the chain."""
        return self.draws[::-1][:: -(-len(self.draws) // max(count, 1))]

    @cached_property
    def validation(self) -> Forecast:
        return leave_out_boreholes(self.stretched(self.cores.points), self.cores.borehole, self.draws, self.uses_all)

    @property
    def surprises(self) -> np.ndarray:
        """Each sample's standardised error when its borehole is left out."""
        scores = np.array([draw.scores for draw in self.draws])
        return ((scores - self.validation.centre[..., 0]) / self.validation.deviation[..., 0]).mean(axis=0)

    def ranges_m(self) -> tuple[float, float]:
        """Horizontal and vertical: the median over the draws, of the geometric mean by sill. Without the profile."""
        means = []
        for draw in self.draws:
            assert isinstance(draw.covariance, VolumeCovariance)
            structures = draw.covariance.structures[:2]
            logs = np.log([[part.range_m for part in structures], draw.covariance.vertical_ranges_m[:2]])
            means.append(np.average(logs, axis=1, weights=[part.partial_sill or 1 for part in structures]))
        horizontal_m, vertical_m = np.exp(np.median(means, axis=0))
        return float(horizontal_m), float(vertical_m)


def _stretched(points: np.ndarray, origin: np.ndarray, angle_deg: float, ratio: float) -> np.ndarray:
    return np.column_stack([isotropic(points[:, :2] - origin[:2], angle_deg, ratio), points[:, 2]])


@cached
def infer_volume(cores: Cores, angle_deg: float = 0.0, ratio: float = 1.0) -> VolumePosterior:
    logs, is_below = bounded_logs(cores.mg_kg, cores.censored), cores.censored | (cores.mg_kg <= 0)
    points = _stretched(cores.points, cores.points.mean(axis=0), angle_deg, ratio)
    with one_blas_thread():
        draws = draws_of(VolumeChain(points, logs, is_below, np.random.default_rng(0)), is_below)
    return VolumePosterior(cores, draws, angle_deg, ratio)
