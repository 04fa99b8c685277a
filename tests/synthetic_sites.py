"""Sites whose whole concentration field is known, for judging the ranges of volumes."""

import numpy as np
from builders import GK, box
from pyproj import CRS

from soilgrid.geostats import fit_interpolator
from soilgrid.geostats.surface import Surface
from soilgrid.grid.lattice import Cells
from soilgrid.workflows.capacity.depths import Stratum
from soilgrid.workflows.capacity.volumes import Deposit, Earthworks

SIDE, CELL_M = 50, 4


def true_field(random, range_m, nugget):
    """Lognormal, with an exponential covariance: by the Fourier method, on a torus four times as wide."""
    lags = np.minimum(np.arange(4 * SIDE), 4 * SIDE - np.arange(4 * SIDE)) * CELL_M
    spectrum = np.fft.fft2(np.exp(-np.hypot(lags[:, None], lags) / range_m)).real.clip(0)
    smooth = np.fft.ifft2(np.sqrt(spectrum) * np.fft.fft2(random.normal(size=spectrum.shape))).real[:SIDE, :SIDE]
    return np.exp((1 - nugget) ** 0.5 * smooth + nugget**0.5 * random.normal(size=smooth.shape)).ravel()


def trial(seed):
    """The true volume over the target, the kriged map's, and the 5-95% range."""
    random, cells = np.random.default_rng(seed), Cells.overlapping(box(0, 0, 0.2, 0.2), CELL_M, CRS(GK))
    truth, target = true_field(random, random.uniform(15, 50), random.uniform(0, 0.3)), np.exp(random.uniform(0.3, 1.3))
    taken = random.choice(len(cells), random.integers(60, 150), replace=False)
    fitted = fit_interpolator(cells.centres[taken], truth[taken])
    surface, area_m2 = Surface.of(fitted, cells), np.full(len(cells), CELL_M**2.0)
    deposit = Deposit("Cd", surface.mean, surface, fitted, {"general": target})
    works = Earthworks(cells, Stratum(0, 100, taken), [deposit], area_m2, np.ones(len(cells)), 100, seed)
    row = works.tables(["general"])[1].iloc[0]
    return area_m2 @ (truth > target), row["volume_m3"], row["volume_m3_p05"], row["volume_m3_p95"]
