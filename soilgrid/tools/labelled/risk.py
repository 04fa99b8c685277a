"""The integrated risk coefficient on a Dataset of indicators."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
import xarray as xr

from soilgrid.grid.crs import is_metric
from soilgrid.inputs.rasters.data_arrays import map_axes, transform_of
from soilgrid.inputs.rasters.fields import Quantity
from soilgrid.inputs.validation import validate
from soilgrid.messages import about, recording, tr, warn
from soilgrid.models.breaks import natural_breaks
from soilgrid.models.normalise import robust_range, screening_index, value_range
from soilgrid.models.risk import Formula, Pollutant, Ranges, Weights, is_load
from soilgrid.outputs.catalogue import look_up
from soilgrid.studies.regional.compute.risk import warn_of_blank_cells
from soilgrid.studies.regional.schema import RiskOptions
from soilgrid.tools.labelled import indicators as roles
from soilgrid.tools.labelled.grids import CommonGrid, Layer

SLIVER_SHARE = 0.05  # of a cell, inside the boundary
INDEX = "screening_index_"


def integrated_risk(
    indicators: xr.Dataset | Mapping[str, xr.DataArray],
    *,
    receptor_weights: Mapping[str, float] | None = None,
    source_shares: Mapping[str, Mapping[str, Layer]] | None = None,
    toxicity_weights: Mapping[str, float] | None = None,
    static_weight: float = 0.5,
    raw_pli: bool = False,
    scale: Literal["min_max", "robust", "standard"] = "min_max",
    classes: int = 3,
) -> xr.Dataset:
    """The integrated risk coefficient `irc` and its zones `risk_class`, from 1, as a regional run computes them.

        IRC = hazard * vulnerability            hazard = w_st C + (1 - w_st) PLI
        vulnerability = sum(w R)                PLI = sum(w r) - mean(k)

    C, PLI and every R, r and k are min-max normalised over the cells. Several pollutants give the mean of their IRC,
    weighted by toxicity. The result also has `hazard` and `vulnerability`, and for each pollutant P `irc_P`,
    `hazard_P`, `pli_P` and `pli_raw_P`. None has a unit. The breaks are in `risk_class.attrs["upper_bounds"]`.

    `indicators` are named as the layers of a run. Only a concentration is required, and a cell that lacks one is NaN.

    - C: `concentration_P` (mg/kg).
    - Receptors R: `population_density` (people/km²), `sensitive_sites` (count), `ecological_zone` (0 or 1),
      `farmland_km2`.
    - Sources r: `diffusion` (s/m), `road_km`, `farmland_km2`; `settlement_km2`, `settlement_count` or else the people.
    - Losses k, as shares a year: `k1_P`, `k2_P`; `k3_P` or else `unit_uptake`.
    - `area_km2`, the part inside the boundary. Cells without any are left out, and those under 5% set no range.
    - For `scale="standard"`: `screening_P` (mg/kg), or else a run's `screening_index_P`, which then stands for C.

    The options are those of a study file. Weights are in any unit, and are rescaled to add up to 1.

    - `receptor_weights`: for population, sensitive_sites, ecological_zones and farmland; equal if left out.
    - `source_shares`: by pollutant, a number or DataArray for industry, traffic, agriculture and domestic; likewise.
    - `toxicity_weights`: by pollutant; its toxic response factor if left out.
    - `static_weight`: w_st, from 0 to 1.
    - `raw_pli`: whether to use PLI without normalising it again.
    - `scale`: robust takes ranges from percentiles; standard also measures C against its screening value.
    - `classes`: the number of natural-breaks classes.

    >>> cells = xr.Dataset({"concentration_Cd": ("cell", [0.2, 0.6, 1]), "sensitive_sites": ("cell", [0, 8, 2])})
    >>> risk = integrated_risk(cells)
    >>> risk["irc"].values, risk["risk_class"].values
    (array([0.  , 0.5 , 0.25]), array([1., 3., 2.]))
    """
    keys = {"static_weight": static_weight, "raw_pli": raw_pli, "scale": scale, "classes": classes}
    options = validate(RiskOptions, keys, "integrated_risk")
    if isinstance(indicators, xr.Dataset):  # xarray opens the CRS of a NetCDF file as a variable
        indicators = indicators.set_coords([name for name in indicators if _is_grid_mapping(indicators[name])])
    names = [str(name) for name in indicators]
    pollutants = roles.pollutants_of(names)
    quantities = roles.quantities_of(names, pollutants)
    cells = _Cells.of(indicators, quantities)
    shares = roles.by_pollutant(source_shares, pollutants, "source_shares")
    toxicity = _toxicity(roles.by_pollutant(toxicity_weights, pollutants, "toxicity_weights"), pollutants, cells)
    layers = cells.layers | _screening_indices(cells.layers, pollutants, scale)
    receptors = roles.weights_by_layer(receptor_weights, roles.RECEPTORS, names, "receptor_weights")
    if not receptors:
        warn(tr("The study has no receptor, so vulnerability is 1 everywhere and the zones show hazard alone."))
    terms = []
    for name in pollutants:
        place = f"source_shares[{name!r}]"
        sources = cells.weights(roles.weights_by_layer(shares.get(name), roles.SOURCES, names, place), place)
        concentration = INDEX + name if scale == "standard" and INDEX + name in layers else f"concentration_{name}"
        uptake = f"k3_{name}" if f"k3_{name}" in layers else "unit_uptake"
        losses = [layer for layer in (f"k1_{name}", f"k2_{name}", uptake) if layer in layers]
        terms.append(Pollutant(name, toxicity[name], concentration, sources, losses))
    capped = True if scale != "min_max" else cells.is_sliver
    formula = Formula(
        cells.weights(receptors, "receptor_weights"), terms, options.static_weight, options.raw_pli, capped
    )
    risk = formula.risk(layers, _ranges(formula, layers, cells.is_sliver, is_robust=scale != "min_max"))
    _comment_on(risk.layers, {name: layers[name] for name in risk.ranges if name in layers})
    breaks = natural_breaks(risk.layers["irc"], options.classes)
    results = {"risk_class": breaks.classify(risk.layers["irc"])} | risk.layers
    dataset = xr.Dataset({name: cells.labelled(name, values, pollutants) for name, values in results.items()})
    dataset["risk_class"].attrs["upper_bounds"] = list(breaks.upper_bounds)
    return dataset


@dataclass(frozen=True, eq=False)
class _Cells:
    """Those of the grid that belong to the study, with a value of each layer for each."""

    grid: CommonGrid
    is_inside: np.ndarray
    layers: dict[str, np.ndarray]

    @classmethod
    def of(cls, indicators: xr.Dataset | Mapping[str, xr.DataArray], quantities: Mapping[str, Quantity]) -> "_Cells":
        grid = CommonGrid.of({name: indicators[name] for name in quantities})
        whole = {name: grid.values(indicators[name], quantity, name) for name, quantity in quantities.items()}
        if "area_km2" in whole:
            is_inside = whole["area_km2"] > 0
        else:
            is_inside = np.any([~np.isnan(whole[name]) for name in whole], axis=0)
        return cls(grid, is_inside, {name: values[is_inside] for name, values in whole.items()})

    @property
    def is_sliver(self) -> np.ndarray:
        """None is, if most would be: the area is then narrow beside its cells."""
        nowhere = np.zeros(self.is_inside.sum(), bool)
        if "area_km2" not in self.layers or not len(nowhere):
            return self.layers.get("boundary_sliver", nowhere) == 1
        area_km2, template = self.layers["area_km2"], self.grid.template
        cell_km2 = area_km2.max()
        if self.grid.crs and is_metric(self.grid.crs) and map_axes(template):
            cell_km2 = abs(transform_of(template, self.grid.name).determinant) / 1e6
        is_sliver = area_km2 < SLIVER_SHARE * cell_km2
        return is_sliver if is_sliver.mean() < 0.5 else nowhere

    def weights(self, given: Mapping[str, Layer], place: str) -> Weights:
        weights: dict[str, float | np.ndarray] = {}
        for name, weight in given.items():
            values = self.grid.values(weight, roles.ANY_UNIT, place)
            weights[name] = values[self.is_inside] if np.ndim(weight) else float(values.flat[0])
        return weights

    def labelled(self, name: str, values: np.ndarray, pollutants: list[str]) -> xr.DataArray:
        whole = np.full(self.is_inside.shape, np.nan)
        whole[self.is_inside] = values
        entry = look_up(name, {pollutant: pollutant for pollutant in pollutants})
        return self.grid.labelled(whole, name, str(entry.title), entry.cf_units)


def _is_grid_mapping(variable: xr.DataArray) -> bool:
    return not variable.ndim and bool({"crs_wkt", "spatial_ref", "grid_mapping_name"} & set(variable.attrs))


def _toxicity(given: Mapping[str, float], pollutants: list[str], cells: _Cells) -> Weights:
    defaults = {
        name: roles.default_toxicity(name) if len(pollutants) > 1 else 1.0 for name in pollutants if name not in given
    }
    return cells.weights(defaults | dict(given), "toxicity_weights")


def _screening_indices(layers: Mapping[str, np.ndarray], pollutants: list[str], scale: str) -> dict[str, np.ndarray]:
    indices = {}
    for name in pollutants:
        screening_mg_kg = layers.get(f"screening_{name}")
        is_given = screening_mg_kg is not None or INDEX + name in layers
        if scale != "standard":
            if is_given:
                warn(about(name, 'its screening values count only with scale="standard".'))
        elif screening_mg_kg is not None:
            indices[INDEX + name] = screening_index(layers[f"concentration_{name}"], screening_mg_kg)
        elif not is_given:
            warn(about(name, "some cells have no screening value for it, so it is scaled by its percentiles."))
    return indices


def _ranges(formula: Formula, layers: dict[str, np.ndarray], is_sliver: np.ndarray, *, is_robust: bool) -> Ranges:
    """Those of the indicators first, because the range of each load follows from them."""
    range_of = robust_range if is_robust else value_range
    ranges: dict[str, tuple[float, float]] = {}
    for of_loads in (False, True):
        with recording():
            risk = formula.risk(layers, ranges, with_terms=False)
        for name in (name for name in risk.ranges if is_load(name) == of_loads):
            values = (layers | risk.layers)[name]
            low, high = (0.0, 1.0) if name.startswith(INDEX) else range_of(values[~is_sliver])
            ranges[name] = (low, high) if low < high else range_of(values)  # only slivers tell the cells apart
    return ranges


def _comment_on(results: Mapping[str, np.ndarray], used: Mapping[str, np.ndarray]) -> None:
    warn_of_blank_cells(np.isnan(results["irc"]), {name: np.isnan(values).sum() for name, values in used.items()})
    if negative := int((results["hazard"] < 0).sum()):
        warn(
            about(
                "raw_pli",
                "hazard is negative in {negative:,} cells, where more receptors then mean less risk. Set it to false.",
                negative=negative,
            )
        )
