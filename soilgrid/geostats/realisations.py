"""What the mean concentration of every cell might be, given the samples: many maps of it.

A map is the block-kriged mean plus its error. The error has the block variance, and from cell to cell the correlation
of a conditional simulation. With few samples the variogram is in doubt too, so the maps are shared among several.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from soilgrid.engine.cache import remembered
from soilgrid.engine.workers import each_tile
from soilgrid.geostats.interpolator import LOCAL_NEIGHBOURS, SKEWED, Interpolator, skewness
from soilgrid.geostats.plausible import plausible_variograms
from soilgrid.geostats.simulation import Walk, error_mixing
from soilgrid.geostats.surface import cell_means
from soilgrid.grid.lattice import Cells

FEWEST_SAMPLES = 8
AMPLE_SAMPLES = 1000  # with more, the fitted variogram is taken as known
MOST_VARIOGRAMS, MOST_KRIGED_CELLS = 10, 30_000
NEIGHBOURS = 16
SMOOTH_NUGGET = 1e-4  # of the partial sill; a Gaussian model is singular without one
NODES_AT_ONCE = 4096


@dataclass(frozen=True, eq=False)
class Realisations:
    model: Interpolator  # with a typical variogram
    centre: np.ndarray  # (variograms, cells); of logarithms, if the model's are
    deviation: np.ndarray
    errors: np.ndarray  # (cells, maps), with mean 0 and variance 1 in each cell

    def at(self, cells: Any) -> "Realisations":
        return Realisations(self.model, self.centre[:, cells], self.deviation[:, cells], self.errors[cells])

    def maps(self) -> np.ndarray:
        """(maps, cells), none below 0."""
        whose = np.arange(self.errors.shape[1]) % len(self.centre)
        values = self.centre[whose] + self.deviation[whose] * self.errors.T
        return np.exp(values) if self.model.log else values.clip(0)


def can_simulate(fitted: Interpolator) -> bool:
    return fitted.variogram is not None or (len(fitted.xy) >= FEWEST_SAMPLES and np.ptp(fitted.values) > 0)


def _models(fitted: Interpolator, cells: int, random: np.random.Generator) -> list[Interpolator]:
    count = min(MOST_KRIGED_CELLS // cells, MOST_VARIOGRAMS) if len(fitted.xy) <= AMPLE_SAMPLES else 0
    if fitted.variogram and (fitted.empirical is None or (count < 2 and fitted.variogram.partial_sill > 0)):
        return [fitted]
    if not (fitted.variogram or fitted.log) and fitted.values.min() > 0 and skewness(fitted.values) > SKEWED:
        fitted = replace(fitted, values=np.log(fitted.values), log=True)
    drawn = plausible_variograms(fitted, max(count, 1), random)
    drawn.sort(key=lambda variogram: variogram.nugget / variogram.sill)
    return [replace(fitted, variogram=variogram, neighbours=LOCAL_NEIGHBOURS) for variogram in drawn]


def _moments(models: list[Interpolator], cells: Cells) -> np.ndarray:
    """The centre and deviation by each model. A lognormal keeps the kriged mean and variance."""
    mean, variance = np.array([cell_means(model, cells) for model in models]).transpose(1, 0, 2)
    if models[0].log:
        variance = np.log1p(variance / mean**2)
        mean = np.log(mean) - variance / 2
    return np.array([mean, np.sqrt(variance.clip(0))])


def _standard_errors(task: tuple[Walk, Interpolator, np.ndarray]) -> np.ndarray:
    walk, model, noise = task
    assert model.variogram is not None
    errors = walk.fields(np.zeros(walk.known), noise, model.variogram, SMOOTH_NUGGET * model.variogram.partial_sill)
    errors -= errors.mean(axis=1, keepdims=True)
    errors /= np.sqrt(np.vecdot(errors, errors) / errors.shape[1])[:, None]
    return errors.astype(np.float16)  # three digits are plenty, and a province has many


def _noise(mixing: np.ndarray, maps: int, seed: int, nodes: range) -> np.ndarray:
    noise = np.random.default_rng([seed, 1, nodes.start]).standard_normal((len(mixing), len(nodes), maps), np.float32)
    return np.tensordot(mixing, noise, 1).astype(np.float16)


@remembered
def realise(fits: Sequence[Interpolator], cells: Cells, maps: int, seed: int) -> list[Realisations]:
    """For several surfaces together, since errors that go together add up in their composite."""
    random = np.random.default_rng([seed, 0])
    order, models = random.permutation(len(cells)), [_models(fitted, len(cells), random) for fitted in fits]
    typical, errors = [own[len(own) // 2] for own in models], np.empty((len(fits), len(cells), maps), np.float16)
    parts = [range(len(cells))[start : start + NODES_AT_ONCE] for start in range(0, len(cells), NODES_AT_ONCE)]
    for part, noise in zip(
        parts, each_tile(partial(_noise, error_mixing(fits), maps, seed), parts, local=True), strict=True
    ):
        errors[:, part.start : part.stop] = noise
    walks: dict[Any, Walk] = {}

    def walk_of(model: Interpolator) -> Walk:
        assert model.variogram is not None
        if (key := (model.xy.tobytes(), model.variogram.angle_deg, model.variogram.ratio)) not in walks:
            walks.clear()
            walks[key] = Walk(model.xy, cells.centres[order], model.variogram, NEIGHBOURS)
        return walks[key]

    tasks = ((walk_of(model), model, noise) for model, noise in zip(typical, errors, strict=True))
    for index, simulated in enumerate(each_tile(_standard_errors, tasks, local=True)):
        errors[index, order] = simulated
    moments = [_moments(own, cells) for own in models]
    return [
        Realisations(model, own[0], own[1], error) for model, own, error in zip(typical, moments, errors, strict=True)
    ]
