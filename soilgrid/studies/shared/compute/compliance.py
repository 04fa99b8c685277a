"""Cells and samples against the screening and intervention values of their land use."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import shapely

from soilgrid.grid.crs import coordinates
from soilgrid.grid.lattice import Cells
from soilgrid.messages import Topic, about, regarding, warn
from soilgrid.standards.land_uses import FARM_USES, Standards
from soilgrid.standards.limits import ON_THE_LIMIT
from soilgrid.standards.pollutants import display_name
from soilgrid.studies.shared.area import Area
from soilgrid.studies.shared.compute.estimates import Estimate
from soilgrid.studies.shared.compute.land_cover import cover_areas_km2
from soilgrid.studies.shared.inputs import LandCoverMap

SLIVER = 1e-4  # of a cell: what rounded coordinates leave along an edge
SAMPLE_COLUMNS = ("sample", "x", "y", "top_cm", "bottom_cm", "pollutant", "mg_kg", "screening", "intervention")
UNNAMED = {"GB36600": "development", "GB15618": "cropland", None: "unknown"}  # the use of all land, by standard


def use_shares(area: Area, land_cover: LandCoverMap | None, farmland_km2: np.ndarray | None, rest: str) -> pd.DataFrame:
    """The share that each use holds of each cell's part inside the boundary, as `farmland_km2` must be measured too.

    `rest` is the use of ground without land cover.
    """
    cells, cut = area.cells, area.cut_cells
    covers = land_cover.areas_km2.reset_index(drop=True) if land_cover else pd.DataFrame(index=range(len(cells)))
    if land_cover and len(cut):
        covers.iloc[cut.index] = cover_areas_km2(land_cover, cut).reindex(columns=covers.columns).to_numpy()
    covers = covers.fillna(0).div(covers.sum(axis=1).replace(0, 1), axis=0)
    shares = covers.reindex(columns=[*FARM_USES, "built"], fill_value=0.0)
    shares["other"] = covers.sum(axis=1) - shares.sum(axis=1)
    shares[rest] = shares.get(rest, 0.0) + 1 - covers.sum(axis=1)
    if farmland_km2 is not None:  # a layer of its own comes before the land cover
        fields = np.nan_to_num(farmland_km2 / cells.area_km2).clip(0, 1)
        paddy = np.minimum(shares["paddy"], fields)
        shares["other"] += (shares["paddy"] + shares["cropland"] - fields).clip(0)
        shares[["paddy", "cropland"]] = 0.0
        shares = shares.mul((1 - fields) / shares.sum(axis=1).replace(0, 1), axis=0)
        shares["paddy"], shares["cropland"] = paddy, fields - paddy
    shares = shares.where(shares > SLIVER, 0.0)
    return shares.loc[:, shares.any()]


def of_one_kind(shares: pd.DataFrame, land_type: str | None, among: Sequence[str] = FARM_USES) -> pd.DataFrame:
    """With those uses all taken as one kind of farmland, if a study names it."""
    if land_type is None:
        return shares
    kind = "cropland" if land_type == "other" else land_type
    return shares.T.groupby(lambda use: kind if use in among else use, sort=False).sum().T


def level_of(mg_kg: np.ndarray, screening: np.ndarray, intervention: np.ndarray | float) -> np.ndarray:
    """
    >>> level_of(np.array([20, 21, 48, 48]), np.array([20, 20, 20, np.nan]), 47)
    array([ 1.,  2.,  3., nan])
    """
    is_over = mg_kg > screening * ON_THE_LIMIT
    return np.where(np.isnan(mg_kg + screening), np.nan, 1 + is_over * (1 + (mg_kg > intervention * ON_THE_LIMIT)))


@dataclass(frozen=True, eq=False)
class Layer:
    """The pollutants at one depth, and its pH: NaN where unknown."""

    estimates: Mapping[str, Estimate]
    cell_ph: np.ndarray
    sample_ph: np.ndarray | None = None  # for every row of the table
    top_cm: float = np.nan
    bottom_cm: float = np.nan


@dataclass(frozen=True, eq=False)
class Compliance:
    """Levels are 1 up to every screening value, 2 above one, 3 above an intervention value, and NaN if not judged."""

    standards: Standards
    shares: pd.DataFrame  # cells by uses
    by_use: pd.DataFrame  # levels: cells by uses
    by_pollutant: pd.DataFrame  # levels: cells by pollutants
    lacks_ph: np.ndarray  # cells with farmland
    samples: pd.DataFrame  # a row for each sample and pollutant that is judged
    over_outside: int  # samples beyond the cells, which shape the map all the same

    @property
    def levels(self) -> np.ndarray:
        return self.by_use.max(axis=1).to_numpy()

    @property
    def samples_over(self) -> pd.DataFrame:
        """The worst first."""
        over = self.samples[self.samples["standard_class"] > 1]
        over = over.assign(times_screening=over["mg_kg"] / over["screening"])
        return over.sort_values(
            ["standard_class", "times_screening"], ascending=False, kind="stable", ignore_index=True
        )

    def within(self, index: np.ndarray, outline: shapely.Geometry) -> "Compliance":
        """For a region, which has these of the cells."""
        frames = (frame.iloc[index].reset_index(drop=True) for frame in (self.shares, self.by_use, self.by_pollutant))
        shares, by_use, by_pollutant = frames
        samples = self.samples[shapely.intersects_xy(outline, self.samples["x"], self.samples["y"])]
        return replace(
            self,
            shares=shares,
            by_use=by_use,
            by_pollutant=by_pollutant,
            lacks_ph=self.lacks_ph[index],
            samples=samples,
            over_outside=0,
        )


def strictest(standards: Standards, shares: pd.DataFrame, name: str, ph: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The screening and intervention value in each cell: the lowest among its uses."""
    limits = [np.where(shares[use] > 0, standards.limits(name, use, ph), np.nan) for use in shares]
    screening, intervention = np.fmin.reduce(limits)
    return screening, intervention


