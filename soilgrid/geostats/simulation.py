"""Conditional simulation: many fields that honour the samples and are as rough as the real one.

A field is the kriged score plus an error. The error is that of kriging a sum of random plane waves, which has the
covariance of the scores, from its values at the samples. So the fields have kriging's mean and variance, however
many nodes there are, and no node depends on another. With a drift, each field also draws the error of its coefficients.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from soilgrid.engine.workers import each_tile, map_tiles, one_blas_thread
from soilgrid.geostats.patches import Distances, Solved, patches_of
from soilgrid.geostats.posterior import Draw, Posterior
from soilgrid.grid.lattice import Cells

WAVES = 384
GOLDEN = (5**0.5 - 1) / 2
NODES_AT_ONCE = 4096

Finish = Callable[[Draw, np.ndarray, np.ndarray], np.ndarray]  # of a draw, its kriged scores and their errors


def spread_nodes(
    cells: Cells, weights: np.ndarray, count: int, random: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The cells and places of points drawn in proportion to the weights, one from each stratum, in random order."""
    total = np.cumsum(weights)
    cell = random.permutation(np.searchsorted(total, (np.arange(count) + random.random(count)) / count * total[-1]))
    return cell, cells.centres[cell] + (random.random((count, 2)) - 0.5) * cells.grid.cell_size


def error_mixing(posteriors: Sequence[Posterior]) -> np.ndarray:
    """The matrix that makes independent noise go together as the pollutants' errors do at the samples."""
    if len(posteriors) == 1:
        return np.ones((1, 1), np.float32)
    errors = [pd.Series(posterior.surprises, pd.MultiIndex.from_arrays(posterior.xy.T)) for posterior in posteriors]
    return mixing_of(pd.DataFrame(dict(enumerate(errors))))


def mixing_of(errors: pd.DataFrame) -> np.ndarray:
    """From a column of errors for each pollutant."""
    correlation = errors.corr(min_periods=10).fillna(0).to_numpy(copy=True)
    np.fill_diagonal(correlation, 1)
    sizes, axes = np.linalg.eigh(correlation)
    mixing = axes * np.sqrt(sizes.clip(0)) @ axes.T
    return (mixing / np.linalg.norm(mixing, axis=1, keepdims=True)).astype(np.float32)


@dataclass(frozen=True, eq=False)
class Waves:
    """One wave for each band of wave numbers. What is finer than the last band is left to white noise."""

    origin: np.ndarray
    band_tops: np.ndarray  # radians per metre

    @classmethod
    def over(cls, places: np.ndarray, finest_m: float) -> "Waves":
        extent_m = max(float(np.hypot(*np.ptp(places, axis=0))), finest_m)
        return cls(places.mean(axis=0), np.geomspace(0.1 / extent_m, 2 * np.pi / finest_m, WAVES))

    def at(self, xy: np.ndarray, posterior: Posterior) -> np.ndarray:
        """(places, cosines and then sines)"""
        angles = np.pi * GOLDEN * np.arange(WAVES)  # any run of bands then covers all directions evenly
        middles = self.band_tops * (self.band_tops[0] / self.band_tops[1]) ** 0.5
        phases = posterior.stretched(xy - self.origin) @ (middles * np.array([np.cos(angles), np.sin(angles)]))
        phases = phases.astype(np.float32)
        both = np.empty((len(xy), 2 * WAVES), np.float32)
        np.cos(phases, out=both[:, :WAVES])
        np.sin(phases, out=both[:, WAVES:])
        return both

    def strengths(self, draw: Draw) -> tuple[np.ndarray, float]:
        """The standard deviation of each wave's amplitude, and the variance that is left over."""
        below = draw.covariance.variance_below(self.band_tops)
        return np.tile(np.diff(below, prepend=0).clip(0) ** 0.5, 2), max(draw.covariance.partial_sill - below[-1], 0)


@dataclass(frozen=True, eq=False)
class _Unconditional:
    """Fields of one pollutant that ignore its samples. Field number i belongs to draw i modulo their count."""

    posterior: Posterior
    draws: Sequence[Draw]
    waves: Waves
    amplitudes: np.ndarray  # (waves, fields)
    fine_variances: np.ndarray  # by draw
    at_samples: np.ndarray  # (samples, fields)
    drift_noise: np.ndarray  # (loadings, fields)

    @classmethod
    def of(
        cls,
        posterior: Posterior,
        draws: Sequence[Draw],
        waves: Waves,
        wave_noise: np.ndarray,
        noise: np.ndarray,
        drift_noise: np.ndarray,
    ) -> "_Unconditional":
        strengths, fine_variances = map(np.array, zip(*map(waves.strengths, draws), strict=True))
        whose = np.arange(noise.shape[1]) % len(draws)
        amplitudes = (strengths[whose].T * wave_noise).astype(np.float32)
        white_variances = fine_variances + [draw.covariance.nugget for draw in draws]
        starts = range(0, len(noise), NODES_AT_ONCE)
        smooth = np.vstack([waves.at(posterior.xy[at : at + NODES_AT_ONCE], posterior) @ amplitudes for at in starts])
        at_samples = smooth + noise * white_variances[whose] ** 0.5
        return cls(posterior, draws, waves, amplitudes, fine_variances, at_samples, drift_noise)


