"""outline.dxf: the outline to treat for CAD, drawn from the table of its corners so that the two agree."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from ezdxf import units
from ezdxf.enums import TextEntityAlignment
from ezdxf.filemanagement import new

from soilgrid.grid.crs import describe_in_full
from soilgrid.grid.outlines import parts_of
from soilgrid.messages import tr
from soilgrid.outputs.catalogue import label
from soilgrid.outputs.findings import Findings

VERSION, ENCODING = "R2004", "gbk"  # QGIS garbles the UTF-8 of later versions. Letters that GBK lacks are escaped
DEPTH_COLOURS = (1, 5, 3, 6, 30, 4)  # of AutoCAD's index
BLACK, GREY = 7, 8
TEXT_STYLE = "SOILGRID"


class _Drawing:
    def __init__(self) -> None:
        self.document = new(VERSION, units=units.M)
        self.document.encoding = ENCODING
        self.document.styles.add(TEXT_STYLE, font="simhei.ttf")  # CAD's own font has no Chinese
        self.space = self.document.modelspace()

    def layer(self, name: str, colour: int) -> dict[str, Any]:
        if name not in self.document.layers:
            self.document.layers.add(name, color=colour)
        return {"layer": name}

    def text(self, text: str, place: Any, height_m: float, layer: dict[str, Any], *, centred: bool = False) -> None:
        align = TextEntityAlignment.MIDDLE_CENTER if centred else TextEntityAlignment.LEFT
        entity = self.space.add_text(text, height=height_m, dxfattribs={**layer, "style": TEXT_STYLE})
        entity.set_placement(tuple(place), align=align)

    def polygons(self, shapes: Any, layer: dict[str, Any]) -> None:
        for ring in shapely.get_rings(parts_of(shapes, 2)[0]):
            self.space.add_lwpolyline(shapely.get_coordinates(ring)[:-1], "xy", close=True, dxfattribs=layer)

    def part(self, part: Any, corners: pd.DataFrame, colour: int, height_m: float) -> None:
        depth, rings = "" if np.isnan(part.top_cm) else f"_{part.top_cm:g}-{part.bottom_cm:g}CM", []
        for hole, ring in corners.groupby("hole"):
            rings.append(ring[["easting_m", "northing_m"]].to_numpy())
            layer = self.layer(f"HOLES{depth}" if hole else f"OUTLINE{depth}", colour)
            self.space.add_lwpolyline(rings[-1], "xy", close=True, dxfattribs=layer)
        points, labels = self.layer(f"CORNERS{depth}", colour), self.layer(f"LABELS{depth}", colour)
        for corner in corners.itertuples():
            self.space.add_point((corner.easting_m, corner.northing_m), dxfattribs=points)
            self.text(corner.corner, (corner.easting_m, corner.northing_m), height_m, labels)
        inside = shapely.Polygon(rings[0], rings[1:]).point_on_surface()
        text = tr("Part {number}: {area_m2:.1f} m2", number=part.outline_part, area_m2=part.outline_m2)
        self.text(text, (inside.x, inside.y), 2 * height_m, labels, centred=True)


def write_outline(findings: Findings, path: Path) -> None:
    """With a .prj beside it, from which ArcGIS takes the CRS."""
    drawing, crs = _Drawing(), findings.cells.crs
    west, south, east, north = findings.outline.bounds
    side_m = max(east - west, north - south)
    drawing.polygons(np.array([findings.outline]), drawing.layer("BOUNDARY", BLACK))
    if "excluded" in findings.vectors:
        drawing.polygons(findings.vectors["excluded"].geometry.to_numpy(), drawing.layer("EXCLUDED", GREY))
    parts, corners = findings.tables["outline_parts"], findings.tables["outline_corners"].groupby("outline_part")
    height_m = min(findings.cells.grid.cell_size / 4, side_m / 100)  # corners can be one cell apart
    for part, depth in zip(parts.itertuples(), pd.factorize(parts["top_cm"])[0], strict=True):
        drawing.part(part, corners.get_group(part.outline_part), DEPTH_COLOURS[depth % len(DEPTH_COLOURS)], height_m)
    notes = [
        findings.name,
        tr("This is the outline of the ground over {value}.", value=label(f"value_{findings.summary['treat_to']}")),
        tr("Coordinate system: {crs}. Metres.", crs=describe_in_full(crs)),
        tr("The drawing's x is the easting (the surveyor's Y), and its y the northing (the surveyor's X)."),
    ]
    for line, text in enumerate(notes, 2):
        place = west, south - line * side_m / 40
        drawing.text(" ".join(text.split()), place, side_m / 70, drawing.layer("NOTES", BLACK))
    drawing.space.dxf.extmin, drawing.space.dxf.extmax = (west, south - side_m / 8, 0), (east, north, 0)
    drawing.document.set_modelspace_vport(1.4 * side_m, ((west + east) / 2, (south + north) / 2))
    drawing.document.saveas(path)
    if not crs.is_engineering:
        path.with_suffix(".prj").write_text(crs.to_wkt("WKT1_ESRI") or crs.to_wkt(), encoding="utf-8")
