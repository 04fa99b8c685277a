"""Synthetic sites, 200 m square, whose pollutant may follow a ditch and the land use."""

import numpy as np
import shapely
from affine import Affine
from builders import SOUTH, WEST
from synthetic_sites import CELL_M, SIDE, XY, sampled, site, texture

import soilgrid

PIXELS = Affine(CELL_M, 0, WEST, 0, -CELL_M, SOUTH + SIDE * CELL_M)
DITCH = shapely.LineString([(0, 40), (90, 110), (200, 130)])
DITCH_M = shapely.distance(DITCH, shapely.points(XY))
COVARIATES = '\n[[covariates]]\npath = "ditch.gpkg"\n\n[[covariates]]\npath = "use.tif"\n'


def land_use(random):
    """Three classes, in plots of 20 m."""
    return random.integers(1, 4, (10, 10))[tuple((XY // 20).astype(int).T)].astype(float)


def as_pixels(values):
    return values.reshape(SIDE, SIDE).T[::-1]


# Each family gives the true field and a detection limit.


def follows_both(random, use):
    return 20 * np.exp(1.2 * (use == 2) - 0.15 * np.sqrt(DITCH_M) + 0.4 * texture(random, 25, 0.2)), 0


def follows_both_in_non_detects(random, use):
    field = follows_both(random, use)[0]
    return field, np.quantile(field, 0.4)


def follows_neither(random, use):
    return 20 * np.exp(0.8 * texture(random, 25, 0.2)), 0


def spill_in_one_class(random, use):
    """The spill fills the only plot of a class near it; the class's other plots are clean."""
    is_spill = np.abs(XY - random.choice([40, 80, 120, 160], 2)).max(axis=1) < 20
    use[use == 3] = np.where(random.random((10, 10)) < 0.3, 3, 1)[tuple((XY[use == 3] // 20).astype(int).T)]
    use[is_spill] = 3
    return np.where(is_spill, 300, 10) * np.exp(0.4 * texture(random, 25, 0.2)), 0


FAMILIES = (follows_both, follows_both_in_non_detects, follows_neither, spill_in_one_class)


def covariate_site(folder, family, seed, share_over=0.2):
    """The town, with its covariates' files; its true field, land use and target."""
    random = np.random.default_rng([seed, FAMILIES.index(family)])
    use = land_use(random)
    field, limit = family(random, use)
    target, taken = 100 if family is spill_in_one_class else np.quantile(field, 1 - share_over), sampled(random)
    values = [f"{value:.3g}" if value >= limit else f"<{limit:.3g}" for value in field[taken]]
    town = site(folder, XY[taken], values, target)
    town.raster("use", as_pixels(use), transform=PIXELS)
    town.vector("ditch", [shapely.transform(DITCH, lambda xy: xy + np.array([WEST, SOUTH]))])
    return town, field, use, target


def run_with(town, covariates=COVARIATES, output=None, **options):
    study = town.study
    study.write_text(study.read_text(encoding="utf-8") + covariates, encoding="utf-8")
    return soilgrid.run(study, output, **{"cache": False, "workers": 1, **options})


def cell_means(field, result):
    """Of the true field, in the order of the result's cells."""
    fine = field.reshape(SIDE, SIDE).repeat(2, 0).repeat(2, 1)
    means = fine.reshape(40, 5, 40, 5).mean(axis=(1, 3))
    return means[((result.cells["x"] - WEST) // 5).astype(int), ((result.cells["y"] - SOUTH) // 5).astype(int)]
