"""How concentrations are shown: against their limits, with their samples, and with extrapolated ground hatched."""

from collections.abc import Iterable, Sequence
from functools import partial

import numpy as np
import pandas as pd

from soilgrid.geostats.surface import extrapolated_cells
from soilgrid.messages import Words
from soilgrid.outputs.contents import Chart
from soilgrid.outputs.figures import charts
from soilgrid.outputs.figures.scales import against_limits, automatic, fixed
from soilgrid.outputs.findings import Findings
from soilgrid.studies.shared.compute.estimates import Estimate

CHANCES = (0.05, 0.25, 0.5, 0.75, 0.95, 1)
LIKELY_ENOUGH = CHANCES[0]  # somewhere, for a map of the chance to be worth drawing


def add_concentration(found: Findings, estimate: Estimate, short: str) -> None:
    """Its layer, its samples and the charts of its validation. `found.pollutants` must have its title."""
    found.values[f"concentration_{short}"], title = estimate.mg_kg, found.pollutants[short]
    if estimate.sampled is None:
        return
    found.measurements[f"concentration_{short}"] = np.column_stack([estimate.sampled.xy, estimate.sampled.mg_kg])
    if estimate.kriged:
        found.charts |= charts.of_interpolation(estimate.kriged, title, short)
    else:
        found.charts[f"validation_{short}"] = Chart(
            Words("Cross-validation of {title}", title=title),
            partial(charts.validation, validation_in_logarithms(estimate), "mg/kg", True),
        )


def validation_in_logarithms(estimate: Estimate) -> pd.DataFrame:
    """Each detected value beside the median that the posterior foresees from the other samples."""
    assert estimate.posterior is not None
    mg_kg, censored = estimate.posterior.mg_kg, estimate.posterior.censored
    table = pd.DataFrame({"observed": mg_kg, "predicted": estimate.posterior.validation.quantiles(0.5)[:, 0]})
    return np.log(table[~censored & (mg_kg > 0)])


def flag_extrapolated(found: Findings, estimates: Iterable[Estimate], layer: str) -> None:
    """Ground that is beyond the samples of any pollutant."""
    flags = [extrapolated_cells(own.sampled.by_place[0], found.cells) for own in estimates if own.sampled]
    if flags:
        found.values[layer] = np.any(flags, axis=0).astype(float)


def outline_flags(found: Findings, layers: Iterable[str]) -> None:
    """As polygons of the same name, which maps can hatch."""
    for name in layers:
        found.vectors.pop(name, None)
        if name in found.values and (found.values[name] == 1).any():
            found.vectors[name] = found.dissolved(name).drop(columns=name)


def scale_concentration(
    members: Sequence[Findings], short: str, screening: np.ndarray, intervention: np.ndarray
) -> None:
    """One legend for all the members. The limits are those of their cells."""
    layer = f"concentration_{short}"
    mapped = np.concatenate([found.values[layer] for found in members])
    sampled = [found.measurements[layer][:, 2] for found in members if layer in found.measurements]
    values = np.concatenate([mapped, *sampled])
    scale = (
        automatic(values, "pollution")
        if not np.isfinite(screening).any()
        else against_limits(values, screening, intervention)
    )
    for found in members:
        found.scales[layer] = scale
        for name in (f"exceedance_{short}", f"exceedance_intervention_{short}"):
            if name in found.values:
                found.scales[name] = fixed(found.values[name], CHANCES, "risk")