def _condition(
    free: _Unconditional,
    finish: Finish,
    with_nugget: bool,
    patch: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray | None],
) -> np.ndarray:
    nodes, samples, noise, design = patch
    posterior, fields = free.posterior, (free.waves.at(nodes, free.posterior) @ free.amplitudes).astype(float)
    distances = Distances.of(posterior.stretched(posterior.xy[samples]), posterior.stretched(nodes))
    for index, draw in enumerate(free.draws):
        members, solved = slice(index, None, len(free.draws)), Solved(distances, draw.covariance)
        white = (free.fine_variances[index] + draw.covariance.nugget * with_nugget) ** 0.5
        errors = fields[:, members] + white * noise[:, members] - solved.estimate(free.at_samples[samples, members])
        centre = solved.estimate(draw.scores[samples])
        if draw.trend is not None and design is not None:
            kriged = solved.estimate(draw.trend.columns[samples])
            centre += draw.trend.shift(design, kriged)
            errors += draw.trend.loadings(design, kriged) @ free.drift_noise[:, members]
        fields[:, members] = finish(draw, centre[:, None], errors)
    return fields.astype(noise.dtype)


def _simulate(
    models: Sequence[tuple[Posterior, Sequence[Draw]]],
    nodes: np.ndarray,
    fields: np.ndarray,
    seed: int,
    finest_m: float,
    finish: Finish,
    with_nugget: bool,
) -> None:
    """Fills `fields` (pollutants, nodes, fields)."""
    posteriors, count = [posterior for posterior, _ in models], fields.shape[2]
    mixing = error_mixing(posteriors)

    def noise(stream: int, start: int, rows: int) -> np.ndarray:
        random = np.random.default_rng([seed, 1, stream, start])
        return np.tensordot(mixing, random.standard_normal((len(mixing), rows, count), np.float32), 1)

    places, place_of = np.unique(np.vstack([posterior.xy for posterior in posteriors]), axis=0, return_inverse=True)
    rows = np.split(place_of.ravel(), np.cumsum([len(posterior.xy) for posterior in posteriors])[:-1])
    waves = Waves.over(np.vstack([places, nodes]), finest_m)
    wave_noise, sample_noise = noise(0, 0, 2 * WAVES), noise(1, 0, len(places))
    starts = range(0, len(nodes), NODES_AT_ONCE)

    def fill_with_noise(start: int) -> None:
        fields[:, start : start + NODES_AT_ONCE] = noise(2, start, min(NODES_AT_ONCE, len(nodes) - start))

    map_tiles(fill_with_noise, starts, local=True)
    with one_blas_thread():
        for index, (posterior, draws) in enumerate(models):
            design = posterior.design_at(nodes)
            drift_noise = noise(3, 0, 0 if design is None else design.shape[1])[index]
            free = _Unconditional.of(
                posterior, draws, waves, wave_noise[index], sample_noise[index, rows[index]], drift_noise
            )
            patches = patches_of(posterior.stretched(posterior.xy), posterior.stretched(nodes)[:, None])
            tasks = (
                (nodes[targets], samples, fields[index, targets], None if design is None else design[targets])
                for targets, samples in patches
            )
            solved = each_tile(partial(_condition, free, finish, with_nugget), tasks, local=True)
            for (targets, _), part in zip(patches, solved, strict=True):
                fields[index, targets] = part


def simulate(posteriors: Sequence[Posterior], nodes: np.ndarray, count: int, seed: int) -> np.ndarray:
    """(pollutants, nodes, fields): what samples at the nodes might show, in mg/kg."""

    def concentrations(draw: Draw, kriged: np.ndarray, errors: np.ndarray) -> np.ndarray:
        return draw.warp.mg_kg(kriged + errors)

    extent_m = float(np.hypot(*np.ptp(np.vstack([posteriors[0].xy, nodes]), axis=0)))
    finest_m = extent_m / 10 / max(len(posterior.xy) for posterior in posteriors) ** 0.5
    fields = np.empty((len(posteriors), len(nodes), count), np.float32)
    _simulate(
        [(posterior, posterior.some(count)) for posterior in posteriors],
        nodes,
        fields,
        seed,
        finest_m,
        concentrations,
        True,
    )
    return fields


def standard_errors(posteriors: Sequence[Posterior], cells: Cells, count: int, seed: int) -> np.ndarray:
    """(pollutants, cells, fields): errors of cell means, scaled to mean 0 and variance 1 in each cell."""

    def standardised(draw: Draw, kriged: np.ndarray, errors: np.ndarray) -> np.ndarray:
        errors = errors - errors.mean(axis=1, keepdims=True)
        return errors / np.sqrt(np.vecdot(errors, errors) / count + 1e-300)[:, None]

    fields = np.empty((len(posteriors), len(cells), count), np.float16)  # three digits will do, and a province is large
    models = [(posterior, [posterior.typical]) for posterior in posteriors]
    _simulate(models, cells.centres, fields, seed, cells.grid.cell_size, standardised, False)
    return fields
