"""A pollutant's results, in the unit of the standards."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Concentrations:
    column: str
    mg_kg: np.ndarray  # NaN where not measured
    limit_mg_kg: np.ndarray  # the detection limit of each non-detect; NaN for the rest
