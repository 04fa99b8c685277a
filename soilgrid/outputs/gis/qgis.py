"""A QGIS project and layer styles, written without QGIS."""

import warnings
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from soilgrid.grid.crs import describe, true_north_deg
from soilgrid.outputs.catalogue import GROUPS, label
from soilgrid.outputs.figures.scales import NO_DATA_COLOUR
from soilgrid.outputs.findings import Findings
from soilgrid.outputs.templating import render

FRAME_MM = 200, 165
# The vector layers, from the top: their kind of shape, and whether they are shown at first.
VECTORS = {
    "facilities": ("Point", True),
    "wells": ("Point", True),
    "works": ("Polygon", True),
    "enterprises": ("Point", False),
    "factories": ("Point", True),
    "next_samples": ("Point", True),
    "sampling_design": ("Point", False),
    "samples_over": ("Point", True),
    "open_boreholes": ("Point", True),
    "sections": ("Line", False),
    "open_ended": ("Polygon", False),
    "protected_exceeding": ("Polygon", True),
    "extrapolated": ("Polygon", True),
    "excluded": ("Polygon", True),
    "to_treat": ("Polygon", False),
    "samples": ("Point", False),
    "sensitive_sites": ("Point", False),
    "boundary": ("Polygon", True),
    "administrative_units": ("Polygon", True),
    "cells": ("Polygon", False),
    "zones": ("Polygon", False),
}


def write_style(findings: Findings, name: str, path: Path) -> None:
    path.write_text(render("style.qml", scale=findings.scale(name)), encoding="utf-8")


def _layers(findings: Findings) -> dict[str, list[dict[str, Any]]]:
    """By group, from the top. The inputs are outlines and points, which belong above the rasters."""
    groups: dict[str, list[dict[str, Any]]] = {group: [] for group in ("inputs", *GROUPS)}
    is_written = {"boundary": findings.is_bounded, "cells": bool(findings.values)}
    for name, (shape, shown) in VECTORS.items():
        if name in findings.vectors or is_written.get(name):
            layer = {
                "id": f"soilgrid_vector_{name}",
                "name": name,
                "title": label(name),
                "shape": shape,
                "shown": shown,
            }
            groups["zones" if name == "zones" else "inputs"].append(layer | {"source": f"./grid.gpkg|layername={name}"})
    for name in findings.names:
        layer = {"id": f"soilgrid_raster_{name}", "name": name, "title": str(findings.entry(name)), "shape": None}
        layer |= {"shown": name == findings.mapped[0], "source": f"./rasters/{name}.tif", "scale": findings.scale(name)}
        if name not in findings.values:
            layer |= {"shape": "Point", "source": "./grid.gpkg|layername=site_points"}
        groups[findings.entry(name).group].append(layer)
    if findings.sites is not None and (findings.sites.area > 0).all():
        layer = {
            "id": "soilgrid_vector_sites",
            "name": "sites",
            "title": label("parcels"),
            "shape": "Polygon",
            "shown": True,
        }
        groups["zones"].append(layer | {"source": "./grid.gpkg|layername=sites"})
    if any(np.isnan(values).any() for values in findings.values.values()):  # grey shows through where a raster is blank
        layer = {"id": "soilgrid_no_data", "name": "no_data", "title": label("no_data"), "shape": "Polygon"}
        groups[GROUPS[-1]].append(layer | {"shown": True, "source": "./grid.gpkg|layername=boundary"})
    return {group: layers for group, layers in groups.items() if layers}


def _printed(findings: Findings, layers: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """The layout's layers. Zones are printed as polygons, which stop at the boundary."""
    main = "zones" if "zones" in findings.vectors else findings.mapped[0]
    hidden = {findings.mapped[0], *["no_data"] * (not np.isnan(findings.values.get(findings.mapped[0], 0)).any())}
    chosen = [layer for layer in layers if layer["name"] == main or (layer["shown"] and layer["name"] not in hidden)]
    return [layer | {"is_main": layer["name"] == main} for layer in chosen]


def write_project(findings: Findings, path: Path) -> None:
    crs, (west, south, east, north) = findings.cells.crs, findings.cells.grid.bounds
    m_per_mm = 1.06 * max((east - west) / FRAME_MM[0], (north - south) / FRAME_MM[1])
    x, y = (west + east) / 2, (south + north) / 2
    half_x, half_y = (side * m_per_mm / 2 for side in FRAME_MM)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # that a PROJ string says less than WKT; QGIS wants both
        proj = "" if crs.is_engineering else crs.to_proj4()
    groups = _layers(findings)
    layers = [layer for members in groups.values() for layer in members]
    text = render(
        "project.qgs",
        found=findings,
        groups=groups,
        layers=layers,
        printed=_printed(findings, layers),
        no_data_colour=NO_DATA_COLOUR,
        crs={"wkt": crs.to_wkt(), "proj": proj, "epsg": crs.to_epsg(), "name": crs.name, "text": describe(crs)},
        extent=(x - half_x, y - half_y, x + half_x, y + half_y),
        frame=FRAME_MM,
        in_km=m_per_mm > 50,
        north_deg=float(true_north_deg(np.array([x]), np.array([y]), crs)[0]),
    )
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("map.qgs", text)
