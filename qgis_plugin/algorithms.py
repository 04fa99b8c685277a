"""The single steps. Each turns its fields into a command line, runs it, and says how to load the result."""

from __future__ import annotations

import json
import re
from typing import Any

from qgis import core

from .command import call
from .covariates import covariate_options
from .dialogs import tr
from .enums import POLYGON
from .layers import Input, copied_input, exported, raster_input, table_input
from .origins import Keys, is_known
from .styles import Colouring
from .tool import Tool, Values, is_blank

WEB_MAP = re.compile(r"(?i)gcj|bd.?09|高德|百度|火星")


def key_options(keys: Keys, prefix: str = "") -> list[str]:
    options = []
    for name, value in keys.items():
        if isinstance(value, dict):
            options += key_options(value, f"{prefix}{name}.")
        elif name != "path" or prefix == "where.":
            options += [f"--key={prefix}{name}={item}" for item in (value if isinstance(value, list) else [value])]
    return options


class Command(Tool):
    def call(self, values: Values, context: Any, feedback: Any, *more: str) -> str:
        self.inputs: dict[str, Input] = {}
        self.zone_columns: list[str] = []
        arguments, keys = [self.command], Keys()
        filled_by: dict[str, str] = {}
        for field in self.tool["fields"]:
            name, flag = field["name"], field.get("flag", "")
            if name.startswith("COVARIATE_"):
                continue
            if "shapes" in field:
                if not is_blank(values.get(name)):
                    arguments += self._files(field, values, context, feedback, keys)
            elif options := self.options(field, values, context):
                if filled_by.setdefault(flag, name) != name:
                    raise self.either(filled_by[flag], name)
                if field.get("parent") in self.inputs:
                    options = [flag + self.inputs[field["parent"]].column(options[0].removeprefix(flag))]
                if flag.startswith("--key="):  # what was filled in comes before what the layer says
                    keys.pop(flag.split("=")[1], None)
                elif flag == "--crs=" and WEB_MAP.search(options[0]):  # which QGIS can only call WGS 84
                    (keys.get("locations") or keys).pop("crs", None)
                arguments += options
        if self.command == "krige" and "--value=" not in filled_by:
            raise self.either("COLUMN", "VALUE")
        if self.command == "krige":
            arguments += covariate_options(self, self.inputs["SAMPLES"], values, context, feedback)
        return call([*arguments, *key_options(keys), *more], feedback)

    def _files(self, field: Values, values: Values, context: Any, feedback: Any, keys: Keys) -> list[str]:
        """The field's arguments. The keys of its file are added to `keys`."""
        name = field["name"]
        if field["kind"] == "files":
            return self.paths(name, values, context)
        given = self.inputs[name] = self._input(field, values, context, feedback)
        keys |= {"locations": dict(given.keys)} if name == "LOCATIONS" else given.keys
        flag = "--locations=" if name == "LOCATIONS" else ""
        if name in ("ZONES", "TARGETS"):
            zones = self.rows(name, values, context)[0]
            self.zone_columns = zones.fields().names()
            if name == "TARGETS":
                flag = "--grid=" if zones.geometryType() == POLYGON else "--at="
        return [flag + given.keys["path"]]

    def _input(self, field: Values, values: Values, context: Any, feedback: Any) -> Input:
        name = field["name"]
        layer = self.parameterAsLayer(values, name, context) if "raster" in field["shapes"] else None
        if isinstance(layer, core.QgsRasterLayer):
            given = raster_input(layer)
            if "crs" in given.keys and is_known(layer.dataProvider().crs()):  # to a command, the file's comes first
                raise core.QgsProcessingException(
                    tr(
                        f"The CRS of {layer.name()} in QGIS is not the one in its file. Export it as a GeoTIFF.",
                        f"{layer.name()} 在 QGIS 中的坐标系与文件中的不同。请先导出为 GeoTIFF。",
                    )
                )
            return given
        layer, part = self.rows(name, values, context)
        if name in ("SAMPLES", "POINTS", "LOCATIONS"):
            table = table_input(layer, part, context, allows_where=name != "LOCATIONS")
            return table or copied_input(layer, part, name.lower(), context, feedback)
        # The others come back as layers, or have no keys of their own.
        is_whole_table = name == "INPUT" and part is None and not layer.isSpatial()
        table = table_input(layer, None, context) if is_whole_table else None
        return table or Input({"path": exported(layer if part is None else part, name.lower(), context, feedback)}, "")


class Samples(Command):
    def initAlgorithm(self, configuration: Any = None) -> None:
        super().initAlgorithm()
        title, formats = tr("What was read", "读取结果"), "Excel (*.xlsx);;CSV (*.csv)"
        self.addParameter(core.QgsProcessingParameterFileDestination("OUTPUT", title, formats))

    def processAlgorithm(self, values: Values, context: Any, feedback: Any) -> Values:
        if is_blank(values.get("SAMPLES")) == is_blank(values.get("FILES")):
            raise self.either("SAMPLES", "FILES")
        output = self.parameterAsFileOutput(values, "OUTPUT", context)
        feedback.pushInfo(self.call(values, context, feedback, f"--output={output}", "--overwrite"))
        if context.project():
            title = self.parameterDefinition("OUTPUT").description()
            context.addLayerToLoadOnCompletion(output, context.LayerDetails(title, context.project(), "OUTPUT"))
        return {"OUTPUT": output}


class Step(Command):
    def initAlgorithm(self, configuration: Any = None) -> None:
        super().initAlgorithm()
        self.addParameter(core.QgsProcessingParameterVectorDestination("OUTPUT", self.displayName()))

    def processAlgorithm(self, values: Values, context: Any, feedback: Any) -> Values:
        output = self.parameterAsOutputLayer(values, "OUTPUT", context)
        # The dialog has asked before replacing a file.
        feedback.pushInfo(self.call(values, context, feedback, f"--output={output}", "--overwrite"))
        if context.willLoadLayerOnCompletion(output):
            colouring = Colouring(None if self.command == "fishnet" else self.zone_columns)
            context.layerToLoadOnCompletionDetails(output).setPostProcessor(colouring)
        return {"OUTPUT": output}


class Breaks(Command):
    def initAlgorithm(self, configuration: Any = None) -> None:
        super().initAlgorithm()
        self.addOutput(core.QgsProcessingOutputString("UPPER_BOUNDS", tr("Upper bounds", "各级上限")))
        self.addOutput(core.QgsProcessingOutputNumber("GVF", tr("Goodness of variance fit", "方差拟合优度")))

    def processAlgorithm(self, values: Values, context: Any, feedback: Any) -> Values:
        found = json.loads(self.call(values, context, feedback, "--json"))
        if context.project():
            details = context.LayerDetails(self.displayName(), context.project(), "CLASSES")
            details.forceName = True
            column = self.parameterAsString(values, "VALUE", context)
            details.setPostProcessor(Colouring(column=column, bounds=found["upper_bounds"]))
            context.addLayerToLoadOnCompletion(self.inputs["INPUT"].keys["path"], details)
        return {"UPPER_BOUNDS": ",".join(map(repr, found["upper_bounds"])), "GVF": found["gvf"]}
