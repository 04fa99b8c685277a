"""The science, a module for each method: arrays in, arrays out."""

from soilgrid.models import benefits, column, releases
from soilgrid.models.apportion import apportion
from soilgrid.models.capacity import buffer_coefficient, carrying_capacity, removal_ratio, risk_coefficient
from soilgrid.models.diffusion import diffusion
from soilgrid.models.erosion import erodibility, erosivity, ls_factor
from soilgrid.models.groundwater import groundwater_risks
from soilgrid.models.health import unit_risks
from soilgrid.models.losses import erosion_loss, leaching_loss, uptake_loss
from soilgrid.models.normalise import min_max, z_score
from soilgrid.models.regressions import fit_hedonic
from soilgrid.models.upper_limit import upper_confidence_limit
from soilgrid.models.wind import WindRose

__all__ = [
    "WindRose",
    "apportion",
    "benefits",
    "buffer_coefficient",
    "carrying_capacity",
    "column",
    "diffusion",
    "erodibility",
    "erosion_loss",
    "erosivity",
    "fit_hedonic",
    "groundwater_risks",
    "leaching_loss",
    "ls_factor",
    "min_max",
    "releases",
    "removal_ratio",
    "risk_coefficient",
    "unit_risks",
    "upper_confidence_limit",
    "uptake_loss",
    "z_score",
]
