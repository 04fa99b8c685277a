"""The QGIS plugin as a zip: its code, and its dialogs, which take what they can from the study's schema."""

import json
import sys
import zipfile
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from soilgrid._version import __version__
from soilgrid.grid.zonal import STATISTICS
from soilgrid.inputs.rasters.files import SUFFIXES
from soilgrid.inputs.source import Section, extra_of
from soilgrid.messages import Words
from soilgrid.studies.shared.schema import Interpolation, Samples
from soilgrid.tools.bundled import bundled
from soilgrid.tools.study_dialogs import CAPACITY, REGIONAL, Field, in_both, study_fields

FOLDER = "soilgrid_processing"  # not soilgrid, which QGIS's Python might hold too
METADATA = f"""[general]
name=soilgrid
qgisMinimumVersion=3.22
qgisMaximumVersion=4.99
supportsQt6=True
description=Risk zoning of contaminated soil: studies, fishnets, zonal statistics, kriging and natural breaks
about=Calls the soilgrid command, which is installed outside QGIS.
version={__version__}
author=The soilgrid developers
hasProcessingProvider=yes
"""


def _layer(name: str, shapes: str, text: Words) -> Field:
    return {"name": name, "kind": "layer", "shapes": shapes.split(), "text": in_both(text)}


def _option(name: str, kind: str, text: Words, **more: Any) -> Field:
    flag = "--" + name.lower().replace("_", "-") + ("" if kind == "flag" else "=")
    return {"name": name, "kind": kind, "flag": flag, "text": in_both(text), **more}


def _column(name: str, parent: str, text: Words, **more: Any) -> Field:
    return _option(name, "column", text, parent=parent, optional=True) | more


def _from_schema(section: type[Section], names: str, *, as_keys: bool = False) -> list[Field]:
    made = []
    for name in names.split():
        key: Any = section.model_fields[name]
        meaning = extra_of(key, "meaning")
        is_choice = get_origin(key.annotation) is Literal
        kind = "choice" if is_choice else "flag" if key.annotation is bool else "text"
        field = _option(name.upper(), kind, Words("{name}: {meaning}", name=name, meaning=meaning))
        field |= {"default": key.default or None, "optional": kind == "text", "advanced": True}
        field |= {"choices": get_args(key.annotation)} if is_choice else {}
        made.append(field | {"flag": f"--key={name}="} if as_keys else field)
    return made


def _table_keys(parent: str) -> list[Field]:
    x, y, encoding = _from_schema(Samples, "x y encoding", as_keys=True)
    return [*(axis | {"kind": "column", "parent": parent} for axis in (x, y)), encoding]


