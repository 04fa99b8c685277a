"""The tables of the zones."""

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy import ndimage

from soilgrid.grid.crs import coordinates
from soilgrid.grid.lattice import Cells
from soilgrid.studies.regional.terms import Terms
from soilgrid.studies.shared.area import Layers

NO_ZONE = 0


def _frame(cells: Cells, layers: Layers) -> pd.DataFrame:
    columns = {"risk_class": np.nan_to_num(layers["risk_class"], nan=NO_ZONE).astype(int), "irc": layers["irc"]}
    people = {"people": layers["people_inside"]} if "people_inside" in layers else {}
    return pd.DataFrame(columns | {"area_km2": cells.area_km2} | people)


def _mean_by_area(area_km2: pd.Series, layer: np.ndarray, groups: pd.Series | np.ndarray) -> pd.Series:
    """Over the cells of each group that have a value."""
    weighted = area_km2 * layer[area_km2.index]
    return weighted.groupby(groups).sum(min_count=1) / area_km2.where(weighted.notna()).groupby(groups).sum()


def zones_table(cells: Cells, layers: Layers, top: int, ranges: pd.DataFrame | None) -> pd.DataFrame:
    """A row for each class, from the lowest, and one for class 0 if some cells have no data."""
    frame = _frame(cells, layers)
    groups = frame.groupby("risk_class")
    table = groups.agg(
        irc_min=("irc", "min"), irc_max=("irc", "max"), cells=("irc", "size"), area_km2=("area_km2", "sum")
    )
    table = table.reindex(table.index.union(range(1, top + 1)).rename("risk_class"))
    # By another run's breaks, a class may be empty.
    table = table.fillna({"cells": 0, "area_km2": 0}).astype({"cells": int})
    table["area_share"] = table["area_km2"] / cells.area_km2.sum()
    if "people" in frame:
        table["people"] = groups["people"].sum(min_count=1).reindex(table.index, fill_value=0)
        table["people_share"] = table["people"] / (frame["people"].sum() or np.nan)
    if ranges is not None:
        confidence = _mean_by_area(frame["area_km2"], layers["risk_class_confidence"], frame["risk_class"])
        table = table.join(ranges).assign(confidence=confidence)
    return table.rename_axis("risk_class").sort_index(key=lambda number: number.where(number > 0, 99)).reset_index()


def units_table(cells: Cells, layers: Layers, units: gpd.GeoDataFrame, pieces: pd.DataFrame) -> pd.DataFrame:
    """A cell that lies in several units gives each its people by area."""
    frame = _frame(cells, layers).iloc[pieces["cell"]].reset_index(drop=True)
    if "people" in frame:
        frame["people"] *= pieces["area_km2"] / frame["area_km2"]
    frame = frame.assign(unit=pieces["unit"] + 1, area_km2=pieces["area_km2"], irc=frame["irc"] * pieces["area_km2"])
    table = frame.groupby(["unit", "risk_class"], as_index=False).sum(min_count=1)
    table["irc_mean"] = table.pop("irc") / table["area_km2"]
    table["area_share"] = table["area_km2"] / table.groupby("unit")["area_km2"].transform("sum")
    table.insert(1, "name", units["name"].to_numpy()[table["unit"] - 1])
    return table


def priority_areas(
    cells: Cells, layers: Layers, top: int, shares: pd.DataFrame, units: gpd.GeoDataFrame | None
) -> pd.DataFrame:
    """Patches of touching cells of the top class, by their sum of IRC times area.

    `shares` has a column for each layer.
    """
    chosen = layers["risk_class"] == top
    patch = cells.pick(ndimage.label(cells.spread(chosen) == 1, np.ones((3, 3)))[0])[chosen]
    frame = _frame(cells, layers)[chosen].assign(load=(layers["irc"] * cells.area_km2)[chosen])
    groups = frame.groupby(patch)
    table = groups[[name for name in ("area_km2", "people", "load") if name in frame]].sum()
    peak = groups["irc"].idxmax().to_numpy()
    x, y = cells.centres[peak].T
    place = {"cell_id": peak + 1, **coordinates(x, y, cells.crs)}
    table = table.assign(irc_mean=table["load"] / table["area_km2"], irc_max=layers["irc"][peak], **place)
    if "risk_class_confidence" in layers:
        table["confidence"] = _mean_by_area(frame["area_km2"], layers["risk_class_confidence"], patch)
    if units is not None:
        nearest = units.sindex.nearest(gpd.points_from_xy(x, y), return_all=False)[1]
        table.insert(0, "name", units["name"].to_numpy()[nearest])
    if "land_value" in layers:
        table["land_value"] = _mean_by_area(frame["area_km2"], layers["land_value"], patch)
        table["priority"] = pd.Series(layers["priority"][chosen]).groupby(patch).min()
    drivers = shares[chosen].mul(frame["area_km2"], axis=0).groupby(patch).sum()
    table["drivers"] = [
        " ".join(drivers.columns[order]) for order in np.argsort(-drivers.to_numpy(), kind="stable")[:, :3]
    ]
    table = table.sort_values("load", ascending=False, kind="stable").drop(columns="load").reset_index(drop=True)
    table.insert(0, "rank", table.index + 1)
    return table


def drivers_table(cells: Cells, layers: Layers, top: int, terms: Terms, shares: pd.DataFrame) -> pd.DataFrame:
    """Each term's share of the IRC in the top class and in all cells with data, by area."""
    table = pd.DataFrame(terms)[["role", "layer"]]
    table["weight"] = [np.nan if isinstance(term["weight"], str) else term["weight"] for term in terms]
    for name, chosen in (
        ("control_zone_share", layers["risk_class"] == top),
        ("all_cells_share", layers["risk_class"] > 0),
    ):
        total = cells.area_km2[chosen] @ shares[chosen]
        table[name] = total / total.sum()
    return table.sort_values("control_zone_share", ascending=False, kind="stable", ignore_index=True)
