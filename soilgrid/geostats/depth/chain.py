"""The Markov chain of the flat model, with a vertical range for each structure and a profile that all ground shares."""

import math
from dataclasses import dataclass

import numpy as np

from soilgrid.geostats.chain import LEAST_NUGGET, MOST_BLOCKS, SHORTEST_RANGES, Chain
from soilgrid.geostats.depth.covariance import VolumeCovariance, squared_lags
from soilgrid.geostats.likelihood import Block, blocks_of
from soilgrid.geostats.variogram import Variogram

LEVEL_M = 1e9  # the horizontal range of the profile
LONGEST_VERTICAL = 10  # times the depth that the samples span: the same all the way down
LEAST_STEP_M = 0.05


@dataclass(frozen=True, eq=False)
class _VolumeBlock(Block):
    def distances_m(self) -> np.ndarray:
        return squared_lags(self.xy, self.xy)


class VolumeChain(Chain):
    """Its points are sorted by borehole and then by depth.

    The state holds the logarithms of four weights (nugget, rough, smooth, profile), of two horizontal ranges in
    spacings of the boreholes, and of three vertical ranges in steps between the samples of a borehole.
    """

    shares = 4
    step_sizes = np.array([0.7, 0.7, 0.7, 0.9, 0.6, 0.25, 0.6, 0.3, 0.9])

    def _start_covariance(self, xy: np.ndarray) -> None:
        places, depth_m = np.unique(xy[:, :2], axis=0), xy[:, 2]
        self.blocks = [_VolumeBlock(block.samples, block.given, xy[block.samples]) for block in blocks_of(xy[:, :2])]
        self.judges = self.blocks[:: -(-len(self.blocks) // MOST_BLOCKS)]
        self.distances_m = [block.distances_m() for block in self.judges]
        extent_m = float(np.hypot(*np.ptp(places, axis=0)))
        self.spacing_m = max((np.prod(np.ptp(places, axis=0)) / len(places)) ** 0.5, extent_m / len(places))
        steps_m = np.diff(depth_m)[(np.diff(xy[:, :2], axis=0) == 0).all(axis=1) & (np.diff(depth_m) > 0)]
        self.step_m = max(np.median(steps_m) if len(steps_m) else np.ptp(depth_m) / 3, LEAST_STEP_M)
        widest, deepest = (
            max(extent_m / self.spacing_m / 2, 2),
            LONGEST_VERTICAL * max(np.ptp(depth_m) / self.step_m, 1),
        )
        self.range_limits = np.log([[*SHORTEST_RANGES, *SHORTEST_RANGES, 1], [widest] * 2 + [deepest] * 3])
        self.state = np.r_[-1.5, -1.0, -1.0, -1.5, np.log([1.5, 1.9, 2, 2.5, 3])]

    def _covariance(self, state: np.ndarray) -> VolumeCovariance:
        nugget, rough, smooth, profile = np.exp(state[:4]) / np.exp(state[:4]).sum()
        rough_range, smooth_range, *vertical_ranges = np.exp(state[4:])
        rough_sill, smooth_sill = rough / -math.expm1(-1 / rough_range), smooth / -math.expm1(-1 / smooth_range**2)
        structures = (
            Variogram("exponential", nugget + LEAST_NUGGET, rough_sill, rough_range * self.spacing_m),
            Variogram("gaussian", 0, smooth_sill, smooth_range * self.spacing_m),
            Variogram("exponential", 0, profile, LEVEL_M),
        )
        return VolumeCovariance(structures, tuple(float(steps * self.step_m) for steps in vertical_ranges))
