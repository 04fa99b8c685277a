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
    is_capped = summary.get("capped", False) | (layers.get("boundary_sliver", 0 * ones) == 1)
    share = 0.5 if any(term["role"] == "receptor" for term in terms) else 1
    scaled, parts, weights = (np.empty((len(terms), len(ones))) for _ in range(3))
    for index, term in enumerate(terms):
        layer, weight = term["layer"], term["weight"]
        stretched = min_max(layers[layer], limits=tuple(ranges[layer])) if layer else ones
        scaled[index] = np.where(is_capped, stretched.clip(max=1), stretched)
        weights[index] = layers[weight] if isinstance(weight, str) else weight
        partner = layers["hazard" if term["role"] == "receptor" else "vulnerability"]
        parts[index] = scaled[index] * weights[index] * partner * share + 0.0
    return pd.DataFrame(scaled.T, copy=False), pd.DataFrame(parts.T, copy=False), pd.DataFrame(weights.T, copy=False)
