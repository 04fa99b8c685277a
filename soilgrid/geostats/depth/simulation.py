"""Conditional simulation in three dimensions, by plane waves as in the flat one.

The waves and their amplitudes depend on the samples and the seed alone. So fields with the same number, simulated in
different depth layers, are parts of one field, and their volumes can be added.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from soilgrid.engine.workers import each_tile, one_blas_thread
from soilgrid.geostats.depth.covariance import VolumeCovariance
from soilgrid.geostats.depth.neighbours import borehole_patches
from soilgrid.geostats.depth.posterior import VolumePosterior
from soilgrid.geostats.depth.voxels import lags_of
from soilgrid.geostats.patches import PATCH_POINTS, Solved
from soilgrid.geostats.posterior import Draw
from soilgrid.geostats.simulation import GOLDEN, NODES_AT_ONCE, mixing_of

ACROSS_BANDS, DOWN_BANDS = 96, 12
FINEST_DOWN_M = 0.15


@dataclass(frozen=True, eq=False)
class VolumeWaves:
    """One wave for each band of horizontal and each of vertical wave numbers. What is finer is left to white noise."""

    origin: np.ndarray
    across_edges: np.ndarray  # radians per metre, from 0
    down_edges: np.ndarray

    @classmethod
    def over(cls, points: np.ndarray) -> "VolumeWaves":
        extent_m, depth_m = max(float(np.hypot(*np.ptp(points[:, :2], axis=0))), 1), max(points[:, 2].max(), 1)
        finest_m = extent_m / 10 / len(np.unique(points[:, :2], axis=0)) ** 0.5
        across = np.geomspace(0.1 / extent_m, 2 * np.pi / finest_m, ACROSS_BANDS)
        down = np.geomspace(0.5 / depth_m, 2 * np.pi / FINEST_DOWN_M, DOWN_BANDS)
        return cls(points.mean(axis=0), np.r_[0, across], np.r_[0, down])

    def at(self, points: np.ndarray, posterior: VolumePosterior) -> np.ndarray:
        """(points, cosines and then sines)"""
        across_band, down_band = np.mgrid[:ACROSS_BANDS, :DOWN_BANDS].reshape(2, -1)
        # Irrational steps spread the waves evenly within their bands, and over the directions.
        across = np.interp(across_band + (0.5 + down_band * 2**0.5) % 1, range(ACROSS_BANDS + 1), self.across_edges)
        down = np.interp(down_band + (0.5 + across_band * 2**0.5) % 1, range(DOWN_BANDS + 1), self.down_edges)
        angles = 2 * np.pi * (GOLDEN * across_band + 3**0.5 * down_band)
        offsets = posterior.stretched(points) - posterior.stretched(self.origin[None])
        phases = (offsets @ np.array([across * np.cos(angles), across * np.sin(angles), down])).astype(np.float32)
        return np.hstack([np.cos(phases), np.sin(phases)])

    def strengths(self, draw: Draw) -> tuple[np.ndarray, float]:
        """The standard deviation of each wave's amplitude, and the variance that is left over, with the nugget."""
        assert isinstance(draw.covariance, VolumeCovariance)
        within = draw.covariance.variance_within(self.across_edges, self.down_edges)
        variances = np.diff(np.diff(within, axis=0), axis=1).clip(0).ravel()
        return np.tile(variances**0.5, 2), max(
            draw.covariance.partial_sill - variances.sum(), 0
        ) + draw.covariance.nugget


@dataclass(frozen=True, eq=False)
class _Unconditional:
    """Fields of one pollutant that ignore its samples. Field number i belongs to draw i modulo their count."""

    posterior: VolumePosterior
    draws: Sequence[Draw]
    waves: VolumeWaves
    amplitudes: np.ndarray  # (waves, fields)
    white_deviations: np.ndarray  # by field

    @classmethod
    def of(cls, posterior: VolumePosterior, waves: VolumeWaves, wave_noise: np.ndarray) -> "_Unconditional":
        draws = posterior.some(wave_noise.shape[1])
        strengths, white_variances = map(np.array, zip(*map(waves.strengths, draws), strict=True))
        whose = np.arange(wave_noise.shape[1]) % len(draws)
        amplitudes = (strengths[whose].T * wave_noise).astype(np.float32)
        return cls(posterior, draws, waves, amplitudes, white_variances[whose] ** 0.5)

    def at(self, points: np.ndarray, noise: np.ndarray) -> np.ndarray:
        parts = np.array_split(points, -(-len(points) // NODES_AT_ONCE))
        smooth = np.vstack([self.waves.at(part, self.posterior) @ self.amplitudes for part in parts])
        return smooth + noise * self.white_deviations


def _condition(free: _Unconditional, at_samples: np.ndarray, patch: tuple[np.ndarray, ...]) -> np.ndarray:
    nodes, samples, noise = patch
    posterior, fields = free.posterior, free.at(nodes, noise)
    lags = lags_of(posterior.stretched(posterior.cores.points[samples]), posterior.stretched(nodes))
    for index, draw in enumerate(free.draws):
        members = slice(index, None, len(free.draws))
        misfits = draw.scores[samples, None] - at_samples[samples, members]
        fields[:, members] = draw.warp.mg_kg(fields[:, members] + Solved(lags, draw.covariance).estimate(misfits))
    return fields


def simulate_volume(
    site: Mapping[str, VolumePosterior], names: Sequence[str], nodes: np.ndarray, count: int, seed: int, part: int = 0
) -> np.ndarray:
    """(names, nodes, fields): what samples at the nodes might show of some of a site's pollutants, in mg/kg.

    Each set of nodes needs a `part` of its own, which seeds its nugget.
    """
    errors = {name: pd.Series(posterior.surprises, posterior.cores.rows) for name, posterior in site.items()}
    mixing = mixing_of(pd.DataFrame(errors))[[list(site).index(name) for name in names]]

    def noise(stream: int, rows: int) -> np.ndarray:
        random = np.random.default_rng([seed, 2, stream])
        return np.tensordot(mixing, random.standard_normal((len(site), rows, count), np.float32), 1)

    every_point = np.vstack([posterior.cores.points for posterior in site.values()])
    places, place_of = np.unique(every_point, axis=0, return_inverse=True)
    ends = np.cumsum([len(posterior.cores.rows) for posterior in site.values()])
    rows = dict(zip(site, np.split(place_of.ravel(), ends[:-1]), strict=True))
    waves, fields = VolumeWaves.over(places), noise(2 + part, len(nodes))
    wave_noise, sample_noise = noise(0, 2 * ACROSS_BANDS * DOWN_BANDS), noise(1, len(places))
    with one_blas_thread():
        for index, name in enumerate(names):
            posterior = site[name]
            free, points = _Unconditional.of(posterior, waves, wave_noise[index]), posterior.cores.points
            at_samples = free.at(points, sample_noise[index, rows[name]])
            patches = borehole_patches(
                posterior.stretched(points),
                posterior.stretched(nodes)[:, :2],
                PATCH_POINTS,
                uses_all=posterior.uses_all,
            )
            tasks = ((nodes[targets], samples, fields[index, targets]) for targets, samples in patches)
            solved = each_tile(partial(_condition, free, at_samples), tasks, local=True)
            for (targets, _), values in zip(patches, solved, strict=True):
                fields[index, targets] = values
    return fields
