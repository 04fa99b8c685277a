"""Variograms, ordinary kriging and its validation."""

from soilgrid.geostats.interpolator import Interpolator, fit_interpolator
from soilgrid.geostats.variogram import Variogram, empirical_variogram, fit_variogram

__all__ = ["Interpolator", "Variogram", "empirical_variogram", "fit_interpolator", "fit_variogram"]
