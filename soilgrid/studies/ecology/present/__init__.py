"""An ecology study's tables, maps and charts."""

from functools import partial

import geopandas as gpd
import pandas as pd
import shapely

from soilgrid.messages import Words, current_language
from soilgrid.models.evidence import LEVELS, LINES
from soilgrid.outputs.catalogue import look_up
from soilgrid.outputs.contents import Chart, Contents
from soilgrid.outputs.figures import evidence_charts
from soilgrid.outputs.figures.scales import Scale
from soilgrid.outputs.findings import Presentation
from soilgrid.standards.tables import table as shipped
from soilgrid.studies.ecology.compute import Assessment, Results
from soilgrid.studies.ecology.inputs import Inputs
from soilgrid.studies.ecology.present.report import ecology_report
from soilgrid.studies.ecology.present.tiers import tier_table
from soilgrid.studies.ecology.schema import EcologyStudy

LEVEL_COLOURS = ("#4575b4", "#abd9e9", "#fee090", "#f46d43", "#a50026")
SPACING_SCALE = Scale((40, 200), LEVEL_COLOURS[::-4], (Words("40 m"), Words("200 m")), categorical=True)
LAND = {"natural": "natural", "agricultural": "agricultural", "residential": "built", "industrial": "built"}
REASONS = {
    "off": Words("screening is off"),
    "untested": Words("too few sites to screen"),
    "trend": Words("follows the pollution"),
    "step": Words("severe at the most polluted site"),
    "unrelated": Words("does not follow the pollution"),
}


def present(study: EcologyStudy, inputs: Inputs, results: Results) -> Presentation:
    assessment, design = results.assessment, results.design
    land_uses = {study.ecology.land_use, *(assessment.sites["land_use"] if assessment else ())}
    tables = {
        "tiers": tier_table(results),
        "pollutants": results.pollutants,
        "bioassays": assessment.bioassays if assessment else None,
        "receptors": _receptors([LAND[use] for use in land_uses if use]),
        "sampling_design": None if design is None else pd.DataFrame(design.drop(columns="geometry")),
    }
    contents = (_evidence(assessment) if assessment else Contents()) | Contents(
        tables={name: table for name, table in tables.items() if table is not None},
        vectors={} if design is None else {"sampling_design": design},
    )
    if assessment and assessment.is_mappable:
        sites = assessment.sites.rename_axis("name").reset_index()
        points = gpd.GeoDataFrame(sites, geometry=shapely.points(sites[["x", "y"]].to_numpy()), crs=inputs.cells.crs)
        layers = _site_layers(sites)
        return Presentation(contents | _maps(assessment, layers), ecology_report, points, layers)
    if design is not None:
        design_map = Contents(scales={"spacing_m": SPACING_SCALE}, mapped=["spacing_m"])
        return Presentation(contents | design_map, ecology_report, design, ["spacing_m"])
    return Presentation(contents, ecology_report)


def _receptors(lands: list[str]) -> pd.DataFrame:
    """Table A.1 for these kinds of land, or for all if none is known."""
    table, ending = shipped("receptors"), f"_{current_language()}"
    table = table[table["land"].isin(lands or LAND.values())].filter(regex=f"^land$|{ending}$")
    return table.rename(columns=lambda name: name.removesuffix(ending)).reset_index(drop=True)


def _scale(colours: tuple[str, ...], names: list[str]) -> Scale:
    titles = tuple(look_up(name, {}).title for name in names)
    return Scale(tuple(range(1, len(names) + 1)), colours, titles, categorical=True)


def _level_scale() -> Scale:
    return _scale(LEVEL_COLOURS, [f"level_{name}" for name in LEVELS])


def _evidence(assessment: Assessment) -> Contents:
    sites, screening, charts = assessment.sites, assessment.screening, {}
    tables = {"sites": sites.reset_index(), "evidence": assessment.evidence}
    if screening is not None:
        tables["screening"] = screening.assign(reason=[str(REASONS[reason]) for reason in screening["reason"]])
    if any(f"{line}_level" in sites for line in LINES):
        draw = partial(evidence_charts.lines, sites, _level_scale())
        charts["lines"] = Chart(Words("Each site's lines of evidence"), draw)
    if ordination := assessment.ordination:
        tables["ordination"] = ordination.sites
        draw = partial(evidence_charts.ordination, ordination.sites, ordination.variance_shares)
        charts["ordination"] = Chart(Words("The field survey: components and clusters"), draw)
    return Contents(tables=tables, charts=charts)


def _site_layers(sites: pd.DataFrame) -> list[str]:
    by_line = [f"{line}_{part}" for part in ("class", "score", "hq") for line in LINES if f"{line}_hq" in sites]
    return [name for name in ("verdict_class", *by_line, "integrated_hq", "deviation") if sites[name].notna().any()]


def _maps(assessment: Assessment, site_layers: list[str]) -> Contents:
    scales = {name: _level_scale() for name in site_layers if name.endswith("_class")}
    if "verdict_class" in scales:
        scales["verdict_class"] = _scale(LEVEL_COLOURS[::4], ["acceptable", "unacceptable"])
    values = {f"{name}_surface": surface.hq for name, surface in assessment.surfaces.items()}
    fits = {name: surface.fit for name, surface in assessment.surfaces.items()}
    mapped = [name for name in site_layers if name in scales or name == "integrated_hq"]
    return Contents(values=values, scales=scales, summary={"surfaces": fits} if fits else {}, mapped=[*mapped, *values])
