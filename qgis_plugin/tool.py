"""What all tools share: a dialog from tools.json, and reading what was filled in."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis import core

from .dialogs import TOOLS, parameter, tr
from .enums import NO_GEOMETRY_CHECK
from .layers import Input, raster_input, vector_input

Values = dict[str, Any]


def is_blank(value: Any) -> bool:
    """Not 0, which is a number and the first of a list of choices."""
    if isinstance(value, core.QgsCoordinateReferenceSystem):
        return not value.isValid()
    return not (isinstance(value, (int, float)) or (value.strip() if isinstance(value, str) else value))


class Tool(core.QgsProcessingAlgorithm):
    def __init__(self, name: str) -> None:
        super().__init__()
        self.command, self.tool = name, TOOLS["tools"][name]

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

    def rows(self, name: str, values: Values, context: Any) -> tuple[Any, Any]:
        """The vector layer, and the rows of it that count; None if all in its file do."""
        given = values[name]
        is_defined = isinstance(given, core.QgsProcessingFeatureSourceDefinition)
        layer = self.parameterAsVectorLayer({name: given.source if is_defined else given}, name, context)
        source = self.parameterAsSource(values, name, context)
        if layer is None or source is None:
            raise core.QgsProcessingException(self.invalidSourceError(values, name))
        source.setInvalidGeometryCheck(NO_GEOMETRY_CHECK)  # soilgrid repairs shapes, and says so
        is_chosen = is_defined and (
            given.selectedFeaturesOnly or given.featureLimit >= 0 or getattr(given, "filterExpression", "")
        )
        return layer, source if is_chosen or layer.subsetString() else None

    def input(self, field: Values, values: Values, context: Any, feedback: Any) -> Input:
        name = field["name"]
        if field["shapes"] != ["raster"]:
            return vector_input(*self.rows(name, values, context), name.lower(), context, feedback)
        if (layer := self.parameterAsRasterLayer(values, name, context)) is None:
            raise core.QgsProcessingException(self.invalidRasterError(values, name))
        return raster_input(layer, TOOLS["raster_suffixes"])

    def value(self, field: Values, values: Values, context: Any) -> Any:
        """Of a field that is not blank, as a study file has it."""
        name, kind = field["name"], field["kind"]
        if kind == "key_choice":
            return field["choices"][self.parameterAsEnum(values, name, context)]
        if kind == "choice" and isinstance(field["default"], list):
            return self.parameterAsEnumStrings(values, name, context)
        if kind == "columns":  # renamed in QGIS 3.32
            return (getattr(self, "parameterAsStrings", None) or self.parameterAsFields)(values, name, context)
        if kind == "number":
            number = self.parameterAsDouble(values, name, context)
            return int(number) if number.is_integer() else number
        readers: Values = {
            "integer": self.parameterAsInt,
            "flag": self.parameterAsBoolean,
            "choice": self.parameterAsEnumString,
        }
        read: Any = readers.get(kind, self.parameterAsString)
        value = read(values, name, context)
        return " ".join(value.split()) if kind == "text" else value

    def options(self, field: Values, values: Values, context: Any) -> list[str]:
        """The field on a command line."""
        if is_blank(values.get(field["name"])) and field.get("default") is None:
            return []
        value = self.value(field, values, context)
        if field["kind"] == "flag":
            return [field["flag"]] if value else []
        return [f"{field['flag']}{item}" for item in (value if isinstance(value, list) else [value]) if item != ""]

    def paths(self, name: str, values: Values, context: Any) -> list[str]:
        return [str(Path(path).absolute()) for path in self.parameterAsFileList(values, name, context)]

    def either(self, first: str, second: str) -> Exception:
        one, other = (self.parameterDefinition(name).description() for name in (first, second))
        return core.QgsProcessingException(
            tr(f'Fill in exactly one of "{one}" and "{other}".', f"“{one}”与“{other}”须填写且只填写其中一项。")
        )
