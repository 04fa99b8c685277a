"""The tables of the outline's corners, and their section of the report."""

import geopandas as gpd
import pandas as pd

from soilgrid.grid.crs import describe_in_full
from soilgrid.messages import as_paragraph, tr
from soilgrid.outputs.catalogue import label
from soilgrid.outputs.contents import Contents
from soilgrid.outputs.findings import Findings
from soilgrid.outputs.reports.document import Block, Heading, Listing, Paragraph
from soilgrid.studies.capacity.compute.corners import setting_out
from soilgrid.studies.capacity.present.boreholes import open_ended_caveat

SHOWN_PARTS = 40
SHOWN_CORNERS = 200


def corners_part(polygons: gpd.GeoDataFrame | None) -> Contents:
    plan = None if polygons is None else setting_out(polygons)
    if polygons is None or plan is None:
        return Contents()
    tables = {
        "outline_parts": plan.parts.reset_index(drop=True),
        "outline_corners": plan.corners.assign(crs=describe_in_full(polygons.crs)),
    }
    numbered = polygons.loc[plan.parts.index].assign(outline_part=plan.parts["outline_part"])
    return Contents(tables=tables, vectors={"to_treat": numbered.reset_index(drop=True)})


def corners_section(findings: Findings) -> list[Block]:
    if "outline_parts" not in findings.tables:
        return []
    parts, corners = findings.tables["outline_parts"], findings.tables["outline_corners"]
    sentences = [
        tr("This is the outline of the ground over {value}.", value=label(f"value_{findings.summary['treat_to']}")),
        tr(
            "The coordinate system is {crs}, in metres. The northing is the Chinese surveyor's X, and the easting Y.",
            crs=describe_in_full(findings.cells.crs),
        ),
        tr(
            "Corners run clockwise, and a side leads to the next corner. Holes count in no area; sealed ground and "
            "water do. The outline follows cells of {size:g} m, and is no more exact than that.",
            size=findings.cells.grid.cell_size,
        ),
    ]
    if parts["outline_m3"].notna().all():
        sentences.append(tr("The parts hold {volume_m3:,.0f} m³.", volume_m3=parts["outline_m3"].sum()))
    sentences += open_ended_caveat(findings)
    sentences.append(tr("It is drawn in outline.dxf, and the table outline_corners has every corner."))
    parts = parts.rename(columns={"outline_m2": "area_m2", "outline_m3": "volume_m3"}).dropna(axis=1, how="all")
    parts = parts.assign(**{name: parts[name].map("{:,.1f}".format) for name in parts.filter(regex="_m[23]$")})
    caption = tr("Parts of the outline")
    if len(parts) > SHOWN_PARTS:
        caption += tr(": the first {shown} of {count:,}", shown=SHOWN_PARTS, count=len(parts))
    blocks: list[Block] = [
        Heading(tr("Coordinates of the outline")),
        Paragraph(as_paragraph(sentences)),
        Listing(caption, _with_depths(parts.head(SHOWN_PARTS))),
    ]
    if len(corners) > SHOWN_CORNERS:  # a list that stops short could be set out as if it were whole
        return [*blocks, Paragraph(tr("The {count:,} corners are too many to list here.", count=len(corners)))]
    rings = [tr("hole {number}", number=hole) if hole else tr("outer") for hole in corners["hole"]]
    shown = _with_depths(corners.drop(columns="crs").assign(hole=rings))
    return [*blocks, Listing(tr("Corners of the outline"), shown)]


def _with_depths(table: pd.DataFrame) -> pd.DataFrame:
    shown = table.drop(columns=["top_cm", "bottom_cm"], errors="ignore")
    if "top_cm" not in table or table["top_cm"].isna().all():  # the samples gave no depth
        return shown
    depths = zip(table["top_cm"], table["bottom_cm"], strict=True)
    shown.insert(0, "depth_cm", [f"{top:g}–{bottom:g}" for top, bottom in depths])
    return shown
