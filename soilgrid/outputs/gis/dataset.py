"""The layers as an xarray Dataset under the CF conventions."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from pyproj import CRS

from soilgrid._version import __version__
from soilgrid.grid.lattice import Cells, Grid
from soilgrid.messages import in_language
from soilgrid.outputs.findings import Findings


def _storable(name: Any) -> Any:
    """HDF5 refuses text with a NUL in it."""
    return name.replace("\0", " ") if isinstance(name, str) else name


def to_dataset(findings: Findings) -> xr.Dataset:
    cells, grid = findings.cells, findings.cells.grid

    def variable(values: np.ndarray, **attributes: Any) -> xr.Variable:
        return xr.Variable(("y", "x"), cells.spread(values), attributes | {"grid_mapping": "spatial_ref"})

    variables = {}
    for name in findings.names:
        entry = findings.entry(name)
        scale = findings.scale(name) if entry.ramp == "flag" else findings.scales.get(name)
        described = {"long_name": str(entry.title), "units": entry.cf_units}
        variables[name] = (
            variable(findings.values[name], **described)
            if name in findings.values
            else xr.Variable("site", findings.layer(name), described)
        )
        if scale and scale.categorical:
            meanings = (re.sub(r"\W+", "_", in_language("en", label).split(" (")[0]).lower() for label in scale.labels)
            variables[name].attrs |= {"flag_values": np.array(scale.bounds, float), "flag_meanings": " ".join(meanings)}
    variables["cell_id"] = variable(np.arange(1, len(cells) + 1), long_name="cell id", units="1")
    variables["area_km2"] = variable(cells.area_km2, long_name="area inside the boundary", units="km2")
    wkt, transform = grid.crs.to_wkt(), " ".join(map(str, grid.transform.to_gdal()))
    mapping = {name: value for name, value in grid.crs.to_cf().items() if value is not None}
    coordinates: dict[str, Any] = {
        axis: (axis, centres, {"standard_name": f"projection_{axis}_coordinate", "units": "m", "axis": axis.upper()})
        for axis, centres in (("x", grid.x), ("y", grid.y))
    }
    reference = xr.Variable((), np.int32(0), mapping | {"spatial_ref": wkt, "GeoTransform": transform})
    if cubes := findings.cubes:
        for name, cube in cubes.mg_kg.items():
            whole = np.full((*cube.shape[1:], *grid.shape), np.nan, np.float32)
            whole[:, :, cells.row, cells.col] = cube.transpose(1, 2, 0)
            title = str(findings.entry(name).title)
            described = {"long_name": title, "units": "mg kg-1", "grid_mapping": "spatial_ref"}
            variables[name] = xr.Variable(("year", "depth", "y", "x"), whole, described)
        edges = cubes.depth_edges_cm
        coordinates |= {
            "year": ("year", cubes.years, {}),
            "depth": ("depth", (edges[1:] + edges[:-1]) / 2, {"units": "cm", "positive": "down"}),
            "top_cm": ("depth", edges[:-1], {}),
            "bottom_cm": ("depth", edges[1:], {}),
        }
    if findings.sites is not None:
        points = findings.sites.representative_point()
        columns = {
            "site": findings.sites["name"].map(_storable).to_numpy(object),
            "site_x": points.x.to_numpy(),
            "site_y": points.y.to_numpy(),
        }
        coordinates |= {name: ("site", values, {}) for name, values in columns.items()}
    attributes = {"Conventions": "CF-1.8", "title": _storable(findings.name), "source": f"soilgrid {__version__}"}
    return xr.Dataset(variables, {**coordinates, "spatial_ref": reference}, attributes)


def layer_names(dataset: xr.Dataset) -> list[str]:
    return [
        str(name)
        for name, layer in dataset.data_vars.items()
        if layer.dims == ("y", "x") and name not in ("cell_id", "area_km2")
    ]


def cells_of(dataset: xr.Dataset) -> Cells:
    reference, area_km2 = dataset["spatial_ref"].attrs, dataset["area_km2"].to_numpy()
    west, size, _, north, _, _ = map(float, reference["GeoTransform"].split())
    row, col = np.nonzero(np.isfinite(area_km2))
    return Cells(Grid(west, north, size, area_km2.shape, CRS(reference["spatial_ref"])), row, col, area_km2[row, col])


def read_dataset(path: Path) -> xr.Dataset:
    with path.open("rb") as stream:
        return xr.load_dataset(stream, engine="h5netcdf")
