"""The tools that run a study, and those that first build it from the project's layers."""

from __future__ import annotations

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

from qgis import core

from .command import call
from .dialogs import tr
from .layers import Input, vector_input
from .origins import Keys, crs_text, file_of, is_known, is_temporary
from .styles import load_study
from .tool import Tool, Values, is_blank


class Study(Tool):
    """Checks, or runs and loads."""

    results: Path | None = None

    def initAlgorithm(self, configuration: Any = None) -> None:
        super().initAlgorithm()
        only_check = tr("Only check the inputs", "仅检查输入数据")
        self.addParameter(core.QgsProcessingParameterBoolean("CHECK_ONLY", only_check, False))
        self.addParameter(core.QgsProcessingParameterBoolean("LOAD", tr("Load the maps", "加载图件"), True))
        self.addParameter(core.QgsProcessingParameterFolderDestination("OUTPUT", tr(*self.tool["folder"])))
        self.addOutput(core.QgsProcessingOutputHtml("REPORT", tr("Report", "报告")))

    def run_into(self, results: Path, arguments: list[str], values: Values, context: Any, feedback: Any) -> Values:
        feedback.pushConsoleInfo(call(["run", *arguments, f"--output={results}"], feedback, self.warned))
        self.results = results if self.parameterAsBoolean(values, "LOAD", context) else None
        return {"REPORT": str(results / "report.html")}

    def prepareAlgorithm(self, values: Values, context: Any, feedback: Any) -> bool:
        self.warned: set[str] = set()
        layers = context.project().mapLayers().values() if context.project() else ()
        self.open_files = [str(path) for path in map(file_of, layers) if path]
        return True

    def postProcessAlgorithm(self, context: Any, feedback: Any) -> Values:
        """In the main thread, which alone may change the project."""
        if self.results and context.project():
            load_study(self.results, context.project())
        return {}


class Run(Study):
    def processAlgorithm(self, values: Values, context: Any, feedback: Any) -> Values:
        study, folder = (
            self.parameterAsFile(values, "STUDY", context),
            self.parameterAsFileOutput(values, "OUTPUT", context),
        )
        if self.parameterAsBoolean(values, "CHECK_ONLY", context):
            feedback.pushConsoleInfo(call(["check", study], feedback))
            return {}
        options = [option for field in self.tool["fields"][1:] for option in self.options(field, values, context)]
        return {"OUTPUT": folder, **self.run_into(Path(folder), [study, *options], values, context, feedback)}


