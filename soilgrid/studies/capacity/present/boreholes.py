"""The depth to clean soil, the boreholes that did not reach it, the sections, and the choice of a route."""

from functools import partial

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from soilgrid.messages import Words, as_paragraph, figure_text, listed, tr
from soilgrid.outputs.contents import Chart, Contents
from soilgrid.outputs.figures.scales import CLEAN, Scale, colours_of, range_texts
from soilgrid.outputs.figures.sections import SectionPanel, draw_section
from soilgrid.outputs.findings import Findings
from soilgrid.outputs.reports.document import Block, Figure, Heading, Listing, Paragraph, worded
from soilgrid.standards.pollutants import display_name
from soilgrid.studies.capacity.compute.boreholes import Subsurface
from soilgrid.studies.capacity.compute.boreholes.routes import Route
from soilgrid.studies.capacity.compute.boreholes.sections import CrossSection
from soilgrid.studies.capacity.compute.boreholes.voxels import is_over
from soilgrid.studies.capacity.present.verdict import rounded
from soilgrid.studies.shared.area import Area
from soilgrid.studies.shared.present.concentrations import flag_outlines

DEPTH_LAYER = "depth_to_clean_m"
DEPTH_STEPS_M, MOST_CLASSES = (0.5, 1, 2, 5, 10, 20, 50, 100), 7
MOST_PANELS, MOST_LISTED = 4, 50


def subsurface_part(subsurface: Subsurface, area: Area, shown: Contents) -> Contents:
    """`shown` is the rest of the study, whose verdict this adds to."""
    depth, route, ends, crs = subsurface.depth, subsurface.route, subsurface.open_boreholes, area.cells.crs
    layers = {DEPTH_LAYER: depth.depth_m, "open_ended": np.where(np.isnan(depth.depth_m), np.nan, depth.is_open_ended)}
    area_m2 = area.cells.area_km2 * 1e6
    excavation = {
        "area_m2": area_m2[depth.depth_m > 0].sum(),
        "open_ended_m2": area_m2[depth.is_open_ended].sum(),
        "deepest_m": np.fmax.reduce(depth.depth_m),
        "over_target_m3": area_m2 @ depth.over_m,
        "excavation_m3": area_m2 @ np.nan_to_num(depth.depth_m),
    }
    if np.isnan(depth.depth_m).all():
        excavation = dict.fromkeys(excavation, np.nan)
    tables = {"excavation": pd.DataFrame([excavation]), "open_boreholes": ends}
    vectors = flag_outlines(layers, ["open_ended"], area)
    if len(route.validation):
        tables["depth_validation"] = route.validation
    if len(ends):
        vectors["open_boreholes"] = gpd.GeoDataFrame(ends, geometry=shapely.points(ends[["x", "y"]]), crs=crs)
    if sections := subsurface.sections:
        tables["sections"] = pd.concat(map(_section_table, sections), ignore_index=True)
        names, lines = [section.name for section in sections], [section.line for section in sections]
        vectors["sections"] = gpd.GeoDataFrame({"section": names}, geometry=lines, crs=crs)
    verdict = list(shown.summary["verdict"])
    verdict.insert(2, as_paragraph([*_depth_verdict(excavation, ends), *_route_verdict(route)]))  # after the volume
    return Contents(
        values=layers,
        scales={DEPTH_LAYER: _depth_scale(depth.depth_m)},
        tables=tables,
        vectors=vectors,
        charts={f"section_{section.name}": _section_chart(section) for section in sections},
        summary={"depth_method": "3d" if route.is_3d else "layers", "verdict": verdict},
        mapped=[DEPTH_LAYER],
        marks={DEPTH_LAYER: ["open_ended", "sections", "samples", "open_boreholes"]},
    )


def _depth_scale(depth_m: np.ndarray) -> Scale:
    deepest_m = float(np.nanmax(depth_m, initial=0))
    step_m = next((step for step in DEPTH_STEPS_M if deepest_m <= MOST_CLASSES * step), deepest_m)
    bounds = (*np.arange(0, deepest_m, step_m).tolist(), deepest_m)
    return Scale(bounds, (CLEAN[0], *colours_of("risk", len(bounds) - 1, 0.15, 0.75)), tuple(range_texts(0, bounds)))


def _section_table(section: CrossSection) -> pd.DataFrame:
    step, level = np.indices((len(section.xy), len(section.edges_cm) - 1)).reshape(2, -1)
    place = {
        "section": section.name,
        "distance_m": (section.edges_m[step] + section.edges_m[step + 1]) / 2,
        "x": section.xy[step, 0],
        "y": section.xy[step, 1],
        "top_cm": section.edges_cm[level],
        "bottom_cm": section.edges_cm[level + 1],
    }
    parts = [
        pd.DataFrame(
            place | {"pollutant": name, "mapped_mg_kg": mg_kg.ravel(), "target": section.targets[name].ravel()}
        )
        for name, mg_kg in section.mg_kg.items()
    ]
    return pd.concat(parts).dropna(subset="mapped_mg_kg")


