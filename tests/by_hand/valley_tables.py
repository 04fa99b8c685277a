"""The tables of the valley's zones, by hand. Those that average the confidence are given that layer."""

import numpy as np
import pandas as pd
import shapely

from by_hand import valley, valley_risk, valley_standards
from by_hand.comparing import with_degrees
from by_hand.valley import AREA_KM2, ROSE
from by_hand.valley_risk import risk_class
from by_hand.valley_standards import PEOPLE_INSIDE

WHOLE_KM2 = 3.51 * 2.3
SECTORS = ["N", "NNE", "NE", "ENE", "E", "ESE", "SE", "SSE", "S", "SSW", "SW", "WSW", "W", "WNW", "NW", "NNW"]


def zones(confidence):
    rows, irc = [], valley_risk.risk()["irc"]
    for number in (1, 2, 3, 4):
        own = risk_class() == number
        row = {"risk_class": number, "irc_min": irc[own].min(), "irc_max": irc[own].max(), "cells": own.sum()}
        row |= {"area_km2": AREA_KM2 @ own, "area_share": AREA_KM2 @ own / WHOLE_KM2}
        row |= {"people": PEOPLE_INSIDE @ own, "people_share": PEOPLE_INSIDE @ own / PEOPLE_INSIDE.sum()}
        rows.append(row | {"confidence": np.average(confidence, weights=AREA_KM2 * own)})
    return pd.DataFrame(rows)


def zones_by_unit():
    rows, irc = [], valley_risk.risk()["irc"]
    for unit, (name, shape) in enumerate(valley.UNITS.items(), 1):
        inside_km2 = shapely.area(shapely.intersection(valley.SQUARES, shape & valley.BOUNDARY)) / 1e6
        for number in np.unique(risk_class()[inside_km2 > 0]):
            km2 = inside_km2 * (risk_class() == number)
            row = {"unit": unit, "name": name, "risk_class": number, "area_km2": km2.sum()}
            row |= {"people": km2 @ valley.PEOPLE / 0.25, "irc_mean": np.average(irc, weights=km2)}
            rows.append(row | {"area_share": km2.sum() / inside_km2.sum()})
    return pd.DataFrame(rows)


def priority_areas(confidence):
    rows, layers = [], valley_risk.risk() | valley_risk.value_layers()
    irc, parts = layers["irc"], valley_risk.parts_of_irc().T.groupby(level=1).sum().drop("offset")
    touching = shapely.union_all(shapely.buffer(valley.SQUARES[risk_class() == 4], 1))
    patches = [shapely.contains_xy(patch, *valley.CENTRES.T) for patch in shapely.get_parts(touching)]
    for rank, own in enumerate(sorted(patches, key=lambda own: -(irc * AREA_KM2) @ own), 1):
        km2, peak = AREA_KM2 * own, (irc * own).argmax()
        row = {"rank": rank, "area_km2": km2.sum(), "people": PEOPLE_INSIDE @ own, "irc_max": irc[peak]}
        row |= {"irc_mean": np.average(irc, weights=km2), "confidence": np.average(confidence, weights=km2)}
        row |= {"cell_id": peak + 1, "x": valley.CENTRES[peak, 0], "y": valley.CENTRES[peak, 1]}
        row |= {"land_value": np.average(layers["land_value"], weights=km2), "priority": layers["priority"][own].min()}
        rows.append(row | {"drivers": " ".join((parts @ km2).nlargest(3).index)})
    return with_degrees(pd.DataFrame(rows))


def drivers():
    rows, irc = [], valley_risk.risk()["irc"]
    receptors, control_km2 = valley_risk.shares(valley.WEIGHTS["receptor_weights"]), AREA_KM2 * (risk_class() == 4)
    for (is_receptor, layer), part in valley_risk.parts_of_irc().items():
        weight = (receptors if is_receptor else valley_risk.hazard_weights())[layer]
        shares = [part @ km2 / (irc @ km2) for km2 in (control_km2, AREA_KM2)]
        rows.append((np.nan if np.ndim(weight) else weight, *shares))
    table = pd.DataFrame(rows, columns=["weight", "control_zone_share", "all_cells_share"])
    return table.sort_values("control_zone_share", ascending=False, kind="stable")


def scales():
    rows, exceeds = [], valley_standards.layers()["standard_class"] > 1
    zonings = {scale: risk_class(scale) for scale in ("min_max", "robust", "standard")}
    halfway = {
        name: np.full(40, valley_risk.range_of(own, "min_max").mean()) for name, own in valley.indicators().items()
    }
    irc = valley_risk.risk(**{name: own for name, own in halfway.items() if name.startswith("concentration")})["irc"]
    zonings["without_concentrations"] = valley_risk.classify(irc, valley_risk.natural_breaks(irc, 4))
    for scale, classes in zonings.items():
        changed_km2 = AREA_KM2 @ (classes != risk_class())
        row = {"scale": scale, "changed_km2": changed_km2, "area_share": changed_km2 / WHOLE_KM2}
        row["control_km2"] = AREA_KM2 @ (classes == 4)
        rows.append(row | {"protected_exceeding_km2": AREA_KM2 @ ((classes == 1) & exceeds)})
    return pd.DataFrame(rows)


def wind_rose():
    table = ROSE.assign(coefficient=[0.15, 0.1, 0.08], radius_share=[1, 0.1 / 0.15, 0.08 / 0.15]).reindex(SECTORS)
    table = table.fillna({"frequency": 0, "coefficient": 0, "radius_share": 0})
    table.loc["C", ["frequency", "speed_m_s"]] = 0.1, 0.15
    return table.rename_axis("direction").reset_index()


def factories():
    return valley.FACTORIES[["name", "strength", "radius_m"]].assign(factory=[1, 2], cells=4)


TABLES = [
    *(zones_by_unit, drivers, scales, wind_rose, factories, valley.factory_reach),
    *(valley_standards.standard_classes, valley_standards.standard_classes_by_use),
    *(valley_standards.samples_over, valley_standards.exceedance_checks),
]
