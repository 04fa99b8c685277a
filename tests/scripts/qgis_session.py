"""For scripts that QGIS's own Python runs, with the arguments ZIP DEMO WORK: a QGIS that has the plugin installed."""

import json
import os
import sys
import time
import zipfile
from pathlib import Path
from unittest.mock import MagicMock

from qgis import core, gui, utils

archive, demo, work = map(Path, sys.argv[1:4])
(work / "scratch").mkdir(exist_ok=True)
os.environ["TMPDIR"] = str(work / "scratch")
for variable in ("XDG_CONFIG_HOME", "XDG_DATA_HOME", "QGIS_CUSTOM_CONFIG_PATH"):  # not the user's own settings
    os.environ[variable] = str(work / "settings")
application = core.QgsApplication([], True, str(work / "profile"))
application.initQgis()
zipfile.ZipFile(archive).extractall(work / "plugins")
utils.plugin_paths = [str(work / "plugins"), core.QgsApplication.pkgDataPath() + "/python/plugins"]
sys.path += utils.plugin_paths
utils.updateAvailablePlugins()
assert utils.loadPlugin("soilgrid_processing") and utils.startProcessingPlugin("soilgrid_processing")
project, registry = core.QgsProject.instance(), core.QgsApplication.processingRegistry()
canvas, outcomes = gui.QgsMapCanvas(), {}


class Listener(core.QgsProcessingFeedback):
    def __init__(self, cancel_at):
        super().__init__()
        self.steps, self.warnings, self.errors, self.cancel_at = [], [], [], cancel_at
        self.printed = ""

    def setProgressText(self, text):
        self.steps.append([self.progress(), text])
        if len(self.steps) == self.cancel_at:
            self.cancel()

    def pushWarning(self, text):
        self.warnings.append(text)

    def pushConsoleInfo(self, text):
        self.printed += text

    def reportError(self, text, fatalError=False):
        self.errors.append(text)


def look(layer):
    renderer = layer.renderer()
    if renderer is None:
        return {"rows": layer.featureCount()}
    seen = {"name": layer.name(), "valid": layer.isValid(), "renderer": renderer.type()}
    if renderer.type() == "graduatedSymbol":
        seen |= {"column": renderer.classAttribute(), "bounds": [item.upperValue() for item in renderer.ranges()]}
        context = core.QgsRenderContext()
        renderer.startRender(context, layer.fields())
        seen["undrawn"] = 0
        for feature in layer.getFeatures():
            context.expressionContext().setFeature(feature)
            seen["undrawn"] += renderer.symbolForFeature(feature, context) is None
        renderer.stopRender(context)
    if renderer.type() == "singlebandpseudocolor":
        seen["bounds"] = [item.value for item in renderer.shader().rasterShaderFunction().colorRampItemList()]
    return seen


def use(tool, label, cancel_at=None, **values):
    """In a background task, as the dialog does."""
    context, feedback, outcome = core.QgsProcessingContext(), Listener(cancel_at), {}
    context.setProject(project)
    algorithm = registry.algorithmById(f"soilgrid:{tool}")
    if tool != "breaks" and "OUTPUT" not in values:
        values["OUTPUT"] = core.QgsProcessingOutputLayerDefinition(str(work / f"{label}.gpkg"), project)
    accepted, reason = algorithm.checkParameterValues(values, context)
    assert accepted, (label, reason)
    task = core.QgsProcessingAlgRunnerTask(algorithm, values, context, feedback)
    task.executed.connect(lambda ok, results: outcome.update(ok=ok, results=results))
    core.QgsApplication.taskManager().addTask(task)
    while not outcome:
        application.processEvents()
        time.sleep(0.01)
    for source, details in context.layersToLoadOnCompletion().items() if outcome["ok"] else ():
        layer = core.QgsProcessingUtils.mapLayerFromString(source, context)
        if details.postProcessor():
            details.postProcessor().postProcessLayer(layer, context, feedback)
        outcome["layer"] = look(layer)
    outcomes[label] = outcome | {name: getattr(feedback, name) for name in ("steps", "warnings", "errors", "printed")}


def opened(source):
    kind = core.QgsRasterLayer if str(source).endswith(".tif") else core.QgsVectorLayer
    return project.addMapLayer(kind(str(source), Path(source).name.rpartition("=")[2]))


def dialog(tool):
    if not isinstance(utils.iface, MagicMock):
        utils.iface = MagicMock()
        utils.iface.configure_mock(**{"mainWindow.return_value": None, "activeLayer.return_value": None})
        utils.iface.configure_mock(**{"mapCanvas.return_value": canvas, "browserModel.return_value": None})
        for module in list(sys.modules.values()):  # those that took it before it was set
            if getattr(module, "__name__", "").startswith("processing") and hasattr(module, "iface"):
                module.iface = utils.iface
    from processing.gui.AlgorithmDialog import AlgorithmDialog

    return AlgorithmDialog(registry.createAlgorithmById(f"soilgrid:{tool}"))


def speak(locale):
    settings = core.QgsSettings()
    settings.setValue("locale/overrideFlag", True)
    settings.setValue("locale/userLocale", locale)


def loaded():
    """The layers of each group."""
    return [
        [look(node.layer()) | {"shown": node.itemVisibilityChecked()} for node in group.findLayers()]
        for group in project.layerTreeRoot().findGroups()
    ]


def finish():
    print(json.dumps(outcomes), flush=True)
    os._exit(0)  # QGIS can crash while Python takes it apart
