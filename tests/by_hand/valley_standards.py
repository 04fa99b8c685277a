"""The valley's soil against GB 15618 and GB 36600, by hand."""

import numpy as np
import pandas as pd
from scipy.stats import norm

from by_hand import valley
from by_hand.comparing import in_order, with_degrees
from by_hand.valley import AREA_KM2, MG_KG, OWN_CELL

USES = {"paddy": 1, "cropland": 2, "built": 4, "other": 3}
FARM_SCREENING = {  # by band of pH
    "Cd": {"paddy": [0.3, 0.4, 0.6, 0.8], "cropland": [0.3, 0.3, 0.3, 0.6]},
    "Pb": {"paddy": [80, 100, 140, 240], "cropland": [70, 90, 120, 170]},
}
FARM_INTERVENTION = {"Cd": [1.5, 2, 3, 4], "Pb": [400, 500, 700, 1000]}
DEVELOPMENT = {"Cd": {1: (20, 47), 2: (65, 172)}, "Pb": {1: (400, 800), 2: (800, 2500)}}
PEOPLE_INSIDE = valley.PEOPLE * AREA_KM2 / 0.25


def share_of(use):
    """Of a sliver, only the westernmost strip is inside the boundary."""
    strips = USES[use] == valley.COVER
    return np.where(valley.IS_SLIVER, strips[:, 0], strips.mean(axis=1))


def limits_of(name, use, land_class):
    """(screening and intervention, cells); infinite where the cell has no such land."""
    if use in ("paddy", "cropland"):
        limits = np.array([FARM_SCREENING[name][use], FARM_INTERVENTION[name]])[:, valley.PH_BAND]
    else:
        limits = np.array(DEVELOPMENT[name][land_class if use == "built" else 2])[:, None]
    return np.where(share_of(use) > 0, limits, np.inf)


def strictest(name, land_class=2):
    return np.min([limits_of(name, use, land_class) for use in USES], axis=0)


def class_of(use, land_class=2):
    mg_kg = {name: valley.indicators()[f"concentration_{name}"] for name in MG_KG}
    return np.max([1 + (mg_kg[name] > limits_of(name, use, land_class)).sum(axis=0) for name in MG_KG], axis=0)


def layers(land_class=2):
    expected = {"standard_class": np.max([class_of(use, land_class) for use in USES], axis=0)}
    for name in MG_KG:
        for prefix, limit in zip(("exceedance", "exceedance_intervention"), strictest(name, land_class), strict=True):
            expected[f"{prefix}_{name}"] = valley.at_points(name).sf(limit[:, None]).mean(axis=1)
    return expected


def standard_classes():
    cells = pd.DataFrame({"cells": 1, "area_km2": AREA_KM2, "people": PEOPLE_INSIDE})
    table = cells.assign(standard_class=layers()["standard_class"]).groupby("standard_class", as_index=False).sum()
    return table.assign(area_share=table["area_km2"] / (3.51 * 2.3))


def standard_classes_by_use():
    rows = [(use, level, (AREA_KM2 * share_of(use)) @ (class_of(use) == level)) for use in USES for level in (1, 2, 3)]
    return pd.DataFrame(rows, columns=["land_use", "standard_class", "area_km2"]).query("area_km2 > 0")


def samples_over():
    parts, places = [], valley.sample_table()[["id", "x", "y"]].rename(columns={"id": "sample"})
    for name, mg_kg in MG_KG.items():
        screening, intervention = strictest(name)[:, OWN_CELL]
        part = places.assign(pollutant=name, mg_kg=mg_kg, screening=screening, intervention=intervention)
        parts.append(part.assign(standard_class=2 + (mg_kg > intervention), times_screening=mg_kg / screening))
    over = pd.concat(parts).query("mg_kg > screening")
    return with_degrees(in_order(over, "standard_class", "times_screening")[::-1])


def exceedance_checks():
    rows = []
    for name, mg_kg in MG_KG.items():
        estimate, deviation = valley.VARIOGRAM.leave_one_out(valley.PLACES, mg_kg)
        for scenario, limit in zip(("screening", "intervention"), strictest(name)[:, OWN_CELL], strict=True):
            expected = norm.sf(limit, estimate, valley.SPREAD[name] * deviation).sum()
            rows.append((name, scenario, len(mg_kg), (mg_kg > limit).sum(), expected, 1, 1))
    columns = ["pollutant", "scenario", "samples", "observed", "expected", "limit_factor", "agrees"]
    return pd.DataFrame(rows, columns=columns)
