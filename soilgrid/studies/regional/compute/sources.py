"""Source shares for the load, from a factorisation of the samples."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from soilgrid.geostats.interpolator import fit_interpolator
from soilgrid.geostats.surface import Surface
from soilgrid.grid.lattice import Cells
from soilgrid.messages import Topic, regarding, tr, warn
from soilgrid.studies.regional.compute.geography import SOURCES
from soilgrid.studies.regional.inputs import Factorisation, Shares
from soilgrid.studies.shared.area import Layers
from soilgrid.studies.shared.compute.apportionment import Apportioned, fit_sources


@dataclass(frozen=True, eq=False)
class FittedSources:
    apportioned: Apportioned
    hints: pd.DataFrame  # each factor's rank correlation with the source layers


@regarding(Topic.APPORTIONMENT)
def factorise(
    factorisation: Factorisation, xy: np.ndarray, layers: Layers, cells: Cells
) -> tuple[Shares, FittedSources]:
    """`xy` are the places of the samples."""
    apportioned = fit_sources(
        factorisation.species, factorisation.detection_limits, factorisation.factors, factorisation.options
    )
    xy = xy[apportioned.rows]
    cell, strengths = cells.locate(*xy.T), pd.DataFrame(apportioned.fit.strengths)
    hints = pd.DataFrame(
        {"factor": np.arange(1, factorisation.factors + 1), "named": factorisation.options.sources or ""}
    )
    for source, choices in SOURCES.items():
        if present := [layer for layer in choices if layer in layers]:
            ranks = pd.Series(np.where(cell >= 0, layers[present[0]][cell], np.nan)).rank()
            hints[source] = strengths[ranks.notna()].rank().corrwith(ranks) if ranks.nunique() > 1 else np.nan
    return _shares(factorisation, apportioned, xy, cells), FittedSources(apportioned, hints)


def _shares(factorisation: Factorisation, apportioned: Apportioned, xy: np.ndarray, cells: Cells) -> Shares:
    sources, fit = factorisation.options.sources, apportioned.fit
    if not sources:
        warn(
            tr(
                "The factors have no names, so the sources count equally. "
                "Read the report's profiles and hints, then set [apportionment] sources."
            )
        )
        return {}
    strengths: list[float | np.ndarray] = [1.0] * factorisation.factors
    if factorisation.options.by == "cell":
        for index, at_samples in enumerate(fit.strengths.T):
            kriged = fit_interpolator(xy, at_samples, transform="none", name=f"factor {index + 1}")
            strengths[index] = Surface.of(kriged, cells).mean.clip(1e-6)
    profiles = dict(zip(factorisation.species, fit.profiles.T, strict=True))
    shares: dict[str, dict[str, float | np.ndarray]] = {
        name: {} for name in factorisation.pollutants if name in profiles
    }
    for name, by_source in shares.items():
        for source, amount, strength in zip(sources, profiles[name], strengths, strict=True):
            by_source[source] = by_source.get(source, 0) + amount * strength
    return shares
