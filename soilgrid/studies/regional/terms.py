"""IRC taken apart into its terms, for a run's tables and for explaining a stored result."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from soilgrid.models.normalise import min_max
from soilgrid.models.risk import Risk

Terms = list[dict[str, Any]]


def stored_terms(risk: Risk) -> tuple[Terms, dict[str, np.ndarray]]:
    """The terms as summary.json holds them. A weight that varies by cell becomes a layer, and is named."""
    terms, layers = [], {}
    for term in risk.terms:
        weight: float | np.ndarray | str = term.weight
        if np.ndim(weight):
            weight = f"weight_{term.layer or term.role}"
            layers[weight] = np.asarray(term.weight)
        if term.layer or weight:
            terms.append({"role": term.role, "layer": term.layer, "weight": weight})
    return terms, layers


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
