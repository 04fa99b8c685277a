"""Carrying capacity on DataArrays."""

import xarray as xr

from soilgrid.inputs.rasters.fields import CONCENTRATION, SHARE
from soilgrid.models import capacity
from soilgrid.tools.labelled.grids import CommonGrid, Layer


def carrying_capacity(standard: Layer, concentration: Layer, *, risk: Layer, buffer: Layer) -> xr.DataArray:
    """The soil's environmental carrying capacity, in mg/kg; negative where it is overloaded.

        capacity = EQS + EQS (1 - F1) - C (1 - F2)

    Each argument is a number or a DataArray, and the DataArrays lie on one grid.

    - `standard`: EQS, the screening or intervention value, in mg/kg.
    - `concentration`: C, in mg/kg. With the background in its place, the result is the remediation target.
    - `risk`: the risk coefficient F1, from 0 to 1.
    - `buffer`: the buffer coefficient F2, from 0 to 1.

    >>> mercury = xr.DataArray([25, 48_200], dims="sample", attrs={"units": "ug/kg"})
    >>> carrying_capacity(8, mercury, risk=0.21, buffer=0.64).values.round(2)
    array([14.31, -3.03])
    """
    grid = CommonGrid.of({"concentration": concentration, "standard": standard, "risk": risk, "buffer": buffer})
    mg_kg = capacity.carrying_capacity(
        grid.values(standard, CONCENTRATION, "standard"),
        grid.values(concentration, CONCENTRATION, "concentration"),
        risk=grid.values(risk, SHARE, "risk"),
        buffer=grid.values(buffer, SHARE, "buffer"),
    )
    return grid.labelled(mg_kg, "capacity", "Carrying capacity", "mg kg-1")