def tools() -> dict[str, dict[str, Any]]:
    zones, rare = _layer("ZONES", "polygons", Words("Zones")), {"optional": True, "advanced": True}
    crs, optional = _from_schema(Samples, "crs"), {"optional": True}
    table_crs = [crs[0] | {"advanced": False}]  # a table always needs one
    raster_keys = _from_schema(Samples, "layer nodata", as_keys=True)
    fields = {
        "regional": study_fields(REGIONAL),
        "capacity": study_fields(CAPACITY),
        "samples": [
            _layer("SAMPLES", "points table", Words("Samples")) | optional,
            _layer("FILES", "file", Words("Or the laboratory's files, as they were sent"))
            | optional
            | {"kind": "files"},
            _layer("LOCATIONS", "points table", Words("Locations, if the samples have no coordinates")) | optional,
            *crs,
            _column("ID", "SAMPLES", Words("Column of ids"), flag="--key=id=", advanced=True),
            _column(
                "LOCATIONS_ID",
                "LOCATIONS",
                Words("Column of ids in the locations"),
                flag="--key=locations.id=",
                advanced=True,
            ),
            *_from_schema(Samples, "layout unit non_detects", as_keys=True),
            _option("DETECTION_LIMIT", "number", Words("In mg/kg, for non-detects that state none."), **rare)
            | {"flag": "--key=detection_limit="},
            *_table_keys("SAMPLES"),
        ],
        "run": [
            {"name": "STUDY", "kind": "study", "text": in_both(Words("Study file"))},
            _option("WORKERS", "integer", Words("Tiles at once"), **rare),
            _option("MEMORY", "text", Words("Memory limit, such as 4GB"), **rare),
            _option("NO_CACHE", "flag", Words("Do not reuse finished steps"), advanced=True),
        ],
        "fishnet": [
            _layer("BOUNDARY", "polygons lines", Words("Boundary")),
            _option("CELL_SIZE", "number", Words("Cell size, in metres"), default=1000),
            _option("CRS", "text", Words("The grid's CRS, such as EPSG:4547"), optional=True),
        ],
        "zonal": [
            zones,
            _layer("RASTER", "raster", Words("Raster")),
            _option("STAT", "choice", Words("Statistics"), choices=list(STATISTICS), default=["mean"]),
            _option(
                "METHOD",
                "choice",
                Words("Pixels count by area (exact), or whole as in ArcGIS (centre)"),
                choices=["exact", "centre"],
                default="exact",
            ),
            *crs,
            *raster_keys,
        ],
        "count": [zones, _layer("POINTS", "points table", Words("Points")), *table_crs, *_table_keys("POINTS")],
        "length": [zones, _layer("LINES", "lines", Words("Lines")), *crs],
        "cover": [
            zones,
            _layer("LAND_COVER", "raster polygons", Words("Land cover")),
            _option("CLASSES", "text", Words("Classes that count, such as 1,2; a raster needs them"), optional=True),
            _option("COLUMN", "text", Words("Column of classes, for polygons"), optional=True),
            *crs,
            *raster_keys,
        ],
        "krige": [
            _layer("SAMPLES", "points table", Words("Samples")),
            _column("COLUMN", "SAMPLES", Words("Column to interpolate"), flag="--value="),
            _option("VALUE", "text", Words("Or a pollutant, such as Cd"), parent="SAMPLES", optional=True),
            _layer("TARGETS", "polygons points", Words("Zones or points to estimate")),
            *table_crs,
            _layer("COVARIATE_LAYERS", "any", Words("Covariates: rasters, or shapes to measure the distance to"))
            | {"kind": "layers", "optional": True},
            _column("COVARIATE_COLUMNS", "SAMPLES", Words("Covariates: columns that the targets have too"))
            | {"kind": "columns"},
            _layer("COVARIATE_POLYGONS", "polygons", Words("Covariate: polygons, such as soil types")) | rare,
            _column("COVARIATE_ATTRIBUTE", "COVARIATE_POLYGONS", Words("Covariate: their column"), advanced=True),
            *_from_schema(Interpolation, " ".join(Interpolation.model_fields)),
            _option("VARIOGRAM", "text", Words("Variogram: MODEL,NUGGET,PARTIAL_SILL,RANGE"), **rare),
            *_from_schema(Samples, "unit non_detects", as_keys=True),
            *_table_keys("SAMPLES"),
        ],
        "breaks": [
            _layer("INPUT", "raster table", Words("Raster or vector layer")),
            _option("VALUE", "text", Words("Column, for a vector layer"), optional=True),
            _option("CLASSES", "integer", Words("Number of classes"), default=3),
        ],
    }
    return {
        name: {"title": in_both(title), "help": in_both(help_), "fields": fields[name]}
        | ({"folder": in_both(FOLDERS[name])} if name in FOLDERS else {})
        for name, (title, help_) in WORDS.items()
    }


FOLDERS = {"run": Words("Results folder")} | dict.fromkeys(
    ("regional", "capacity"), Words("Study folder, for study.toml and the results")
)
WORDS = {
    "regional": (
        Words("Build a regional study"),
        Words(
            "Risk zones of a county or city. It needs a boundary, samples and at least one receptor: population, "
            "sensitive sites, ecological zones or farmland. Each further layer adds what it allows. Columns that are "
            "left blank are found by their headers. The study is saved as study.toml, checked and run, and its maps "
            "are loaded."
        ),
    ),
    "capacity": (
        Words("Build a capacity study"),
        Words(
            "Concentration, exceedance and the ground to treat on one site. Samples and their CRS are enough for a "
            "first map. Each further input adds what it allows. Columns that are left blank are found by their "
            "headers. The study is saved as study.toml, checked and run, and its maps are loaded."
        ),
    ),
    "samples": (
        Words("Read laboratory results"),
        Words("Shows what a study would read: a row for each sample and pollutant, in mg/kg, with its non-detects."),
    ),
    "run": (Words("Run a study"), Words("Writes rasters, tables, maps and reports.")),
    "fishnet": (Words("Fishnet"), Words("Square cells over a boundary.")),
    "zonal": (Words("Zonal statistics"), Words("Adds a column for each statistic.")),
    "count": (Words("Count points"), Words("Adds count. A point on an edge counts once.")),
    "length": (Words("Length of lines"), Words("Adds length_km and density_km_km2.")),
    "cover": (Words("Cover"), Words("Adds cover_km2 and share.")),
    "krige": (Words("Kriging"), Words("Adds estimate and variance; of the mean, for a zone.")),
    "breaks": (Words("Natural breaks"), Words("Exact Fisher-Jenks classes of all values.")),
}


def write_plugin(path: Path) -> None:
    """The plugin will call the installation that wrote it."""
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for file in sorted(bundled("qgis_plugin").glob("*.py")):
            archive.writestr(f"{FOLDER}/{file.name}", file.read_bytes())
        archive.writestr(f"{FOLDER}/metadata.txt", METADATA)
        installation = {"python": sys.executable, "package": str(Path(__file__).parents[1])}
        described = {**installation, "raster_suffixes": SUFFIXES, "tools": tools()}
        archive.writestr(f"{FOLDER}/tools.json", json.dumps(described, ensure_ascii=False, indent=1))
