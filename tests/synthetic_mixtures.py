"""Synthetic mixtures of sources with known shares, most of which break an assumption of PMF."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from soilgrid.models.apportion import uncertainties

FAMILIES = (
    "sources often near 0",
    "sources never absent",
    "species absent from sources",
    "sources and species absent",
    "similar profiles",
    "a steady background",
    "correlated sources",
    "50 samples",
    "7 species",
    "uncertainties 3 times too small",
    "uncertainties 3 times too large",
    "one species 4 times noisier",
    "2% outliers",
    "35% non-detects in half the species",
)


def mixture(family, sources, seed):
    """True shares, values and uncertainties. Species' scales differ a thousandfold, and errors are 10%, lognormal."""
    random = np.random.default_rng([seed, sources, FAMILIES.index(family)])
    shape = samples, species = 50 if family == "50 samples" else 150, 7 if family == "7 species" else 12
    shares = random.dirichlet([1.5 if family == "similar profiles" else 0.4] * sources, species).T
    strengths = random.lognormal(0, 0.9, (samples, sources))
    if family == "sources often near 0":
        strengths = random.gamma(0.7, 1, strengths.shape)
    if family == "a steady background":
        strengths[:, 0] = random.lognormal(0, 0.3, samples)
        shares[0] += 0.4
    if family == "correlated sources":
        strengths *= random.lognormal(0, 0.7, (samples, 1))
    if family in ("species absent from sources", "sources and species absent"):
        shares *= (shares >= np.sort(shares, axis=0)[-min(2, sources)]) | (random.random(shares.shape) < 0.3)
    if family == "sources and species absent":
        strengths *= (strengths == strengths.max(axis=1, keepdims=True)) | (random.random(strengths.shape) < 0.6)
    shares /= shares.sum(axis=0)
    errors = np.r_[0.4 if family == "one species 4 times noisier" else 0.1, [0.1] * (species - 1)]
    values = (strengths / strengths.mean(axis=0)) @ (shares * 10 ** random.uniform(-1, 2, species))
    values *= random.lognormal(0, errors, shape)
    limits = np.tile(values.mean(axis=0) / 30, (samples, 1))
    if family == "2% outliers":
        values *= np.where(random.random(shape) < 0.02, random.uniform(3, 10, shape), 1)
    if family == "35% non-detects in half the species":
        limits[:, ::2] = np.quantile(values, 0.35, axis=0)[::2]
    values, spread = uncertainties(values, limits, values < limits, 0.1)
    misstated = {"uncertainties 3 times too small": 1 / 3, "uncertainties 3 times too large": 3}
    return shares, values, spread * misstated.get(family, 1)


def in_order_of(shares, fitted_shares):
    """The true sources, each beside the factor that is nearest to it."""
    return shares[linear_sum_assignment(np.abs(fitted_shares[:, None] - shares).sum(axis=2))[1]]


def coverage(shares, bounds):
    """A true share of 0 is held by a bound that rounds to it."""
    return ((bounds[0] - 1e-6 <= shares) & (shares <= bounds[1] + 1e-6)).mean()
