"""Water and solutes in a soil column, in centimetres and days."""

from soilgrid.models.column.problem import Column, Inflow, Roots, Soil, Solute, Weather
from soilgrid.models.column.solver import Leaching, leach, leach_many

__all__ = ["Column", "Inflow", "Leaching", "Roots", "Soil", "Solute", "Weather", "leach", "leach_many"]