@regarding(Topic.STANDARDS)
def judge(
    standards: Standards, shares: pd.DataFrame, layers: Sequence[Layer], sample_names: np.ndarray, cells: Cells
) -> Compliance:
    """The worst pollutant and the worst depth decide."""
    by_use = {use: np.full(len(cells), np.nan) for use in shares}
    by_pollutant: dict[str, np.ndarray] = {}
    samples = []
    for layer in layers:
        for name, estimate in layer.estimates.items():
            for use in shares:
                screening, intervention = standards.limits(name, use, layer.cell_ph)
                levels = np.where(
                    shares[use] > 0, level_of(estimate.against(screening), screening, intervention), np.nan
                )
                by_use[use] = np.fmax(by_use[use], levels)
                by_pollutant[name] = np.fmax(by_pollutant.get(name, levels), levels)
            if estimate.sampled is not None:
                depth = f", {layer.top_cm:g}–{layer.bottom_cm:g} cm" if len(layers) > 1 else ""
                label = display_name(name) + depth
                samples.append(_judge_samples(standards, shares, name, label, layer, sample_names, cells))
    has_farmland = shares.filter(FARM_USES).to_numpy().any(axis=1)
    columns = ["row", *SAMPLE_COLUMNS, "land_use", "standard_class", "is_inside"]
    judged = pd.concat(samples, ignore_index=True) if samples else pd.DataFrame(columns=columns, dtype=float)
    is_inside = judged.pop("is_inside").astype(bool)
    return Compliance(
        standards,
        shares,
        pd.DataFrame(by_use),
        pd.DataFrame(by_pollutant),
        has_farmland & np.any([np.isnan(layer.cell_ph) for layer in layers], axis=0),
        judged[is_inside],
        judged.loc[~is_inside & (judged["standard_class"] > 1), "row"].nunique(),
    )


def _judge_samples(
    standards: Standards,
    shares: pd.DataFrame,
    name: str,
    label: str,
    layer: Layer,
    sample_names: np.ndarray,
    cells: Cells,
) -> pd.DataFrame:
    """Each by the strictest use of its cell, and by its own pH if it has one."""
    sampled = layer.estimates[name].sampled
    assert sampled is not None
    cell = cells.nearest(sampled.xy)
    is_inside = cells.touching(sampled.xy) >= 0
    ph = layer.cell_ph[cell]
    if layer.sample_ph is not None:
        ph = np.where(np.isnan(layer.sample_ph[sampled.rows]), ph, layer.sample_ph[sampled.rows])
    held = shares.iloc[cell]
    screening, intervention = strictest(standards, held, name, ph)
    sets_it = [(held[use] > 0).to_numpy() & (standards.limits(name, use, ph)[0] == screening) for use in held]
    is_blind = is_inside & (sampled.limit_mg_kg > screening)
    if is_blind.any():
        warn(
            about(
                label,
                "{count} non-detects have a limit above the screening value, so they cannot show that the soil is "
                "clean.",
                count=is_blind.sum(),
            )
        )
    values = (sample_names[sampled.rows], *sampled.xy.T, layer.top_cm, layer.bottom_cm, name, sampled.mg_kg)
    table = pd.DataFrame(
        {"row": sampled.rows} | dict(zip(SAMPLE_COLUMNS, (*values, screening, intervention), strict=True))
    )
    table["land_use"] = held.columns[np.argmax(sets_it, axis=0)]
    table["standard_class"] = level_of(sampled.mg_kg, screening, intervention)
    return table.assign(is_inside=is_inside)[~(sampled.limit_mg_kg > screening)].dropna(subset="standard_class")


def class_table(compliance: Compliance, cells: Cells, people: np.ndarray | None) -> pd.DataFrame:
    """A row for each class, and one for class 0 if some cells were not judged."""
    frame = pd.DataFrame({"cells": 1, "area_km2": cells.area_km2} | ({} if people is None else {"people": people}))
    table = frame.groupby(np.nan_to_num(compliance.levels).astype(int)).sum()
    table = table.reindex([1, 2, 3, *({0} & set(table.index))], fill_value=0)
    table.insert(2, "area_share", table["area_km2"] / cells.area_km2.sum())
    return table.rename_axis("standard_class").reset_index()


def use_table(compliance: Compliance, cells: Cells) -> pd.DataFrame:
    """Here a cell counts only with the part that each use holds."""
    rows = []
    for use, levels in compliance.by_use.fillna(0).astype(int).items():
        areas_km2 = (compliance.shares[use] * cells.area_km2).groupby(levels).sum()
        place = {"land_use": use, "standard": compliance.standards.name(str(use))}
        rows += [place | {"standard_class": level, "area_km2": km2} for level, km2 in areas_km2.items() if km2 > 0]
    return pd.DataFrame(rows)


def samples_table(compliance: Compliance, cells: Cells) -> pd.DataFrame:
    over = compliance.samples_over.drop(columns="row")
    if over["top_cm"].isna().all():
        over = over.drop(columns=["top_cm", "bottom_cm"])
    return over.assign(**coordinates(over["x"].to_numpy(float), over["y"].to_numpy(float), cells.crs))
