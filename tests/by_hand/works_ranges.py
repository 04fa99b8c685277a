"""The ranges of the works' volumes, from fields that are drawn by Cholesky's method at 16 points in each cell."""

from functools import cache

import numpy as np
import pandas as pd

from by_hand import works
from by_hand.works import BOREHOLES, CENTRES, VARIOGRAM
from by_hand.works_tables import CLASSES, OUTLINED, amounts

FIELDS = 500
STEPS_M = (-3.75, -1.25, 1.25, 3.75)
POINTS = (CENTRES[:, None] + np.array([(east, north) for east in STEPS_M for north in STEPS_M])).reshape(-1, 2)
CELL = np.arange(len(POINTS)) // 16


@cache
def _error_factor():
    covariance = VARIOGRAM.error_covariance(BOREHOLES, POINTS) + VARIOGRAM.nugget * np.eye(len(POINTS))
    return np.linalg.cholesky(covariance).T.astype(np.float32)


def fields_of(deposits, random):
    """(pollutants, fields, points) in mg/kg. The two go together as their leave-one-out errors do."""
    logs = np.log([own.samples for own in deposits])
    together = np.linalg.cholesky(VARIOGRAM.error_correlation(BOREHOLES, logs))
    noise = np.tensordot(together, random.standard_normal((2, FIELDS, len(POINTS))), 1)
    kriged = logs @ VARIOGRAM.solve(BOREHOLES, POINTS)[0]
    return np.exp(kriged[:, None] + noise.astype(np.float32) @ _error_factor())


def _amounts(chosen, excess_mg_kg, thickness_m):
    by_field = amounts(chosen, excess_mg_kg, thickness_m, works.OPEN_M2[CELL] / 16, works.DENSITY[CELL])
    by_field["excluded_m3"] = chosen @ works.SEALED_M2[CELL] / 16 * thickness_m
    return pd.DataFrame(by_field | {"all_m3": chosen @ works.CELL_M2[CELL] / 16 * thickness_m})


@cache
def amounts_by_field():
    """A frame with a row for each field, by pollutant, scenario, top and removal class. Class None is all to treat."""
    frames, random = {}, np.random.default_rng(8)
    for deposits in works.LAYERS:
        fields, top_cm, thickness_m = fields_of(deposits, random), deposits[0].place["top_cm"], deposits[0].thickness_m
        for scenario in OUTLINED:
            excesses = [mg_kg - own.target(scenario)[CELL] for own, mg_kg in zip(deposits, fields, strict=True)]
            frames["any", scenario, top_cm, None] = _amounts(np.maximum(*excesses) > 0, np.nan, thickness_m)
            for own, mg_kg, excess in zip(deposits, fields, excesses, strict=True):
                classes = works.removal_class(excess / mg_kg)
                for name, chosen in (
                    {name: classes == one for name, one in CLASSES.items()} | {None: excess > 0}
                ).items():
                    frames[own.name, scenario, top_cm, name] = _amounts(chosen, excess.clip(0), thickness_m)
    return frames


def doubt_removed(new_places):
    """The share of kriging variance that samples there remove, weighted by the volume in doubt."""
    before = VARIOGRAM.solve(BOREHOLES, POINTS)[2]
    after = VARIOGRAM.solve(np.vstack([BOREHOLES, new_places]), POINTS)[2]
    return np.average(1 - after / before, weights=_doubt_m3()[CELL])


@cache
def _doubt_m3():
    """Volume × p (1 - p), as far as the other pollutant does not decide the cell's fate."""
    total = 0
    for deposits in works.LAYERS:
        first, second = (own.chance(own.target("optimistic")) for own in deposits)
        total += works.OPEN_M2 * deposits[0].thickness_m * (1 - first) * (1 - second) * (first + second)
    return total
