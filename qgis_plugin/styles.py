"""Loading results with their colours."""

from __future__ import annotations

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from qgis import core

from .enums import DISCRETE, POLYGON

CLASSES = 6
_waiting: list[Any] = []  # QGIS takes a post-processor without keeping its Python half alive


def _ramp() -> Any:
    return core.QgsColorBrewerColorRamp("YlOrRd", 9)


class Colouring(core.QgsProcessingLayerPostProcessorInterface):
    """By the given upper bounds, or else by the first column that is not `known`; outlines if there is neither."""

    def __init__(self, known: Sequence[str] | None = None, column: str = "", bounds: Sequence[float] = ()) -> None:
        super().__init__()
        self.known, self.column, self.bounds = known, column, bounds
        _waiting.append(self)

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        if self.bounds:
            self._by_bounds(layer)
        elif self.known is None:
            layer.renderer().setSymbol(core.QgsFillSymbol.createSimple({"style": "no", "outline_color": "#555555"}))
        else:
            names = layer.fields().names()[1:]  # after the GeoPackage's own row number
            renderer = core.QgsGraduatedSymbolRenderer(f'"{next(name for name in names if name not in self.known)}"')
            renderer.setSourceSymbol(_symbol(layer))
            renderer.setSourceColorRamp(_ramp())
            renderer.setClassificationMethod(core.QgsClassificationJenks())
            renderer.updateClasses(layer, CLASSES)
            layer.setRenderer(renderer)
        layer.triggerRepaint()

    def _by_bounds(self, layer: Any) -> None:
        count = len(self.bounds)
        colours = [_ramp().color(0.12 + 0.8 * index / max(count - 1, 1)) for index in range(count)]
        labels = [f"{index + 1}: ≤ {bound:.6g}" for index, bound in enumerate(self.bounds)]
        if isinstance(layer, core.QgsRasterLayer):
            ramp, shader = core.QgsColorRampShader(), core.QgsRasterShader()
            ramp.setColorRampType(DISCRETE)
            ramp.setColorRampItemList([ramp.ColorRampItem(*item) for item in zip(self.bounds, colours, labels)])
            shader.setRasterShaderFunction(ramp)
            layer.setRenderer(core.QgsSingleBandPseudoColorRenderer(layer.dataProvider(), 1, shader))
        elif layer.isSpatial():
            ranges = []
            for low, high, colour, label in zip([-1e300, *self.bounds], self.bounds, colours, labels):
                symbol = _symbol(layer)
                symbol.setColor(colour)
                ranges.append(core.QgsRendererRange(low, high, symbol, label))
            layer.setRenderer(core.QgsGraduatedSymbolRenderer(_number(layer, self.column), ranges))


def _number(layer: Any, column: str) -> str:
    """An expression for a column. In one of text, a non-detect is half its limit, as it was for the breaks."""
    quoted, index = core.QgsExpression.quotedColumnRef(column), layer.fields().lookupField(column)
    if index < 0 or layer.fields()[index].isNumeric():
        return quoted
    return f"try(to_real({quoted}), try(to_real(regexp_substr({quoted}, '^(?:<|＜|ND[(])? *([0-9.]+)[)L]?$')) / 2))"


def _symbol(layer: Any) -> Any:
    if layer.geometryType() == POLYGON:
        return core.QgsFillSymbol.createSimple({"outline_style": "no"})
    return core.QgsSymbol.defaultSymbol(layer.geometryType())


def load_study(folder: Path, project: Any) -> None:
    """The maps and outlines of the study's own QGIS project, as one group that replaces an earlier run's."""
    summary, own = json.loads((folder / "summary.json").read_text(encoding="utf-8")), core.QgsProject()
    if not summary["maps"] or not own.read(str(folder / "map.qgz")):
        return
    root, place = project.layerTreeRoot(), str(folder.resolve())
    for earlier in [group for group in root.findGroups() if group.customProperty("soilgrid") == place]:
        for node in earlier.findLayers():
            if node.customProperty("soilgrid"):  # and not one that the user dragged in
                name = node.layerId()
                node.parent().removeChildNode(node)
                project.removeMapLayer(name)
        if not earlier.children():
            root.removeChildNode(earlier)
    group = root.insertGroup(0, summary["name"])
    group.setCustomProperty("soilgrid", place)
    for node in own.layerTreeRoot().findLayers():
        if node.itemVisibilityChecked() or node.layerId().removeprefix("soilgrid_raster_") in summary["maps"]:
            added = group.addLayer(project.addMapLayer(node.layer().clone(), False))
            added.setCustomProperty("soilgrid", place)
            added.setItemVisibilityChecked(node.itemVisibilityChecked())
            added.setExpanded(node.itemVisibilityChecked())
