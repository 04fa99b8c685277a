"""Tables from standards and the literature, each with its source."""

from soilgrid.standards.groundwater import gbt14848
from soilgrid.standards.limits import gb15618, gb36600

__all__ = ["gb15618", "gb36600", "gbt14848"]
