"""The fields of each tool, from tools.json."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from qgis import core

from .enums import FLAGS, NUMBERS, SHAPES

TOOLS = json.loads(Path(__file__).with_name("tools.json").read_text(encoding="utf-8"))


def tr(english: str, chinese: str) -> str:
    return chinese if core.QgsApplication.locale().startswith("zh") else english


def parameter(field: dict[str, Any]) -> Any:
    made = _of_its_kind(field)
    for quality, flag in FLAGS.items():
        if field.get(quality):
            made.setFlags(made.flags() | flag)
    if "help" in field:
        made.setHelp(tr(*field["help"]))
    return made


def _of_its_kind(field: dict[str, Any]) -> Any:
    name, text, kind, default = field["name"], tr(*field["text"]), field["kind"], field.get("default")
    shapes, optional = [SHAPES[shape] for shape in field.get("shapes", ())], field.get("optional", False)
    if kind == "layer" and field["shapes"] == ["raster"]:
        return core.QgsProcessingParameterRasterLayer(name, text)
    if kind == "layer" and "raster" in field["shapes"]:
        return core.QgsProcessingParameterMapLayer(name, text, types=shapes)
    if kind == "layer":
        return core.QgsProcessingParameterFeatureSource(name, text, shapes)
    if kind in ("layers", "files"):
        return core.QgsProcessingParameterMultipleLayers(name, text, shapes[0], optional=optional)
    if kind in ("column", "columns"):  # never of a layer that may be a raster: QGIS 3.22 and 3.44 crash
        return core.QgsProcessingParameterField(name, text, None, field["parent"], allowMultiple=kind == "columns")
    if kind == "choice":
        several = isinstance(default, list)
        return core.QgsProcessingParameterEnum(name, text, field["choices"], several, default, False, True)
    if kind == "key_choice":
        return core.QgsProcessingParameterEnum(name, text, [tr(*label) for label in field["labels"]], optional=optional)
    if kind in NUMBERS:
        return core.QgsProcessingParameterNumber(name, text, NUMBERS[kind], default, optional, minValue=0)
    if kind == "flag":
        return core.QgsProcessingParameterBoolean(name, text, False)
    if kind == "crs":
        return core.QgsProcessingParameterCrs(name, text, optional=optional)
    if kind == "study":
        return core.QgsProcessingParameterFile(name, text, extension="toml")
    return core.QgsProcessingParameterString(name, text, default, kind == "lines")
