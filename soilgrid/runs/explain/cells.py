"""Why a cell has its risk: IRC taken apart into its terms. `explain_sites` does the same for sites and parcels."""

from collections.abc import Mapping, MutableMapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from soilgrid.models.normalise import min_max
from soilgrid.models.risk import Risk

Terms = list[dict[str, Any]]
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


def stored_terms(risk: Risk, layers: MutableMapping[str, np.ndarray]) -> Terms:
    """The terms as summary.json holds them. A weight that varies by cell becomes a layer, and is named."""
    terms = []
    for term in risk.terms:
        weight: Any = term.weight
        if np.ndim(weight):
            layers[weight := f"weight_{term.layer or term.role}"] = np.asarray(term.weight)
        if term.layer or weight:
            terms.append({"role": term.role, "layer": term.layer, "weight": weight})
    return terms


def contributions(
    summary: Mapping[str, Any], layers: Mapping[str, np.ndarray]
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """The normalised values, the parts of IRC and the weights: a row for each cell and a column for each term.

    IRC is hazard times vulnerability, so each is credited with half of it, shared among its terms.
    """
    terms, ranges, ones = summary["terms"], summary["ranges"], np.ones(len(layers["irc"]))
    scaled = np.column_stack(
        [
            min_max(layers[term["layer"]], limits=tuple(ranges[term["layer"]])) if term["layer"] else ones
            for term in terms
        ]
    )
    is_capped = summary.get("capped", False) | (layers.get("boundary_sliver", 0 * ones) == 1)
    scaled[is_capped] = scaled[is_capped].clip(max=1)
    weights = np.column_stack(
        [layers[term["weight"]] if isinstance(term["weight"], str) else term["weight"] * ones for term in terms]
    )
    is_receptor = np.array([term["role"] == "receptor" for term in terms])
    partner = np.where(is_receptor, layers["hazard"][:, None], layers["vulnerability"][:, None])
    parts = scaled * weights * partner * (0.5 if is_receptor.any() else 1) + 0.0
    return pd.DataFrame(scaled), pd.DataFrame(parts), pd.DataFrame(weights)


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
