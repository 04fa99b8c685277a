"""Why a cell has its risk: IRC taken apart into its terms. `explain_sites` does the same for sites and parcels."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from soilgrid.studies.regional.terms import contributions

NAME_COLUMN = {"sites": "name", "ecology": "site"}  # in the table of sites, by kind of study
TERM_COLUMNS = ["role", "layer", "value", "normalised", "weight", "contribution", "share"]


@dataclass(frozen=True, eq=False)
class Explanation:
    """`terms` has role, layer, value, normalised, weight, contribution and share.

    The contributions add up to a cell's IRC, a parcel's risk, or the integrated index of an ecology study's site.
    """

    cell_id: int | None  # None for a site or parcel that was not found through a cell
    x: float  # of the cell's centre, or else of the site
    y: float
    values: dict[str, float]  # of every layer
    terms: pd.DataFrame
    factories: pd.DataFrame  # those that reach the cell, and what each adds to its diffusion
    site: str | None = None  # the name of the site or parcel
    distance_m: float | None = None  # to it, from the point that was asked for
    texts: dict[str, str] = field(default_factory=dict)  # its levels and verdict, or its plan, zone and advice
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)  # a site's evidence; a parcel's benefits and plans
    remarks: list[str] = field(default_factory=list)


def terms_of_cell(summary: Mapping[str, Any], values: Mapping[str, float]) -> pd.DataFrame:
    terms = summary.get("terms")
    if not terms:
        return pd.DataFrame()
    layers = {name: np.array([value]) for name, value in values.items()}
    scaled, parts, weights = (frame.iloc[0] for frame in contributions(summary, layers))
    return pd.DataFrame(terms).assign(
        value=[values.get(term["layer"], np.nan) for term in terms],
        normalised=scaled,
        weight=weights,
        contribution=parts,
        share=parts / (values["irc"] or np.nan),
    )[TERM_COLUMNS]
