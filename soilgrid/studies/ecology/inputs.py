"""What an ecology study has read and checked."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd
import shapely

from soilgrid.grid.lattice import Cells
from soilgrid.studies.shared.schema import Interpolation

SPECIAL_CASES = ("protected_target", "special_requirement", "sealed")


@dataclass(frozen=True, eq=False)
class Group:
    """One section's evidence. It is compared with its controls as it is read, so that `check` can say what fails."""

    line: str
    measured: pd.DataFrame  # a row for each replicate
    means: pd.DataFrame  # sites, controls included, by evidence
    controls: frozenset[str]
    references: Mapping[str, float]  # by evidence, in place of the control's mean
    scored: pd.DataFrame  # a row for each evidence at each site that is no control
    unscored: pd.DataFrame  # those whose control is 0 or missing; `may_differ` unless the site is 0 too
    is_screened: bool


@dataclass(frozen=True, eq=False)
class Inputs:
    cells: Cells
    groups: Mapping[str, Group]  # by section
    sites: pd.DataFrame | None  # by name: x, y, habitat, land_use and the special cases
    has_places: bool
    site_defaults: Mapping[str, bool | str]  # the special cases and land_use
    backgrounds_mg_kg: Mapping[str, float]
    source: shapely.Geometry | None  # the polluting plot
    reach_m: float
    interpolation: Interpolation
