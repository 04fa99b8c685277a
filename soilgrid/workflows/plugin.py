"""The QGIS plugin as a zip: its code, and its dialogs, which take what they can from the study's schema."""

import json
import sys
import zipfile
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from soilgrid._version import __version__
from soilgrid.grid.zonal import STATISTICS
from soilgrid.inputs.source import Section
from soilgrid.workflows.bundled import bundled
from soilgrid.workflows.schema import Interpolation, Samples

Field = dict[str, Any]
FOLDER = "soilgrid_processing"  # not soilgrid, which QGIS's Python might hold too
METADATA = f"""[general]
name=soilgrid
qgisMinimumVersion=3.22
description=Risk zoning of contaminated soil: studies, fishnets, zonal statistics, kriging and natural breaks
about=Calls the soilgrid command, which is installed outside QGIS.
version={__version__}
author=The soilgrid developers
hasProcessingProvider=yes
"""


def _layer(name: str, shapes: str, english: str, chinese: str) -> Field:
    return {"name": name, "kind": "layer", "shapes": shapes.split(), "text": [english, chinese]}


def _option(name: str, kind: str, english: str, chinese: str, **more: Any) -> Field:
    flag = "--" + name.lower().replace("_", "-") + "=" * (kind != "flag")
    return {"name": name, "kind": kind, "flag": flag, "text": [english, chinese], **more}


def _from_schema(section: type[Section], names: str, *, as_keys: bool = False) -> list[Field]:
    made = []
    for name in names.split():
        key: Any = section.model_fields[name]
        is_choice = get_origin(key.annotation) is Literal
        kind = "choice" if is_choice else "flag" if key.annotation is bool else "text"
        field = _option(name.upper(), kind, f"{name}: {key.description}", f"{name}：{key.json_schema_extra['zh']}")
        field |= {"default": key.default or None, "optional": kind == "text", "advanced": True}
        field |= {"choices": get_args(key.annotation)} if is_choice else {}
        made.append(field | {"flag": f"--key={name}="} if as_keys else field)
    return made


def tools() -> dict[str, dict[str, Any]]:
    zones, rare = _layer("ZONES", "polygons", "Zones", "分区"), {"optional": True, "advanced": True}
    crs, table_keys = _from_schema(Samples, "crs"), _from_schema(Samples, "x y encoding", as_keys=True)
    table_crs = [crs[0] | {"advanced": False}]  # a table always needs one
    raster_keys = _from_schema(Samples, "layer nodata", as_keys=True)
    fields = {
        "run": [
            {"name": "STUDY", "kind": "study", "text": ["Study file", "研究文件"]},
            _option("WORKERS", "integer", "Tiles at once", "同时处理的分块数", **rare),
            _option("MEMORY", "text", "Memory limit, such as 4GB", "内存上限，如 4GB", **rare),
            _option("NO_CACHE", "flag", "Do not reuse finished steps", "不使用缓存", advanced=True),
        ],
        "fishnet": [
            _layer("BOUNDARY", "polygons lines", "Boundary", "研究区边界"),
            _option("CELL_SIZE", "number", "Cell size, in metres", "网格边长（米）", default=1000),
            _option("CRS", "text", "The grid's CRS, such as EPSG:4547", "网格坐标系，如 EPSG:4547", optional=True),
        ],
        "zonal": [
            zones,
            _layer("RASTER", "raster", "Raster", "栅格"),
            _option("STAT", "choice", "Statistics", "统计量", choices=list(STATISTICS), default=["mean"]),
            _option(
                "METHOD",
                "choice",
                "Pixels count by area (exact), or whole as in ArcGIS (centre)",
                "像元按面积计（exact），或如 ArcGIS 按中心点计（centre）",
                choices=["exact", "centre"],
                default="exact",
            ),
            *crs,
            *raster_keys,
        ],
        "count": [zones, _layer("POINTS", "points table", "Points", "点"), *table_crs, *table_keys],
        "length": [zones, _layer("LINES", "lines", "Lines", "线"), *crs],
        "cover": [
            zones,
            _layer("LAND_COVER", "raster polygons", "Land cover", "土地覆盖"),
            _option(
                "CLASSES",
                "text",
                "Classes that count, such as 1,2; a raster needs them",
                "计入的类别，如 1,2；栅格必填",
                optional=True,
            ),
            _option("COLUMN", "text", "Column of classes, for polygons", "面图层的类别列", optional=True),
            *crs,
            *raster_keys,
        ],
        "krige": [
            _layer("SAMPLES", "points table", "Samples", "样点"),
            _option("VALUE", "text", "Column or pollutant, such as Cd", "列名或污染物，如 Cd"),
            _layer("TARGETS", "polygons points", "Zones or points to estimate", "待估计的分区或点"),
            *table_crs,
            *_from_schema(Interpolation, " ".join(Interpolation.model_fields)),
            _option(
                "VARIOGRAM",
                "text",
                "Variogram: MODEL,NUGGET,PARTIAL_SILL,RANGE",
                "变异函数：模型,块金,偏基台,变程",
                **rare,
            ),
            *_from_schema(Samples, "unit non_detects", as_keys=True),
            *table_keys,
        ],
        "breaks": [
            _layer("INPUT", "raster table", "Raster or vector layer", "栅格或矢量图层"),
            _option("VALUE", "text", "Column, for a vector layer", "矢量图层的列", optional=True),
            _option("CLASSES", "integer", "Number of classes", "分级数", default=3),
        ],
    }
    return {name: {"title": words[:2], "help": words[2:], "fields": fields[name]} for name, words in WORDS.items()}


WORDS = {
    "run": ("Run a study", "运行研究", "Writes rasters, tables, maps and reports.", "生成栅格、表格、图件和报告。"),
    "fishnet": ("Fishnet", "创建渔网", "Square cells over a boundary.", "在边界内生成正方形网格。"),
    "zonal": ("Zonal statistics", "分区统计", "Adds a column for each statistic.", "每个统计量新增一列。"),
    "count": (
        "Count points",
        "点计数",
        "Adds count. A point on an edge counts once.",
        "新增 count 列；边上的点只计一次。",
    ),
    "length": (
        "Length of lines",
        "线长度",
        "Adds length_km and density_km_km2.",
        "新增 length_km、density_km_km2 列。",
    ),
    "cover": ("Cover", "地类面积", "Adds cover_km2 and share.", "新增 cover_km2、share 列。"),
    "krige": (
        "Kriging",
        "克里金插值",
        "Adds estimate and variance; of the mean, for a zone.",
        "新增 estimate、variance 列；分区取其均值。",
    ),
    "breaks": (
        "Natural breaks",
        "自然断点",
        "Exact Fisher-Jenks classes of all values.",
        "对全部数值作精确的 Fisher-Jenks 分级。",
    ),
}


def write_plugin(path: Path) -> None:
    """The plugin will call the installation that wrote it."""
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for file in sorted(bundled("qgis_plugin").glob("*.py")):
            archive.writestr(f"{FOLDER}/{file.name}", file.read_bytes())
        archive.writestr(f"{FOLDER}/metadata.txt", METADATA)
        described = {"python": sys.executable, "tools": tools()}
        archive.writestr(f"{FOLDER}/tools.json", json.dumps(described, ensure_ascii=False, indent=1))