def _section_chart(section: CrossSection) -> Chart:
    panels = []
    for name in list(section.mg_kg)[:MOST_PANELS]:
        samples = section.samples[section.samples["pollutant"] == name]
        samples = samples.assign(is_open=samples["is_deepest"] & is_over(samples["times_target"]))
        panels.append(SectionPanel(name, section.mg_kg[name], section.targets[name], samples))
    title = Words(
        "Section {name}–{name}′, with the boreholes within {corridor_m:g} m",
        name=section.name,
        corridor_m=section.corridor_m,
    )
    ground = section.edges_m, section.edges_cm / 100, section.clean_depth_m, section.is_open_ended
    return Chart(title, partial(draw_section, section.name, panels, *ground))


def _open_ended(area_m2: float) -> list[str]:
    text = tr(
        "Under {area} m² no clean soil was reached, so the depth and the volumes may be greater.", area=rounded(area_m2)
    )
    return [text] if area_m2 > 0 else []


def open_ended_caveat(findings: Findings) -> list[str]:
    """For the sections from which the work is priced and set out."""
    excavation = findings.tables.get("excavation")
    return [] if excavation is None else _open_ended(excavation["open_ended_m2"].item())


def _depth_verdict(excavation: dict[str, float], ends: pd.DataFrame) -> list[str]:
    sentences = []
    if excavation["area_m2"] > 0:
        sentences.append(
            tr(
                "The soil over the target reaches down to {deepest} m on the map. Digging to clean soil moves "
                "{volume} m³, with the clean soil above it and without side slopes.",
                deepest=figure_text(excavation["deepest_m"], 3),
                volume=rounded(excavation["excavation_m3"]),
            )
        )
    sentences += _open_ended(excavation["open_ended_m2"])
    if len(ends):
        names = ends.drop_duplicates(["x", "y"])["borehole"]
        sentences.append(
            tr(
                "Boreholes whose deepest sample still exceeds ({count}): {names}.",
                count=len(names),
                names=listed(names),
            )
        )
    return sentences


def _route_verdict(route: Route) -> list[str]:
    sentences = [
        tr("The boreholes are kriged in three dimensions.") if route.is_3d else tr("Each layer is mapped alone.")
    ]
    deciding = route.validation[route.validation["decides"] == 1]
    if len(deciding):
        volume, layers = (np.prod(deciding[name] ** (1 / len(deciding))) for name in ("rmse_3d", "rmse_layers"))
        sentences.append(
            tr(
                "With whole boreholes left out, the error of ln(mg/kg) for {names} is {volume:.2f} in three dimensions "
                "and {layers:.2f} layer by layer.",
                names=listed(map(display_name, deciding["pollutant"])),
                volume=volume,
                layers=layers,
            )
        )
    return sentences


def depth_section(findings: Findings) -> list[Block]:
    tables = findings.tables
    if "excavation" not in tables:
        return []
    blocks: list[Block] = [
        Heading(tr("Depth to clean soil"), 2),
        Paragraph(
            tr(
                "The depth to clean soil is the bottom of the deepest soil that is over the target. A sample over the "
                "target counts at every depth that it spans, whatever lies above and below it. The depth is open-ended "
                "where the nearest borehole ends in such soil, or nothing below was assessed: there it may "
                "be greater."
            )
        ),
        Figure(DEPTH_LAYER),
        Listing(tr("Digging to clean soil"), tables["excavation"]),
    ]
    if len(ends := tables["open_boreholes"]):
        columns = ["borehole", "top_cm", "bottom_cm", "pollutant", "mg_kg", "screening", "target"]
        blocks.append(
            Listing(tr("Boreholes whose deepest sample still exceeds"), worded(ends[columns].head(MOST_LISTED)))
        )
        if len(ends) > MOST_LISTED:
            blocks.append(Paragraph(tr("The table open_boreholes has all {count} rows.", count=len(ends))))
    blocks += [Figure(name) for name in findings.charts if name.startswith("section_")]
    if "depth_validation" in tables:
        table = tables["depth_validation"]
        table = table.assign(decides=[tr("yes") if decides else "" for decides in table["decides"]])
        blocks.append(Listing(tr("Errors of ln(mg/kg), with whole boreholes left out"), worded(table)))
    return blocks
