"""A HYDRUS-1D project folder (file version 4), as far as soilgrid's solver covers it."""

from soilgrid.inputs.hydrus.project import load_hydrus
from soilgrid.inputs.hydrus.refusals import HydrusProject

__all__ = ["HydrusProject", "load_hydrus"]