class Build(Study):
    """Each field stands for a key of the study file. soilgrid writes the file, from a draft."""

    def initAlgorithm(self, configuration: Any = None) -> None:
        super().initAlgorithm()
        self.addOutput(core.QgsProcessingOutputFile("STUDY", tr("Study file", "研究文件")))

    def processAlgorithm(self, values: Values, context: Any, feedback: Any) -> Values:
        folder = Path(self.parameterAsFileOutput(values, "OUTPUT", context)).absolute()
        draft = Path(core.QgsProcessingUtils.generateTempFilename("draft.json"))
        content: Values = {
            "folder": str(folder),
            "open_files": self.open_files,
            **self._draft(values, context, feedback),
        }
        if not is_temporary(folder):
            content["keys"].setdefault("study.name", folder.name)
        draft.write_text(json.dumps(content), encoding="utf-8")
        if is_temporary(folder):
            feedback.pushWarning(
                tr(
                    "The study's folder is temporary, and is deleted when QGIS closes. Choose one to keep the study.",
                    "研究文件夹是临时文件夹，QGIS 关闭时会被删除。如需保留，请指定文件夹。",
                )
            )
        feedback.pushConsoleInfo(call(["plugin", f"--draft={draft}"], feedback, self.warned))
        outputs = {"OUTPUT": str(folder), "STUDY": str(folder / "study.toml")}
        if self.parameterAsBoolean(values, "CHECK_ONLY", context):
            return outputs
        return outputs | self.run_into(folder / "results", [outputs["STUDY"]], values, context, feedback)

    def _draft(self, values: Values, context: Any, feedback: Any) -> Values:
        fields = [field for field in self.tool["fields"] if "key" in field and not is_blank(values.get(field["name"]))]
        inputs = self._inputs([field for field in fields if "shapes" in field], values, context, feedback)
        keys = {"study.kind": self.command, "study.language": tr("en", "zh"), "study.cell_size": "auto"}
        for field in (field for field in fields if "shapes" not in field):
            if "of" in field:
                self._detail(field, inputs, values, context)
            else:
                keys[field["key"]] = self.value(field, values, context)
        if "samples.locations" in inputs and "samples" in inputs:  # or the samples' CRS would be laid over theirs
            samples, locations = inputs["samples"][0], inputs["samples.locations"][0]
            samples.keys.pop("crs", None)
            inputs["samples"] = [replace(samples, has_crs=True)]
            if not is_blank(values.get("SAMPLES_CRS")):
                locations.keys["crs"] = self.parameterAsString(values, "SAMPLES_CRS", context)
        files = [
            {"key": key, "keys": self._placed(key, given, values, context, feedback), "remark": given.remark}
            | {"is_temporary": is_temporary(Path(given.keys["path"]))}
            for key, givens in inputs.items()
            for given in givens
        ]
        return {"keys": keys, "files": files, "further_keys": self.parameterAsString(values, "FURTHER_KEYS", context)}

    def _inputs(self, fields: list[Values], values: Values, context: Any, feedback: Any) -> dict[str, list[Input]]:
        inputs: dict[str, list[Input]] = {}
        filled_by: dict[str, str] = {}
        for field in fields:
            name, key = field["name"], field["key"]
            if field["kind"] == "layers":
                for layer in self.parameterAsLayerList(values, name, context):
                    part = layer if layer.subsetString() else None
                    inputs.setdefault(key, []).append(vector_input(layer, part, key, context, feedback))
            elif filled_by.setdefault(key, name) != name:
                raise self.either(filled_by[key], name)
            elif field["kind"] == "files":
                first, *others = self.paths(name, values, context)
                inputs[key] = [Input({"path": first} | ({"more_paths": others} if others else {}), "")]
            else:
                inputs[key] = [self.input(field, values, context, feedback)]
        return inputs

    def _detail(self, field: Values, inputs: dict[str, list[Input]], values: Values, context: Any) -> None:
        """Add a key to the input that it is about, if that was given."""
        name, value = field["key"].rpartition(".")[2], self.value(field, values, context)
        givens = inputs.get(field["of"], [])
        if "parent" not in field:
            for given in givens:
                given.keys[name] = value
        elif givens:
            if name in ("x", "y") and givens[0].is_spatial:
                label = tr(*field["text"])
                raise core.QgsProcessingException(
                    tr(
                        f"{label}: the layer has places of its own. Leave this blank.",
                        f"{label}：图层自带位置，此项请留空。",
                    )
                )
            column = givens[0].column
            givens[0].keys[name] = list(map(column, value)) if isinstance(value, list) else column(value)

    def _placed(self, key: str, given: Input, values: Values, context: Any, feedback: Any) -> Keys:
        """Its keys, with a CRS if it has none."""
        if given.has_crs or "crs" in given.keys or key == "wind":
            return given.keys
        if self.parameterDefinition("LOCAL") and self.parameterAsBoolean(values, "LOCAL", context):
            return given.keys | {"crs": "local"}
        if not is_blank(values.get("CRS")):
            return given.keys | {"crs": crs_text(self.parameterAsCrs(values, "CRS", context))}
        if not (given.is_spatial and context.project() and is_known(crs := context.project().crs())):
            return given.keys  # the check says what the coordinates look like
        name = crs.authid() or crs.description()
        feedback.pushWarning(
            tr(
                f"{given.remark} has no CRS, so it is taken to be in the project's, {name}, as QGIS draws it.",
                f"{given.remark}没有坐标系，现按 QGIS 的绘制方式，视为采用工程坐标系 {name}。",
            )
        )
        return given.keys | {"crs": crs_text(crs)}
