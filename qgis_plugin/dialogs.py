"""The fields of each tool, from tools.json."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from qgis import core

TOOLS = json.loads(Path(__file__).with_name("tools.json").read_text(encoding="utf-8"))
SHAPES = {
    "points": core.QgsProcessing.TypeVectorPoint,
    "lines": core.QgsProcessing.TypeVectorLine,
    "polygons": core.QgsProcessing.TypeVectorPolygon,
    "table": core.QgsProcessing.TypeVector,
    "raster": core.QgsProcessing.TypeRaster,
}


def tr(english: str, chinese: str) -> str:
    return chinese if core.QgsApplication.locale().startswith("zh") else english


def parameter(field: dict[str, Any]) -> Any:
    name, text, kind, default = field["name"], tr(*field["text"]), field["kind"], field.get("default")
    if kind == "layer":
        shapes = [SHAPES[shape] for shape in field["shapes"]]
        if field["shapes"] == ["raster"]:
            made = core.QgsProcessingParameterRasterLayer(name, text)
        elif "raster" in field["shapes"]:
            made = core.QgsProcessingParameterMapLayer(name, text, types=shapes)
        else:
            made = core.QgsProcessingParameterFeatureSource(name, text, shapes)
    elif kind == "choice":
        several = isinstance(default, list)
        made = core.QgsProcessingParameterEnum(name, text, field["choices"], several, default, False, True)
    elif kind in ("number", "integer"):
        number = core.QgsProcessingParameterNumber
        made = number(name, text, number.Double if kind == "number" else number.Integer, default, minValue=0)
    elif kind == "flag":
        made = core.QgsProcessingParameterBoolean(name, text, False)
    elif kind == "study":
        made = core.QgsProcessingParameterFile(name, text, extension="toml")
    else:  # columns too: a list of fields crashes QGIS 3.22 when its layer is a raster
        made = core.QgsProcessingParameterString(name, text, default)
    for quality, flag in (("optional", made.FlagOptional), ("advanced", made.FlagAdvanced)):
        if field.get(quality):
            made.setFlags(made.flags() | flag)
    return made
