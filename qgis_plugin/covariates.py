"""The kriging tool's covariates, as the command names them."""

from __future__ import annotations

import re
from typing import Any

from qgis import core

from .dialogs import tr
from .layers import Input, exported, raster_input
from .tool import Tool, Values, is_blank


def covariate_options(tool: Tool, samples: Input, values: Values, context: Any, feedback: Any) -> list[str]:
    names: list[str] = []
    if not is_blank(values.get("COVARIATE_COLUMNS")):
        names += map(samples.column, tool.value({"name": "COVARIATE_COLUMNS", "kind": "columns"}, values, context))
    for layer in tool.parameterAsLayerList(values, "COVARIATE_LAYERS", context):
        is_raster = isinstance(layer, core.QgsRasterLayer)
        names.append(_raster_path(layer) if is_raster else _copy(layer, layer, context, feedback))
    has_polygons, column = not is_blank(values.get("COVARIATE_POLYGONS")), values.get("COVARIATE_ATTRIBUTE")
    if has_polygons == is_blank(column):
        raise core.QgsProcessingException(
            tr("Give both the covariate's polygons and their column.", "请同时给出协变量的面图层及其列。")
        )
    if has_polygons:
        layer, part = tool.rows("COVARIATE_POLYGONS", values, context)
        names.append(f"{_copy(layer, layer if part is None else part, context, feedback)}:{column}")
    return [f"--covariate={name}" for name in names]


def _copy(layer: Any, rows: Any, context: Any, feedback: Any) -> str:
    """Under the layer's name, which the command then uses for the covariate."""
    return exported(rows, re.sub(r"\W+", "_", layer.name()), context, feedback)


def _raster_path(layer: Any) -> str:
    keys = raster_input(layer).keys
    if len(keys) > 1:  # the command has no keys for a covariate's file
        raise core.QgsProcessingException(
            tr(
                f"{layer.name()} has a CRS, no-data or variable that was set in QGIS. Export it as a GeoTIFF.",
                f"{layer.name()} 的坐标系、无数据值或变量是在 QGIS 中设置的。请先导出为 GeoTIFF。",
            )
        )
    return keys["path"]
