"""Synthetic samples whose true mean is known, for judging its upper confidence limit."""

import numpy as np
import shapely
from synthetic_sites import CELL_M, SIDE, XY

from soilgrid.geostats.declustering import place_numbers, thiessen_areas_m2
from soilgrid.models import upper_confidence_limit

SITE = shapely.box(0, 0, SIDE * CELL_M, SIDE * CELL_M)


def independent_trial(random, distribution, count, non_detect_share):
    """The limit over the true mean. Two laboratories' limits lie on either side of that share."""
    values = distribution.rvs(count, random_state=random)
    limits = distribution.ppf(non_detect_share * random.choice([0.8, 1.2], count))
    return upper_confidence_limit(np.maximum(values, limits), values >= limits).ucl95 / distribution.mean()


def at_random(random, field):
    return random.choice(len(XY), 49, replace=False)


def _around(random, centres, count):
    near = [np.flatnonzero(np.linalg.norm(XY - XY[centre], axis=1) < 12) for centre in centres]
    return np.concatenate([random.choice(points, count, replace=False) for points in near])


def clustered_anywhere(random, field):
    first = random.choice(len(XY), 25, replace=False)
    return np.r_[first, _around(random, first[:3], 8)]


def clustered_on_the_highest(random, field):
    """A second round, around the three worst samples of the first."""
    first = random.choice(len(XY), 25, replace=False)
    return np.r_[first, _around(random, first[np.argsort(field[first])[-3:]], 8)]


def site_trial(random, field, limit, design):
    """The declustered limit and mean, and the unweighted ones, each over the true mean."""
    taken = design(random, field)
    xy, values, is_detected = XY[taken], np.maximum(field[taken], limit), field[taken] >= limit
    weighted = upper_confidence_limit(values, is_detected, thiessen_areas_m2(xy, SITE), places=place_numbers(xy))
    plain = upper_confidence_limit(values, is_detected)
    return np.array([weighted.ucl95, weighted.mean, plain.ucl95, plain.mean]) / field.mean()
