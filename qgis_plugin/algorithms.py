"""The tools. Each turns its fields into a command line, runs it, and says how to load the result."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from qgis import core

from .command import call
from .dialogs import TOOLS, parameter, tr
from .layers import exported, raster_file, table_file
from .styles import Colouring, load_study

Values = dict[str, Any]


class Tool(core.QgsProcessingAlgorithm):
    def __init__(self, name: str) -> None:
        super().__init__()
        self.command, self.tool = name, TOOLS["tools"][name]
        self.files: dict[str, str] = {}
        self.columns: dict[str, list[str]] = {}

    def createInstance(self) -> Tool:
        return type(self)(self.command)

    def name(self) -> str:
        return self.command

    def displayName(self) -> str:
        return tr(*self.tool["title"])

    def shortHelpString(self) -> str:
        return tr(*self.tool["help"])

    def initAlgorithm(self, configuration: Any = None) -> None:
        for field in self.tool["fields"]:
            self.addParameter(parameter(field))

    def call(self, values: Values, context: Any, feedback: Any, *more: str) -> str:
        arguments = [self.command]
        for field in self.tool["fields"]:
            name, kind, flag = field["name"], field["kind"], field.get("flag", "")
            if kind == "layer":
                arguments += self._layer(field, values, context, feedback)
            elif kind == "flag":
                arguments += [flag] * self.parameterAsBoolean(values, name, context)
            elif kind == "choice":
                arguments += [flag + choice for choice in self._choices(field, values, context)]
            elif kind == "study":
                arguments.append(self.parameterAsFile(values, name, context))
            elif text := self._text(kind, name, values, context):
                arguments.append(flag + text)
        return call([*arguments, *more], feedback)

    def _text(self, kind: str, name: str, values: Values, context: Any) -> str:
        text = self.parameterAsString(values, name, context).strip()
        return str(self.parameterAsInt(values, name, context)) if text and kind == "integer" else text

    def _choices(self, field: Values, values: Values, context: Any) -> list[str]:
        if isinstance(field["default"], list):
            return self.parameterAsEnumStrings(values, field["name"], context)
        return [self.parameterAsEnumString(values, field["name"], context)]

    def _layer(self, field: Values, values: Values, context: Any, feedback: Any) -> list[str]:
        name, flag, given = field["name"], "", values[field["name"]]
        is_part = isinstance(given, core.QgsProcessingFeatureSourceDefinition) and (
            given.selectedFeaturesOnly or given.featureLimit >= 0 or getattr(given, "filterExpression", "")
        )
        if "raster" in field["shapes"]:
            layer = self.parameterAsLayer(values, name, context)
        else:
            layer = self.parameterAsVectorLayer(values, name, context)
        if isinstance(layer, core.QgsRasterLayer):
            path, keys = raster_file(layer)
        elif not is_part and (whole := table_file(layer)):
            path, keys = whole
        else:
            source = self.parameterAsSource(values, name, context)
            if source is None:
                raise core.QgsProcessingException(self.invalidSourceError(values, name))
            if hasattr(source, "setInvalidGeometryCheck"):  # soilgrid repairs shapes, and says so
                source.setInvalidGeometryCheck(core.QgsFeatureRequest.GeometryNoCheck)
            path, keys, self.columns[name] = (
                exported(source, name.lower(), context, feedback),
                [],
                source.fields().names(),
            )
            if name == "TARGETS":
                is_polygon = core.QgsWkbTypes.geometryType(source.wkbType()) == core.QgsWkbTypes.PolygonGeometry
                flag = "--grid=" if is_polygon else "--at="
        self.files[name] = path
        return [flag + path, *(f"--key={key}" for key in keys)]


class Step(Tool):
    def initAlgorithm(self, configuration: Any = None) -> None:
        super().initAlgorithm()
        self.addParameter(core.QgsProcessingParameterVectorDestination("OUTPUT", self.displayName()))

    def processAlgorithm(self, values: Values, context: Any, feedback: Any) -> Values:
        output = self.parameterAsOutputLayer(values, "OUTPUT", context)
        # The dialog has asked before replacing a file.
        feedback.pushInfo(self.call(values, context, feedback, f"--output={output}", "--overwrite"))
        if context.willLoadLayerOnCompletion(output):
            known = self.columns.get("ZONES", self.columns.get("TARGETS", []))
            colouring = Colouring(None if self.command == "fishnet" else known)
            context.layerToLoadOnCompletionDetails(output).setPostProcessor(colouring)
        return {"OUTPUT": output}


class Breaks(Tool):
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
            context.addLayerToLoadOnCompletion(self.files["INPUT"], details)
        return {"UPPER_BOUNDS": ",".join(map(repr, found["upper_bounds"])), "GVF": found["gvf"]}


class Study(Tool):
    def initAlgorithm(self, configuration: Any = None) -> None:
        super().initAlgorithm()
        self.addParameter(core.QgsProcessingParameterBoolean("LOAD", tr("Load the maps", "加载图件"), True))
        self.addParameter(core.QgsProcessingParameterFolderDestination("OUTPUT", tr("Results", "结果文件夹")))
        self.addOutput(core.QgsProcessingOutputHtml("REPORT", tr("Report", "报告")))

    def processAlgorithm(self, values: Values, context: Any, feedback: Any) -> Values:
        self.folder = Path(self.parameterAsFileOutput(values, "OUTPUT", context))
        self.loads = self.parameterAsBoolean(values, "LOAD", context)
        feedback.pushConsoleInfo(self.call(values, context, feedback, f"--output={self.folder}"))
        return {"OUTPUT": str(self.folder), "REPORT": str(self.folder / "report.html")}

    def postProcessAlgorithm(self, context: Any, feedback: Any) -> Values:
        """In the main thread, which alone may change the project."""
        if self.loads and context.project():
            load_study(self.folder, context.project())
        return {}
